package main

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

var rootKey = &signer{accessKey: "BENCHROOTACCESSKEY", secretKey: "bench-root-secret-key"}

// An s3Client signs headers and leaves bodies unsigned, as clients do over TLS. Hashing bodies would cost it as much as
// it costs the server.
type s3Client struct {
	origin      string
	connections *pool
	// acl, if set, goes with every PUT.
	acl string
}

func newS3Client(port string) *s3Client {
	return &s3Client{origin: "http://" + loopback + ":" + port, connections: new(pool)}
}

func (c *s3Client) request(method, target string, body io.Reader) *http.Request {
	return newRequest(method, c.origin+"/"+bucket+target, body)
}

func (c *s3Client) upload(target string, body content) *http.Request {
	request := c.request("PUT", target, body.reader())
	request.ContentLength = int64(body.size)
	return request
}

func (c *s3Client) send(request *http.Request, status int, inspect func(*http.Response) error) error {
	rootKey.sign(request, unsignedPayload, time.Now())
	return send(c.connections, request, status, inspect)
}

func (c *s3Client) createBucket() error {
	return c.send(c.request("PUT", "", nil), http.StatusOK, nil)
}

func (c *s3Client) put(o object) error {
	request := c.upload("/"+o.key, o.content)
	request.Header.Set("Content-Type", contentType)
	if c.acl != "" {
		request.Header.Set("X-Amz-Acl", c.acl)
	}
	return c.send(request, http.StatusOK, nil)
}

func (c *s3Client) putMultipart(o object) error {
	var created struct{ UploadId string }
	create := c.request("POST", "/"+o.key+"?uploads=", nil)
	create.Header.Set("Content-Type", contentType)
	if err := c.send(create, http.StatusOK, decodeXML(&created)); err != nil {
		return err
	}

	target := "/" + o.key + "?uploadId=" + url.QueryEscape(created.UploadId)
	var etag string
	if err := c.send(c.upload(target+"&partNumber=1", o.content), http.StatusOK, func(response *http.Response) error {
		etag = response.Header.Get("ETag")
		return nil
	}); err != nil {
		return err
	}

	// A Complete that fails may still answer 200.
	var completed struct {
		XMLName xml.Name `xml:"CompleteMultipartUploadResult"`
	}
	parts := "<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>" + etag + "</ETag></Part></CompleteMultipartUpload>"
	return c.send(c.request("POST", target, strings.NewReader(parts)), http.StatusOK, decodeXML(&completed))
}

func (c *s3Client) get(o object) error {
	return c.send(c.request("GET", "/"+o.key, nil), http.StatusOK, hasContent(o.content))
}

func (c *s3Client) head(o object) error {
	return c.send(c.request("HEAD", "/"+o.key, nil), http.StatusOK, func(response *http.Response) error {
		if response.ContentLength != int64(o.size) {
			return fmt.Errorf("got a length of %d instead of %d", response.ContentLength, o.size)
		}
		return nil
	})
}

func (c *s3Client) delete(o object) error {
	return c.send(c.request("DELETE", "/"+o.key, nil), http.StatusNoContent, nil)
}

func (c *s3Client) checkGone(o object) error {
	return c.send(c.request("HEAD", "/"+o.key, nil), http.StatusNotFound, nil)
}

// list fails unless the first page has exactly these keys, in order. Parsing the XML would cost more than making it.
func (c *s3Client) list(keys []string) error {
	return c.send(c.request("GET", "?list-type=2", nil), http.StatusOK, func(response *http.Response) error {
		page, err := io.ReadAll(response.Body)
		if err != nil {
			return err
		}
		entries := bytes.Split(page, []byte("<Key>"))[1:]
		if len(entries) != len(keys) {
			return fmt.Errorf("got %d keys instead of %d", len(entries), len(keys))
		}
		for i, entry := range entries {
			if key, _, _ := bytes.Cut(entry, []byte("<")); string(key) != keys[i] {
				return fmt.Errorf("got the key %s instead of %s", key, keys[i])
			}
		}
		return nil
	})
}

func decodeXML(into any) func(*http.Response) error {
	return func(response *http.Response) error { return xml.NewDecoder(response.Body).Decode(into) }
}
