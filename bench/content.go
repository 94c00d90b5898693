package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"
)

const (
	kiB = 1 << 10
	miB = 1 << 20
	giB = 1 << 30

	pageSize  = 64 * kiB
	stampSize = 16
)

var (
	noise         = randomPage()
	lastContentID atomic.Uint64
	pages         = sync.Pool{New: func() any { return new([pageSize]byte) }}
)

// A content is one page of noise over and over, each time stamped with the content's id and the page's number. So no
// two IPFS blocks are equal, yet making and checking bytes costs no more than copying them.
type content struct {
	id   uint64
	size int
}

func newContent(size int) content { return content{lastContentID.Add(1), size} }

func randomPage() []byte {
	page := make([]byte, pageSize)
	rand.NewChaCha8([32]byte{}).Read(page)
	return page
}

// from gives the bytes at an offset, as far as the end of their stamp or page.
func (c content) from(offset int) []byte {
	run := noise
	if offset%pageSize < stampSize {
		run = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, c.id), uint64(offset/pageSize))
	}
	run = run[offset%pageSize:]
	return run[:min(len(run), c.size-offset)]
}

func (c content) ReadAt(buffer []byte, offset int64) (n int, err error) {
	for n < len(buffer) {
		if int(offset)+n >= c.size {
			return n, io.EOF
		}
		n += copy(buffer[n:], c.from(int(offset)+n))
	}
	return n, nil
}

func (c content) reader() io.Reader {
	if c.size > miB {
		return io.NewSectionReader(c, 0, int64(c.size))
	}
	// Go sends a request's headers in a packet of their own unless it sees that the body is in memory.
	whole := make([]byte, c.size)
	c.ReadAt(whole, 0)
	return bytes.NewReader(whole)
}

// check reads a body to its end, and fails unless it is exactly this content.
func (c content) check(body io.Reader) error {
	page := pages.Get().(*[pageSize]byte)
	defer pages.Put(page)
	for offset := 0; ; {
		n, err := body.Read(page[:])
		if offset+n > c.size {
			return fmt.Errorf("got more than %d bytes", c.size)
		}
		for got := page[:n]; len(got) > 0; {
			want := c.from(offset)
			length := min(len(got), len(want))
			if !bytes.Equal(got[:length], want[:length]) {
				return fmt.Errorf("got wrong bytes after offset %d", offset)
			}
			got, offset = got[length:], offset+length
		}
		if err == io.EOF && offset == c.size {
			return nil
		}
		if err != nil {
			return fmt.Errorf("got %d of %d bytes: %w", offset, c.size, err)
		}
	}
}
