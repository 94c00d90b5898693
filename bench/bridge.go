package main

import (
	"bufio"
	"errors"
	"net/http"
	"os"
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
	settings []string
	// gateway and admin are where the node's gateway and the bridge's metrics listen.
	gateway, admin string
	// operatorsNode, if set, is used in place of a node of the bridge's own.
	operatorsNode *kubo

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
	return startBridgeOn(l, nil, acl, settings...)
}

func startBridgeOn(l *lab, node *kubo, acl string, settings ...string) (*bridge, error) {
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
	b := &bridge{s3Client: newS3Client(ports[0]), lab: l, operatorsNode: node}
	b.gateway, b.admin = loopback+":"+ports[1], loopback+":"+ports[2]
	b.acl = acl
	b.settings = append([]string{
		"BIND=" + loopback,
		"PORT=" + ports[0],
		"ADMIN_PORT=" + ports[2],
		"DATA_DIR=" + dataDir,
		"AUTH_ACCESS_KEY=" + rootKey.accessKey,
		"AUTH_SECRET_KEY=" + rootKey.secretKey,
	}, settings...)
	if node == nil {
		b.settings = append(b.settings, "NODE_GATEWAY="+b.gateway, "KUBO_BINARY="+l.kuboProgram)
	} else {
		b.settings = append(b.settings, "RPC_ADDRESS=/unix"+node.connections.socket)
	}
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
	if b.operatorsNode != nil {
		b.nodePid = b.operatorsNode.process.pid()
		return nil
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

// readFromNode is how many bytes the bridge has needed from its node since it started. The node cannot count them,
// since the bridge reads the block files of its own.
func (b *bridge) readFromNode() (total float64, err error) {
	const metric = "pinbridge_node_read_bytes_total "
	connections := new(pool)
	defer connections.closeIdle()
	err = send(connections, newRequest("GET", "http://"+b.admin+"/metrics", nil), http.StatusOK, func(response *http.Response) error {
		for lines := bufio.NewScanner(response.Body); lines.Scan(); {
			if value, found := strings.CutPrefix(lines.Text(), metric); found {
				total, err = strconv.ParseFloat(value, 64)
				return err
			}
		}
		return errors.New("/metrics lacks " + metric)
	})
	return total, err
}
