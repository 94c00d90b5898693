package main

import (
	"errors"
	"fmt"
	"net/http"
	"time"
)

const (
	stampedeConnections = 2000
	stampedeSize        = 5 * megabyte
	stampedeMemoryLimit = 250 * megabyte
	stampedePutLimit    = time.Second
	// stampedeFetchLimit is "about once".
	stampedeFetchLimit = 1.5
	// stampedePutPause is the pace of a busy social server's own uploads.
	stampedePutPause = 50 * time.Millisecond
)

// measureStampede is a boosted post: thousands of servers fetch one uncached object while the application goes on writing.
func measureStampede(l *lab, r *report) error {
	b, err := startBridge(l, "public-read")
	if err != nil {
		return err
	}
	objects := newObjects(1, stampedeSize, gotosocialKey)
	if err := b.seed(objects); err != nil {
		return err
	}
	if err := settle(b); err != nil {
		return err
	}
	readBefore, err := b.readFromNode()
	if err != nil {
		return err
	}

	connections := l.scaled(stampedeConnections)
	var downloads, puts []time.Duration
	used, err := watch(b.pids(), func() (err error) {
		over := make(chan struct{})
		var downloadErr error
		go func() {
			defer close(over)
			downloads, downloadErr = stampede(b, objects[0], connections)
		}()
		puts, err = putUntil(b, over)
		<-over
		return errors.Join(downloadErr, err)
	})
	if err != nil {
		return err
	}
	readAfter, err := b.readFromNode()
	if err != nil {
		return err
	}
	fetches := (readAfter - readBefore) / stampedeSize
	if fetches < 1 {
		return fmt.Errorf("only %.2f of the object came from the node, so it was cached or the count is wrong", fetches)
	}

	r.addLimit(fmt.Sprintf("Stampede: %d connections fetch one uncached 5 MB object", connections),
		fmt.Sprintf("%d got it, p99 %s", len(downloads), formatDuration(p99(downloads))), "all", len(downloads) == connections)
	r.addLimit("Stampede: fetches from the node per block", fmt.Sprintf("%.2f", fetches), fmt.Sprint(stampedeFetchLimit), fetches <= stampedeFetchLimit)
	r.addMemory("Stampede: peak memory", used[0].peak, used[1].peak, stampedeMemoryLimit)
	r.addLimit("Stampede: p99 of signed PUTs meanwhile", fmt.Sprintf("%s, of %d", formatDuration(p99(puts)), len(puts)),
		formatDuration(stampedePutLimit), p99(puts) < stampedePutLimit)
	return nil
}

func stampede(b *bridge, o object, connections int) ([]time.Duration, error) {
	return drive(connections, connections, func(int) error {
		request := b.request("GET", "/"+o.key, nil)
		request.Close = true
		return send(new(pool), request, http.StatusOK, hasContent(o.content))
	})
}

func putUntil(b *bridge, over <-chan struct{}) (latencies []time.Duration, err error) {
	for {
		began := time.Now()
		if err := b.put(newObjects(1, objectSize, gotosocialKey)[0]); err != nil {
			return nil, err
		}
		latencies = append(latencies, time.Since(began))
		select {
		case <-over:
			return latencies, nil
		case <-time.After(stampedePutPause):
		}
	}
}
