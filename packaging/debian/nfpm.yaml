# For packaging/build, which runs nfpm in the folder of a release archive.
name: dtnd-ltp
version: ${DEB_VERSION}
version_schema: none
arch: ${DEB_ARCH}
platform: linux
section: net
priority: optional
maintainer: ${MAINTAINER}
homepage: https://github.com/dtnd-ltp/dtnd-ltp
description: |-
  Bundle Protocol 7 node for links with long delays and outages
  It carries bundles over the Licklider Transmission Protocol (RFC 5326) and
  TCPCLv4, routes them by a contact plan, and keeps them through a crash.
depends:
  - adduser
  - init-system-helpers
  # For the unit's /bin/kill.
  - procps

contents:
  - {src: dtnd-ltp, dst: /usr/bin/dtnd-ltp}
  - {src: node.toml, dst: /etc/dtnd-ltp/node.toml, type: config}
  - {src: debian/dtnd-ltp.service, dst: /lib/systemd/system/dtnd-ltp.service, file_info: {mode: 0644}}
  - {src: man/*, dst: /usr/share/man/man1/}
  - {src: completions/dtnd-ltp.bash, dst: /usr/share/bash-completion/completions/dtnd-ltp}
  - {src: completions/dtnd-ltp.zsh, dst: /usr/share/zsh/vendor-completions/_dtnd-ltp}
  - {src: completions/dtnd-ltp.fish, dst: /usr/share/fish/vendor_completions.d/dtnd-ltp.fish}
  - {src: README.md, dst: /usr/share/doc/dtnd-ltp/README.md}
  - {src: debian/copyright, dst: /usr/share/doc/dtnd-ltp/copyright, file_info: {mode: 0644}}
  - {src: THIRD-PARTY-LICENSES, dst: /usr/share/doc/dtnd-ltp/THIRD-PARTY-LICENSES}
  - {src: docs, dst: /usr/share/doc/dtnd-ltp/docs, type: tree}
  - {src: examples, dst: /usr/share/doc/dtnd-ltp/examples, type: tree}

scripts:
  postinstall: debian/postinst
  preremove: debian/prerm
  postremove: debian/postrm
