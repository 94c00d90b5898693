package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"time"

	"github.com/minio/minio-go/v7"
)

// These are GoToSocial's values.
const (
	probeKey    = "gotosocial-csp-probe"
	partSize    = 5 << 20
	pageSize    = 200
	urlLifetime = 24 * time.Hour
)

type storage struct {
	client *minio.Core
	bucket string
}

type entry struct {
	Key         string    `json:"key"`
	Size        int64     `json:"size"`
	ContentType string    `json:"contentType,omitempty"`
	Modified    time.Time `json:"modified"`
}

// start checks the bucket, which it never creates, and learns the origin for its Content-Security-Policy.
func (s storage) start(ctx context.Context) (string, error) {
	exists, err := s.client.BucketExists(ctx, s.bucket)
	if err != nil {
		return "", err
	}
	if !exists {
		return "", fmt.Errorf("bucket %s does not exist", s.bucket)
	}
	if _, err := s.client.PutObject(ctx, s.bucket, probeKey, bytes.NewReader(nil), 0, "", "", minio.PutObjectOptions{}); err != nil {
		return "", err
	}
	probe, err := s.client.PresignedGetObject(ctx, s.bucket, probeKey, time.Second, nil)
	if err != nil {
		return "", err
	}
	return probe.Scheme + "://" + probe.Host, s.remove(ctx, probeKey)
}

// store uploads by multipart, however small the file is.
func (s storage) store(ctx context.Context, key, file, contentType string) error {
	content, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	options := minio.PutObjectOptions{ContentType: contentType}
	upload, err := s.client.NewMultipartUpload(ctx, s.bucket, key, options)
	if err != nil {
		return err
	}
	var parts []minio.CompletePart
	for chunk := range slices.Chunk(content, partSize) {
		number, size := len(parts)+1, int64(len(chunk))
		part, err := s.client.PutObjectPart(ctx, s.bucket, key, upload, number, bytes.NewReader(chunk), size, minio.PutObjectPartOptions{})
		if err != nil {
			return err
		}
		parts = append(parts, minio.CompletePart{PartNumber: number, ETag: part.ETag})
	}
	_, err = s.client.CompleteMultipartUpload(ctx, s.bucket, key, upload, parts, options)
	return err
}

// stat gives nil for a missing key.
func (s storage) stat(ctx context.Context, key string) (*entry, error) {
	info, err := s.client.StatObject(ctx, s.bucket, key, minio.StatObjectOptions{})
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return nil, nil
	}
	return &entry{info.Key, info.Size, info.ContentType, info.LastModified}, err
}

func (s storage) list() ([]entry, error) {
	entries := []entry{}
	for token := ""; ; {
		page, err := s.client.ListObjectsV2(s.bucket, "", "", token, "", pageSize)
		if err != nil {
			return nil, err
		}
		for _, info := range page.Contents {
			entries = append(entries, entry{Key: info.Key, Size: info.Size, Modified: info.LastModified})
		}
		if !page.IsTruncated {
			return entries, nil
		}
		token = page.NextContinuationToken
	}
}

// presign signs the content type even when it is empty.
func (s storage) presign(ctx context.Context, key, contentType string) (string, error) {
	signed, err := s.client.PresignedGetObject(ctx, s.bucket, key, urlLifetime, url.Values{"response-content-type": {contentType}})
	if err != nil {
		return "", err
	}
	return signed.String(), nil
}

func (s storage) read(ctx context.Context, key, file string) error {
	body, _, _, err := s.client.GetObject(ctx, s.bucket, key, minio.GetObjectOptions{})
	if err != nil {
		return err
	}
	defer body.Close()
	content, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	return os.WriteFile(file, content, 0o600)
}

func (s storage) remove(ctx context.Context, key string) error {
	if _, err := s.client.StatObject(ctx, s.bucket, key, minio.StatObjectOptions{}); err != nil {
		return err
	}
	return s.client.RemoveObject(ctx, s.bucket, key, minio.RemoveObjectOptions{})
}
