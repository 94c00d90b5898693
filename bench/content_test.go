package main

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"testing/iotest"
)

func TestCheckAcceptsOnlyTheContent(t *testing.T) {
	c := newContent(miB + 5)
	whole, _ := io.ReadAll(c.reader())
	if err := c.check(iotest.OneByteReader(bytes.NewReader(whole))); err != nil {
		t.Fatal(err)
	}

	other, _ := io.ReadAll(newContent(c.size).reader())
	flipped := slices.Clone(whole)
	flipped[miB/2+100] ^= 1
	for name, body := range map[string][]byte{
		"another content": other,
		"a flipped bit":   flipped,
		"a short body":    whole[:len(whole)-1],
		"a long body":     append(slices.Clone(whole), 0),
		"swapped pages":   slices.Concat(whole[pageSize:2*pageSize], whole[:pageSize], whole[2*pageSize:]),
	} {
		if c.check(bytes.NewReader(body)) == nil {
			t.Errorf("accepted %s", name)
		}
	}
}
