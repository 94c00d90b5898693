package main

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// A pool sends each request and reads its reply on the caller's own goroutine, over connections that it keeps open.
// Go's Transport passes both through two more goroutines, and so took nearly as much of the two cores as the servers.
type pool struct {
	// socket, if set, is the unix socket to dial in place of a request's host.
	socket string
	mutex  sync.Mutex
	idle   []*connection
}

type connection struct {
	net.Conn
	reader *bufio.Reader
	writer *bufio.Writer
	usedAt time.Time
}

// idleTimeout is under every server's own, so that no request is sent on a connection that the server is closing.
const idleTimeout = 4 * time.Second

// exchange calls receive with the reply, which must read the body to its end.
func (p *pool) exchange(request *http.Request, receive func(*http.Response) error) error {
	c, err := p.take(request.URL.Host)
	if err != nil {
		return err
	}
	c.SetDeadline(time.Now().Add(patience))
	var response *http.Response
	if err = request.Write(c.writer); err == nil {
		err = c.writer.Flush()
	}
	if err == nil {
		response, err = http.ReadResponse(c.reader, request)
	}
	if err == nil {
		err = receive(response)
	}
	if err != nil || response.Close {
		c.Close()
		return err
	}
	c.usedAt = time.Now()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = append(p.idle, c)
	return nil
}

func (p *pool) take(host string) (*connection, error) {
	if c := p.takeIdle(); c != nil {
		return c, nil
	}
	network, address := "tcp", host
	if p.socket != "" {
		network, address = "unix", p.socket
	}
	conn, err := net.DialTimeout(network, address, patience)
	if err != nil {
		return nil, err
	}
	// Without the connection's own ReadFrom, which would send a body in pieces of 32 KiB.
	writer := bufio.NewWriterSize(struct{ io.Writer }{conn}, 128*kiB)
	return &connection{Conn: conn, reader: bufio.NewReader(conn), writer: writer}, nil
}

func (p *pool) takeIdle() *connection {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for len(p.idle) > 0 {
		c := p.idle[len(p.idle)-1]
		p.idle = p.idle[:len(p.idle)-1]
		if time.Since(c.usedAt) < idleTimeout {
			return c
		}
		c.Close()
	}
	return nil
}

func (p *pool) closeIdle() {
	for c := p.takeIdle(); c != nil; c = p.takeIdle() {
		c.Close()
	}
}
