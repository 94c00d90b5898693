package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	algorithm       = "AWS4-HMAC-SHA256"
	scopeSuffix     = "/us-east-1/s3/aws4_request"
	timeFormat      = "20060102T150405Z"
	unsignedPayload = "UNSIGNED-PAYLOAD"
)

// A signer makes SigV4 signatures, for paths that need no escaping.
type signer struct {
	accessKey, secretKey string
	keysByScope          sync.Map
}

// sign covers the host and every header that the request has so far.
func (s *signer) sign(request *http.Request, payloadHash string, now time.Time) {
	stamp := now.UTC().Format(timeFormat)
	request.Header.Set("X-Amz-Date", stamp)
	request.Header.Set("X-Amz-Content-Sha256", payloadHash)
	names := []string{"host"}
	for name := range request.Header {
		names = append(names, strings.ToLower(name))
	}
	slices.Sort(names)
	request.Header.Set("Authorization", algorithm+" Credential="+s.accessKey+"/"+scopeOf(stamp)+
		", SignedHeaders="+strings.Join(names, ";")+", Signature="+s.signature(request, names, payloadHash, stamp))
}

func (s *signer) presign(request *http.Request, lifetime time.Duration, now time.Time) {
	stamp := now.UTC().Format(timeFormat)
	request.URL.RawQuery = url.Values{
		"X-Amz-Algorithm":     {algorithm},
		"X-Amz-Credential":    {s.accessKey + "/" + scopeOf(stamp)},
		"X-Amz-Date":          {stamp},
		"X-Amz-Expires":       {strconv.Itoa(int(lifetime.Seconds()))},
		"X-Amz-SignedHeaders": {"host"},
	}.Encode()
	request.URL.RawQuery += "&X-Amz-Signature=" + s.signature(request, []string{"host"}, unsignedPayload, stamp)
}

func (s *signer) signature(request *http.Request, names []string, payloadHash, stamp string) string {
	lines := []string{request.Method, request.URL.Path, strings.ReplaceAll(request.URL.Query().Encode(), "+", "%20")}
	for _, name := range names {
		value := request.Header.Get(name)
		if name == "host" {
			value = request.URL.Host
		}
		lines = append(lines, name+":"+value)
	}
	lines = append(lines, "", strings.Join(names, ";"), payloadHash)
	digest := sha256.Sum256([]byte(strings.Join(lines, "\n")))
	scope := scopeOf(stamp)
	return hex.EncodeToString(mac(s.keyFor(scope), algorithm+"\n"+stamp+"\n"+scope+"\n"+hex.EncodeToString(digest[:])))
}

func (s *signer) keyFor(scope string) []byte {
	if key, known := s.keysByScope.Load(scope); known {
		return key.([]byte)
	}
	key := []byte("AWS4" + s.secretKey)
	for part := range strings.SplitSeq(scope, "/") {
		key = mac(key, part)
	}
	s.keysByScope.Store(scope, key)
	return key
}

func scopeOf(stamp string) string { return stamp[:len("20060102")] + scopeSuffix }

func mac(key []byte, text string) []byte {
	hash := hmac.New(sha256.New, key)
	hash.Write([]byte(text))
	return hash.Sum(nil)
}
