#!/bin/sh
# SPDX-License-Identifier: GPL-3.0-or-later
#
# certificate.sh NAME NODE-ID writes NAME.pem and NAME.key, which are good for a year, in the current folder.
# The first run also makes the authority that signs them, ca.pem and ca.key. It needs OpenSSL 3.
set -eu
[ $# = 2 ] || { echo "usage: $0 NAME NODE-ID, as in: $0 gateway ipn:1.0" >&2; exit 2; }

new() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc "$@"; }

[ -f ca.pem ] || new -days 3650 -subj "/CN=DTN authority" -keyout ca.key -out ca.pem
new -days 365 -subj "/CN=$1" -keyout "$1.key" -out "$1.pem" -CA ca.pem -CAkey ca.key \
    -addext "basicConstraints = critical, CA:FALSE" \
    -addext "keyUsage = critical, digitalSignature" \
    -addext "extendedKeyUsage = 1.3.6.1.5.5.7.3.35, serverAuth, clientAuth" \
    -addext "subjectAltName = otherName:1.3.6.1.5.5.7.8.11;IA5:$2"
