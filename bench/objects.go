package main

import "fmt"

const (
	bucket      = "media"
	contentType = "image/jpeg"
	// accounts is how many people post, as on a small server.
	accounts = 20
)

type object struct {
	key string
	content
}

// A keyShape names an object. Shapes differ in how many folders a write touches.
type keyShape func(id uint64) string

func gotosocialKey(id uint64) string {
	return fmt.Sprintf("01F8MH1H7YV1Z7D2C8K273%04d/attachment/original/01JB%022d.jpg", id%accounts, id)
}

// mastodonKey makes a folder of every three digits of an id, which is a time in milliseconds and 16 random bits.
// Each object gets about four new folders.
func mastodonKey(id uint64) string {
	const epoch, millisecondsApart = 1_750_000_000_000, 60_000
	d := fmt.Sprint((epoch+id*millisecondsApart)<<16 | id*40503&0xffff)
	return fmt.Sprintf("media_attachments/files/%s/%s/%s/%s/%s/%s/original/%016x.jpg", d[:3], d[3:6], d[6:9], d[9:12], d[12:15], d[15:], id)
}

func newObjects(count, size int, shape keyShape) []object {
	objects := make([]object, count)
	for i := range objects {
		content := newContent(size)
		objects[i] = object{shape(content.id), content}
	}
	return objects
}
