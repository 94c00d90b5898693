package main

import (
	"bufio"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	noRetention = "SPOOL_RETENTION=0"
	// readBackNear is the age of the spool at which the read-back, due after 2 minutes, could fall into the next round.
	readBackNear = 90 * time.Second
)

// A bridge is pinbridge with its own node, and default settings but for those that a row names.
type bridge struct {
	*s3Client
	lab      *lab
	dataDir  string
	settings []string
	// gateway is where the node's gateway listens.
	gateway string

	process      *process
	nodePid      int
	spooledSince time.Time
}

type health struct {
	Backlog *struct{ Objects, Mirror int }
	Spool   *struct{ Bytes int64 }
}

func (h health) pinned() bool   { return h.Backlog.Objects == 0 }
func (h health) mirrored() bool { return h.pinned() && h.Backlog.Mirror == 0 }
func (h health) drained() bool  { return h.mirrored() && h.Spool.Bytes == 0 }

func startBridge(l *lab, acl string, settings ...string) (*bridge, error) {
	dataDir, err := os.MkdirTemp(l.folder, "bridge-")
	if err != nil {
		return nil, err
	}
	var ports [3]string
	for i := range ports {
		if ports[i], err = freePort(); err != nil {
			return nil, err
		}
	}
	b := &bridge{s3Client: newS3Client(ports[0]), lab: l, dataDir: dataDir, gateway: loopback + ":" + ports[1]}
	b.acl = acl
	b.settings = append([]string{
		"BIND=" + loopback,
		"PORT=" + ports[0],
		"NODE_GATEWAY=" + b.gateway,
		"ADMIN_PORT=" + ports[2],
		"DATA_DIR=" + dataDir,
		"KUBO_BINARY=" + l.kuboProgram,
		"AUTH_ACCESS_KEY=" + rootKey.accessKey,
		"AUTH_SECRET_KEY=" + rootKey.secretKey,
	}, settings...)
	if err := b.start(); err != nil {
		return nil, err
	}
	return b, b.createBucket()
}

func (b *bridge) start(settings ...string) (err error) {
	healthy := func() bool {
		_, err := b.health()
		return err == nil
	}
	args := append(slices.Clone(b.lab.nodeFlags), b.lab.bridgeMain)
	if b.process, err = b.lab.start(healthy, slices.Concat(b.settings, settings), "node", args...); err != nil {
		return err
	}
	b.nodePid, err = daemonOf(b.process.pid())
	return err
}

// restart adds settings until the next restart.
func (b *bridge) restart(settings ...string) error {
	if err := b.process.stop(); err != nil {
		return err
	}
	b.connections.closeIdle()
	return b.start(settings...)
}

func (b *bridge) health() (h health, err error) {
	err = send(b.connections, newRequest("GET", b.origin+"/healthz", nil), http.StatusOK, decodeJSON(&h))
	if err == nil && (h.Backlog == nil || h.Spool == nil) {
		err = errors.New("/healthz lacks the backlog or the spool")
	}
	return h, err
}

func (b *bridge) await(what string, interval time.Duration, reached func(health) bool) error {
	return until(what, interval, func() (bool, error) {
		h, err := b.health()
		return err == nil && reached(h), err
	})
}

func (b *bridge) drain() error { return b.await("an empty spool", pollInterval, health.drained) }

func (b *bridge) catchUp() error {
	if slices.Contains(b.settings, noRetention) {
		return b.drain()
	}
	return b.await("pins and mirror", pollInterval, health.mirrored)
}

// passReadBack waits for the read-back if that is about to begin, which only a row with many rounds lasts to see.
func (b *bridge) passReadBack() error {
	h, err := b.health()
	switch {
	case err != nil:
		return err
	case h.drained() || b.spooledSince.IsZero():
		b.spooledSince = time.Now()
	case time.Since(b.spooledSince) > readBackNear:
		b.spooledSince = time.Time{}
		return b.drain()
	}
	return nil
}

func (b *bridge) seed(objects []object) error {
	if err := each(objects, b.put); err != nil {
		return err
	}
	if err := b.restart(noRetention); err != nil {
		return err
	}
	if err := b.drain(); err != nil {
		return err
	}
	return b.restart()
}

func (b *bridge) pids() []int { return []int{b.process.pid(), b.nodePid} }

// servedByNode is the size of all that the node has answered, by RPC and by its gateway, as it counts that itself.
func (b *bridge) servedByNode() (total float64, err error) {
	connections := &pool{socket: filepath.Join(b.dataDir, "ipfs", "api.sock")}
	defer connections.closeIdle()
	request := newRequest("GET", "http://localhost/debug/metrics/prometheus", nil)
	err = send(connections, request, http.StatusOK, func(response *http.Response) error {
		lines := bufio.NewScanner(response.Body)
		for lines.Scan() {
			if line := lines.Text(); strings.HasPrefix(line, "ipfs_http_response_size_bytes_sum") {
				size, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
				if err != nil {
					return err
				}
				total += size
			}
		}
		return lines.Err()
	})
	return total, err
}
