package main

import (
	"syscall"
	"time"
)

// quietWindow is how long a server must use next to no CPU to count as at rest.
const quietWindow = 100 * time.Millisecond

// A server is something that stores objects.
type server interface {
	put(object) error
	get(object) error
	// seed stores objects where they stay for good, with no copy in a spool or in the server's memory.
	seed([]object) error
	// catchUp waits for the work that follows an answered write.
	catchUp() error
	// pids gives the server's process, then that of the node behind it, if any.
	pids() []int
}

// s3Of is for the work that only an S3 server can be asked to do.
func s3Of(s server) *s3Client {
	return s.(interface{ s3() *s3Client }).s3()
}

func (c *s3Client) s3() *s3Client { return c }

// settle waits until a server has nothing left to do that would slow whoever is measured next.
func settle(s server) error {
	if err := s.catchUp(); err != nil {
		return err
	}
	if b, isBridge := s.(*bridge); isBridge {
		if err := b.passReadBack(); err != nil {
			return err
		}
	}
	// What versitygw leaves in the page cache would otherwise be written during somebody else's fsync.
	syscall.Sync()
	return until("the server to rest", 0, func() (bool, error) {
		used, err := watch(s.pids(), func() error {
			time.Sleep(quietWindow)
			return nil
		})
		var cpu time.Duration
		for _, u := range used {
			cpu += u.cpu
		}
		return cpu <= clockTick, err
	})
}
