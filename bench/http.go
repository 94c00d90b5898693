package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// idleTimeout is under Node's default of 5 s, so that no request is sent on a connection that the server is closing.
const idleTimeout = 4 * time.Second

// newTransport follows no redirect and uses no proxy.
func newTransport() *http.Transport {
	return &http.Transport{
		MaxIdleConnsPerHost:   clients,
		IdleConnTimeout:       idleTimeout,
		ResponseHeaderTimeout: patience,
		DisableCompression:    true,
		WriteBufferSize:       128 * kiB,
	}
}

func socketTransport(path string) *http.Transport {
	transport := newTransport()
	transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", path)
	}
	return transport
}

// send fails unless the reply has the wanted status, passes inspect, and arrives whole.
func send(transport *http.Transport, request *http.Request, status int, inspect func(*http.Response) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	response, err := transport.RoundTrip(request.WithContext(ctx))
	if err == nil {
		err = receive(response, status, inspect)
	}
	if err != nil {
		return fmt.Errorf("%s %s: %w", request.Method, request.URL.Path, err)
	}
	return nil
}

func receive(response *http.Response, status int, inspect func(*http.Response) error) error {
	defer response.Body.Close()
	if response.StatusCode != status {
		body, _ := io.ReadAll(io.LimitReader(response.Body, kiB))
		return fmt.Errorf("got %s instead of %d: %q", response.Status, status, body)
	}
	if inspect != nil {
		if err := inspect(response); err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return err
	}
	// Kubo reports here what goes wrong after it has sent its status.
	if late := response.Trailer.Get("X-Stream-Error"); late != "" {
		return fmt.Errorf("got a late error: %s", late)
	}
	return nil
}

// newRequest panics on a bad URL, which only a mistake in this program can make.
func newRequest(method, url string, body io.Reader) *http.Request {
	request, err := http.NewRequest(method, url, body)
	if err != nil {
		panic(err)
	}
	return request
}

func hasContent(c content) func(*http.Response) error {
	return func(response *http.Response) error { return c.check(response.Body) }
}
