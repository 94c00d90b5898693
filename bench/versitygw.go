package main

import (
	"net"
	"os"
)

const versitygwPeer = "versitygw"

// versitygw is a plain S3 server over a folder. It neither syncs nor hashes for IPFS.
type versitygw struct {
	*s3Client
	process *process
}

func startVersitygw(l *lab) (server, error) {
	folder, err := os.MkdirTemp(l.folder, "versitygw-")
	if err != nil {
		return nil, err
	}
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	address := loopback + ":" + port
	listens := func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	}
	// Without --keep-alive it closes the connection after every request.
	process, err := l.start(listens, nil, l.versitygwProgram,
		"--port", address, "--access", rootKey.accessKey, "--secret", rootKey.secretKey, "--quiet", "--keep-alive", "posix", folder)
	if err != nil {
		return nil, err
	}
	v := &versitygw{newS3Client(port), process}
	return v, v.createBucket()
}

func (v *versitygw) seed(objects []object) error { return each(objects, v.put) }
func (v *versitygw) catchUp() error              { return nil }
func (v *versitygw) pids() []int                 { return []int{v.process.pid()} }
