package main

import (
	"fmt"
	"io"
	"net/http"
)

// send fails unless the reply has the wanted status, passes inspect, and arrives whole.
func send(connections *pool, request *http.Request, status int, inspect func(*http.Response) error) error {
	err := connections.exchange(request, func(response *http.Response) error { return receive(response, status, inspect) })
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
