package main

import (
	"strings"
	"testing"
	"time"
)

// The key, time and signatures are those of the examples in Amazon's S3 API reference.
var (
	exampleKey  = &signer{accessKey: "AKIAIOSFODNN7EXAMPLE", secretKey: "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"}
	exampleTime = time.Date(2013, time.May, 24, 0, 0, 0, 0, time.UTC)
)

const exampleURL = "https://examplebucket.s3.amazonaws.com/test.txt"

func TestSign(t *testing.T) {
	request := newRequest("GET", exampleURL, nil)
	request.Header.Set("Range", "bytes=0-9")
	exampleKey.sign(request, "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855", exampleTime)
	if got := request.Header.Get("Authorization"); !strings.HasSuffix(got, "=f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41") {
		t.Errorf("got %s", got)
	}
}

func TestPresign(t *testing.T) {
	request := newRequest("GET", exampleURL, nil)
	exampleKey.presign(request, 24*time.Hour, exampleTime)
	if got := request.URL.Query().Get("X-Amz-Signature"); got != "aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404" {
		t.Errorf("got %s", got)
	}
}
