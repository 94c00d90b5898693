// Command gotosocial makes the S3 calls of one GoToSocial storage action, with the client library that GoToSocial uses.
//
//	gotosocial start | list | stat KEY | remove KEY | presign KEY TYPE | read KEY FILE | store KEY FILE TYPE
//
// It reads S3_ENDPOINT, S3_BUCKET, S3_ACCESS_KEY and S3_SECRET_KEY, and prints the result and its requests as JSON.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

type exchange struct {
	Method  string `json:"method"`
	Target  string `json:"target"`
	Payload string `json:"payload"`
	Status  int    `json:"status"`
}

// recorder lets a test see what went over the wire.
type recorder struct{ exchanges []exchange }

func (r *recorder) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := http.DefaultTransport.RoundTrip(request)
	if err == nil {
		payload := request.Header.Get("X-Amz-Content-Sha256")
		r.exchanges = append(r.exchanges, exchange{request.Method, request.URL.RequestURI(), payload, response.StatusCode})
	}
	return response, err
}

func main() {
	wire := &recorder{}
	client, err := minio.NewCore(os.Getenv("S3_ENDPOINT"), &minio.Options{
		Creds:     credentials.NewStaticV4(os.Getenv("S3_ACCESS_KEY"), os.Getenv("S3_SECRET_KEY"), ""),
		Transport: wire,
		// A retry would hide an error from the test.
		MaxRetries: 1,
	})
	if err != nil {
		log.Fatal(err)
	}
	result, err := act(context.Background(), storage{client, os.Getenv("S3_BUCKET")}, os.Args[1:])
	if err != nil {
		log.Fatalf("%v, after %+v", err, wire.exchanges)
	}
	if err := json.NewEncoder(os.Stdout).Encode(map[string]any{"result": result, "requests": wire.exchanges}); err != nil {
		log.Fatal(err)
	}
}

func act(ctx context.Context, s storage, args []string) (any, error) {
	is := func(action string, arguments int) bool { return len(args) == arguments+1 && args[0] == action }
	switch {
	case is("start", 0):
		return s.start(ctx)
	case is("list", 0):
		return s.list()
	case is("stat", 1):
		return s.stat(ctx, args[1])
	case is("remove", 1):
		return nil, s.remove(ctx, args[1])
	case is("presign", 2):
		return s.presign(ctx, args[1], args[2])
	case is("read", 2):
		return nil, s.read(ctx, args[1], args[2])
	case is("store", 3):
		return nil, s.store(ctx, args[1], args[2], args[3])
	}
	return nil, fmt.Errorf("unknown action %q", args)
}
