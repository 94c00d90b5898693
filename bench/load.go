package main

import (
	"sync"
	"sync/atomic"
	"time"
)

const clients = 16

// drive makes count calls from several clients at once and gives their latencies. It stops at the first error.
func drive(clients, count int, call func(i int) error) ([]time.Duration, error) {
	latencies := make([]time.Duration, count)
	var next atomic.Int64
	var failure atomic.Pointer[error]
	var group sync.WaitGroup
	for range clients {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < count && failure.Load() == nil; i = int(next.Add(1)) - 1 {
				began := time.Now()
				if err := call(i); err != nil {
					failure.CompareAndSwap(nil, &err)
				}
				latencies[i] = time.Since(began)
			}
		})
	}
	group.Wait()
	if err := failure.Load(); err != nil {
		return nil, *err
	}
	return latencies, nil
}

// cycle makes count calls, going round the objects.
func cycle(objects []object, count int, call func(object) error) ([]time.Duration, error) {
	return drive(clients, count, func(i int) error { return call(objects[i%len(objects)]) })
}

func each(objects []object, call func(object) error) error {
	_, err := cycle(objects, len(objects), call)
	return err
}
