package main

import (
	"fmt"
	"time"
)

const (
	megabyte = 1_000_000

	idleMemoryLimit = 80 * megabyte
	loadMemoryLimit = 200 * megabyte
	pinLatencyLimit = 100 * time.Millisecond
	// idleCPULimit is the least that /proc can tell from nothing.
	idleCPULimit = clockTick

	loneWrites = 20
	// lonePause makes each write find the bridge idle.
	lonePause       = 250 * time.Millisecond
	pinPollInterval = 2 * time.Millisecond
	// V8 collects the garbage of start-up about 8 s after it.
	idleLeadIn = 10 * time.Second
	idleWindow = 5 * time.Second
)

func measurePinLatency(l *lab, r *report) error {
	b, err := startBridge(l, "")
	if err != nil {
		return err
	}
	var latencies []time.Duration
	for _, o := range newObjects(l.scaled(loneWrites), objectSize, gotosocialKey) {
		time.Sleep(lonePause)
		began := time.Now()
		if err := b.put(o); err != nil {
			return err
		}
		if err := b.await("the pin", pinPollInterval, health.pinned); err != nil {
			return err
		}
		latencies = append(latencies, time.Since(began))
		if err := b.catchUp(); err != nil {
			return err
		}
	}
	measured := fmt.Sprintf("%s, p99 %s", formatDuration(median(latencies)), formatDuration(p99(latencies)))
	r.addLimit("One PUT on an idle bridge, until pinned", measured, formatDuration(pinLatencyLimit), median(latencies) <= pinLatencyLimit)
	return nil
}

// measureIdle watches a bridge that has stored and served one object, and so has loaded the code for both.
func measureIdle(l *lab, r *report) error {
	b, err := startBridge(l, "")
	if err != nil {
		return err
	}
	o := newObjects(1, objectSize, gotosocialKey)[0]
	if err := b.put(o); err != nil {
		return err
	}
	if err := b.get(o); err != nil {
		return err
	}
	if err := settle(b); err != nil {
		return err
	}
	time.Sleep(idleLeadIn)
	used, err := watch(b.pids(), func() error {
		time.Sleep(idleWindow)
		return nil
	})
	if err != nil {
		return err
	}
	ours, node := used[0], used[1]
	r.addMemory("Idle, after one PUT and GET: memory", ours.memory, node.memory, idleMemoryLimit)
	r.addLimit(fmt.Sprintf("Idle: CPU time in %s", formatDuration(idleWindow)),
		withNode(formatDuration(ours.cpu), formatDuration(node.cpu)), "one clock tick", ours.cpu <= idleCPULimit)
	r.addLimit(fmt.Sprintf("Idle: bytes written to disk in %s", formatDuration(idleWindow)),
		withNode(fmt.Sprint(ours.written), fmt.Sprint(node.written)), "0", ours.written == 0)
	return nil
}

// measureHugeObject covers the object's whole path: upload, pin, read-back, and a download from the node.
func measureHugeObject(l *lab, r *report) error {
	b, err := startBridge(l, "", noRetention)
	if err != nil {
		return err
	}
	o := newObjects(1, l.scaled(5*giB), gotosocialKey)[0]
	used, err := watch(b.pids(), func() error {
		if err := b.put(o); err != nil {
			return err
		}
		if err := b.drain(); err != nil {
			return err
		}
		return b.get(o)
	})
	if err != nil {
		return err
	}
	r.addMemory("A 5 GiB object, up, pinned and down: peak memory", used[0].peak, used[1].peak, loadMemoryLimit)
	return nil
}
