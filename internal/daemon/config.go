// SPDX-License-Identifier: GPL-3.0-or-later

package daemon

import (
	"cmp"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/cla/ltp"
	"github.com/dtnd-ltp/dtnd-ltp/internal/apiwire"
	"github.com/dtnd-ltp/dtnd-ltp/internal/daemon/api"
	"github.com/dtnd-ltp/dtnd-ltp/internal/dtn7/bridge"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/textfile"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/tomlfile"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
)

// DefaultAPIAddress is where the HTTP API listens unless it is told otherwise.
const DefaultAPIAddress = apiwire.DefaultAddress

const (
	defaultMaxRequestSize = 64 << 20
	minTokenLength        = 16
)

// Config is the whole configuration file.
type Config struct {
	ltp.Config
	LogLevel  string `toml:"log_level"`
	LogFormat string `toml:"log_format"`
	Agents    struct {
		REST REST `toml:"rest"`
	} `toml:"agents"`
	Agent Agent         `toml:"agent"`
	DTN7  bridge.Config `toml:"dtn7"`
	TCP   TCP           `toml:"tcp"`

	file  *tomlfile.File
	token string
	sle   map[int]sle.Config // by the peer's index
}

// REST configures the HTTP API.
type REST struct {
	Address        string   `toml:"address"`
	TokenFile      string   `toml:"token_file" unit:"path"`
	Hosts          []string `toml:"hosts"`
	MaxRequestSize int64    `toml:"max_request_size" unit:"size"`
}

// fileKeys lists the keys of the file, some of whose tables are decoded apart.
func fileKeys() []string {
	return slices.Concat(tomlfile.Keys[Config](""), tomlfile.Keys[sleTable]("peer.sle"), tomlfile.Keys[peerTCPTable]("peer.tcp"))
}

// Load reads a configuration file and checks it, with its plan and keys. An error gives the file, the line and the cause.
func Load(path string) (*Config, error) {
	file, err := tomlfile.Load(path)
	if err != nil {
		return nil, err
	}
	c := &Config{LogLevel: "info", LogFormat: "text", file: file}
	c.Agents.REST = REST{Address: DefaultAPIAddress, MaxRequestSize: defaultMaxRequestSize}
	if err := file.Decode(c, tomlfile.Options{Skip: []string{"peer.sle", "peer.tcp"}, Elsewhere: fileKeys()}); err != nil {
		return nil, err
	}
	if c.Config, err = ltp.LoadConfig(path); err != nil {
		return nil, err
	}
	_, err = c.NewLogger(io.Discard)
	if err = cmp.Or(err, c.loadREST(), c.loadAgent(), c.loadSLE(), c.loadDTN7(), c.loadTCP()); err != nil {
		return nil, file.Locate(err)
	}
	return c, nil
}

// NewLogger returns a logger of the configured level and format.
func (c *Config) NewLogger(out io.Writer) (*logrus.Logger, error) {
	log := logrus.New()
	log.SetOutput(out)
	return log, c.applyTo(log)
}

func (c *Config) applyTo(log *logrus.Logger) error {
	level, err := logrus.ParseLevel(c.LogLevel)
	if err != nil {
		return tomlfile.Path{"log_level"}.Errorf(`%q is not one of "debug", "info", "warn", "error"`, c.LogLevel)
	}
	const timeFormat = "2006-01-02T15:04:05.000Z07:00"
	switch strings.ToLower(c.LogFormat) {
	case "text":
		log.SetFormatter(&logrus.TextFormatter{FullTimestamp: true, TimestampFormat: timeFormat})
	case "json":
		log.SetFormatter(&logrus.JSONFormatter{TimestampFormat: timeFormat})
	default:
		return tomlfile.Path{"log_format"}.Errorf(`%q is not one of "text", "json"`, c.LogFormat)
	}
	log.SetLevel(level)
	return nil
}

func (c *Config) loadREST() (err error) {
	rest, table := c.Agents.REST, tomlfile.Path{"agents", "rest"}
	_, port, err := net.SplitHostPort(rest.Address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return table.Key("address").Errorf("%q is not a host and a port, as in %q", rest.Address, DefaultAPIAddress)
	}
	for _, host := range rest.Hosts {
		if host == "" || strings.ContainsAny(host, "/* ") {
			return table.Key("hosts").Errorf(`%q is not a host name, as in "node.example.org"`, host)
		}
	}
	switch {
	case rest.MaxRequestSize <= 0:
		return table.Key("max_request_size").Errorf("must be above zero; leave it out for the default")
	case rest.TokenFile == "" && !api.IsLoopback(rest.Address):
		return table.Key("address").Errorf("%s can be reached from other hosts, so the API needs a token: set token_file", rest.Address)
	case rest.TokenFile == "":
		return nil
	}
	if c.token, err = ReadToken(rest.TokenFile); err != nil {
		return table.Key("token_file").Errorf("%w", err)
	}
	if len(c.token) < minTokenLength {
		return table.Key("token_file").Errorf("the token is shorter than %d characters", minTokenLength)
	}
	return nil
}

// refuseFixedChanges covers the daemon's own keys. The adapter refuses changes to its.
func (c *Config) refuseFixedChanges(next *Config) error {
	return cmp.Or(
		tomlfile.Unchanged(c.Agents, next.Agents, "agents"),
		tomlfile.Unchanged(c.token, next.token, "agents", "rest", "token_file"),
		tomlfile.Unchanged(c.DTN7, next.DTN7, "dtn7"),
		tomlfile.Unchanged(c.TCP.Listen, next.TCP.Listen, "tcp", "listen"),
	)
}

// ReadToken returns the API token in a file, without the white space around it.
func ReadToken(path string) (string, error) {
	text, err := textfile.Read(path, 4096)
	token := strings.TrimSpace(text)
	if err == nil && strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		err = textfile.Errorf(path, 0, "a token is one word of printable ASCII")
	}
	return token, err
}
