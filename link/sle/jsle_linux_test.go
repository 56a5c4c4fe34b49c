// SPDX-License-Identifier: GPL-3.0-or-later

package sle_test

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/station"
	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/frame"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle"
	"github.com/dtnd-ltp/dtnd-ltp/link/sle/isp1"
)

const (
	classPathVariable = "DTND_LTP_JSLE_CLASSPATH"
	isolatedVariable  = "DTND_LTP_TEST_ISOLATED"
)

// isolate runs the test again with a loopback-only network and a PID namespace,
// because jsle listens at every address. It reports whether this is that run.
func isolate(t *testing.T) bool {
	if os.Getenv(classPathVariable) == "" {
		t.Skip("set " + classPathVariable + " to the class path of a build of yamcs/jsle")
	}
	if os.Getenv(isolatedVariable) != "" && os.Getpid() == 1 {
		raiseLoopback(t)
		return true
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=5m", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), isolatedVariable+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET | syscall.CLONE_NEWPID,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		t.Skipf("cannot make namespaces: %v", err)
	}
	assert.NoError(t, cmd.Wait())
	t.Log(output.String())
	return false
}

func raiseLoopback(t *testing.T) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	require.NoError(t, err)
	request, err := unix.NewIfreq("lo")
	require.NoError(t, err)
	request.SetUint16(unix.IFF_UP)
	require.NoError(t, unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request))
	require.NoError(t, unix.Close(socket))
}

// java starts a program with jsle on its class path, and returns a reader of its lines.
func java(t *testing.T, args ...string) (nextLine func() string) {
	args = append([]string{"-XX:-UsePerfData", "-XX:TieredStopAtLevel=1", "-cp", os.Getenv(classPathVariable)}, args...)
	cmd := exec.CommandContext(t.Context(), "java", args...)
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it
	lines := bufio.NewScanner(stdout)
	return func() string {
		require.True(t, lines.Scan(), "java has ended")
		return lines.Text()
	}
}

var jsleModes = []struct {
	level    isp1.Level
	hash     isp1.Hash
	javaHash string
}{{isp1.LevelAll, isp1.SHA256, "SHA-256"}, {isp1.LevelBind, isp1.SHA1, "SHA-1"}}

// The namespace is empty, so the provider's ports are free.
const (
	jsleSLE      = "127.0.0.1:25711"
	jsleDownlink = "127.0.0.1:25712"
	jsleUplink   = "127.0.0.1:25713"

	jsleProperties = `
sle.port=25711
sle.responderId=STATION
sle.myUsername=STATION
sle.myPassword=%x
sle.authLevel=%s
auth.1.initiatorId=MCC
auth.1.peerPassword=%x
auth.1.hashAlgorithm=%s
fsource.down.type=udp
fsource.down.port=25712
fsink.up.type=udp
fsink.up.host=127.0.0.1
fsink.up.port=25713
fsink.up.bitrate=200000
service.r.type=raf
service.r.fsource=down
service.r.sii=` + rafInstance + `
service.c.type=cltu
service.c.fsink=up
service.c.sii=` + cltuInstance + "\n"
)

func TestAgainstJSLEProvider(t *testing.T) {
	if !isolate(t) {
		return
	}
	for _, mode := range jsleModes {
		t.Run(string(mode.level)+" "+string(mode.hash), func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "bridge.properties")
			properties := fmt.Appendf(nil, jsleProperties, []byte(stationPassword), strings.ToUpper(string(mode.level)), []byte(centrePassword), mode.javaHash)
			require.NoError(t, os.WriteFile(path, properties, 0o600))
			require.Contains(t, java(t, "org.yamcs.jsle.udpslebridge.SleUdpBridge", "-c", path)(), "listening")

			config := userConfig(jsleSLE, jsleSLE)
			config.Authentication, config.Hash, config.RebindDelay = mode.level, mode.hash, time.Second
			tooNew := openCentre(t, config)
			tooNew.awaitLog("BIND refused: versionNotSupported")
			require.NoError(t, tooNew.Close())

			for config.Version = 2; config.Version <= 4; config.Version++ {
				exchangeThroughJSLE(t, config)
				config.FrameQuality, config.MinimumDelayTime = "all", time.Millisecond
			}
		})
	}
}

// exchangeThroughJSLE plays the spacecraft, with which jsle exchanges CLTUs and frames over UDP.
func exchangeThroughJSLE(t *testing.T, config sle.Config) {
	radio, err := net.ListenPacket("udp", jsleUplink)
	require.NoError(t, err)
	defer func() { assert.NoError(t, radio.Close()) }()
	antenna, err := net.ResolveUDPAddr("udp", jsleDownlink)
	require.NoError(t, err)
	decoder, encoder := frame.UplinkDecoder{Spacecraft: 42}, frame.DownlinkEncoder{Spacecraft: 42}

	mcc := openCentre(t, config)
	mcc.awaitCarrier(true, true)
	cltu := make([]byte, 4096)
	for i := range uint8(10) {
		segment := randomBytes(i, 1+300*int(i))
		require.NoError(t, mcc.send(segment))
		require.NoError(t, radio.SetReadDeadline(time.Now().Add(patience)))
		var uplinked []byte
		for uplinked == nil {
			n, _, err := radio.ReadFrom(cltu)
			require.NoError(t, err)
			require.NoError(t, decoder.Decode(cltu[:n], func(b []byte) { uplinked = bytes.Clone(b) }))
		}
		assert.Equal(t, segment, uplinked)
		mcc.awaitRadiated(uint64(i) + 1)

		for _, data := range encoder.Encode([][]byte{segment}) {
			_, err := radio.WriteTo(data, antenna)
			require.NoError(t, err)
		}
		assert.Equal(t, [][]byte{segment}, mcc.awaitReceived())
	}
	require.NoError(t, mcc.Close())
	assert.NotContains(t, mcc.log(), "error")
}

func TestAgainstJSLEUser(t *testing.T) {
	if !isolate(t) {
		return
	}
	for _, mode := range jsleModes {
		t.Run(string(mode.level)+" "+string(mode.hash), func(t *testing.T) {
			g := newGround(t, func(c *station.Config) { c.Authentication, c.Hash = mode.level, mode.hash })
			up, down := randomBytes(1, 2500), randomBytes(2, 2500)
			args := []string{
				"testdata/User.java", strings.ToUpper(string(mode.level)), mode.javaHash,
				g.config.RAF.Listen, g.config.CLTU.Listen, "3",
			}
			for _, cltu := range (&frame.UplinkEncoder{Spacecraft: 42}).Encode(up) {
				args = append(args, hex.EncodeToString(cltu))
			}
			nextLine := java(t, args...)
			require.Equal(t, "radiated 3", nextLine())
			assert.Equal(t, up, g.nextUplinked())

			g.downlink(down)
			decoder := frame.DownlinkDecoder{Spacecraft: 42}
			var downlinked []byte
			for range 3 {
				data, err := hex.DecodeString(nextLine())
				require.NoError(t, err)
				require.NoError(t, decoder.Decode(data, func(b []byte) { downlinked = bytes.Clone(b) }))
			}
			assert.Equal(t, down, downlinked)
			assert.Equal(t, "unbound", nextLine())
		})
	}
}
