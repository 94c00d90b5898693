package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

const kuboPeer = "kubo"

// kubo is a node used directly, with the fewest calls that a bridge without a spool could make.
type kubo struct {
	process     *process
	connections *pool
	cidsByKey   sync.Map
}

// startKubo sets a node up as src/ipfs/managed does: the same import profile, synced blocks, a unix socket, no network.
func startKubo(l *lab) (server, error) {
	repo, err := os.MkdirTemp(l.folder, "kubo-")
	if err != nil {
		return nil, err
	}
	env := []string{"IPFS_PATH=" + repo, "IPFS_TELEMETRY=off"}
	create := exec.Command(l.kuboProgram, "init", "--profile", "test,unixfs-v1-2025")
	create.Env = env
	if output, err := create.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("ipfs init: %w: %s", err, output)
	}
	socket := filepath.Join(repo, "api.sock")
	if err := configureKubo(filepath.Join(repo, "config"), socket); err != nil {
		return nil, err
	}
	k := &kubo{connections: &pool{socket: socket}}
	answers := func() bool { return k.call("id", nil, nil) == nil }
	k.process, err = l.start(answers, env, l.kuboProgram, "daemon", "--offline")
	return k, err
}

func configureKubo(file, socket string) error {
	type section = map[string]any
	text, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	var config section
	if err := json.Unmarshal(text, &config); err != nil {
		return err
	}
	config["Addresses"] = section{"API": "/unix" + socket}
	config["Routing"] = section{"Type": "none"}
	for _, mount := range config["Datastore"].(section)["Spec"].(section)["mounts"].([]any) {
		if mount := mount.(section); mount["type"] == "flatfs" {
			mount["sync"] = true
		}
	}
	if text, err = json.Marshal(config); err != nil {
		return err
	}
	return os.WriteFile(file, text, 0o600)
}

func rpcRequest(command string, query url.Values, body io.Reader) *http.Request {
	return newRequest("POST", "http://localhost/api/v0/"+command+"?"+query.Encode(), body)
}

func (k *kubo) call(command string, query url.Values, inspect func(*http.Response) error) error {
	return send(k.connections, rpcRequest(command, query, nil), http.StatusOK, inspect)
}

func (k *kubo) add(o object, query url.Values) (cid string, err error) {
	const boundary = "the-boundary-of-the-benchmark"
	const opening = "--" + boundary + "\r\nContent-Disposition: form-data; name=\"file\"\r\nContent-Type: application/octet-stream\r\n\r\n"
	const closing = "\r\n--" + boundary + "--\r\n"
	request := rpcRequest("add", query, io.MultiReader(strings.NewReader(opening), o.reader(), strings.NewReader(closing)))
	request.ContentLength = int64(len(opening) + o.size + len(closing))
	request.Header.Set("Content-Type", "multipart/form-data; boundary="+boundary)

	var added struct{ Hash string }
	err = send(k.connections, request, http.StatusOK, decodeJSON(&added))
	k.cidsByKey.Store(o.key, added.Hash)
	return added.Hash, err
}

func (k *kubo) put(o object) error {
	cid, err := k.add(o, nil)
	if err != nil {
		return err
	}
	return k.call("files/cp", url.Values{"arg": {"/ipfs/" + cid, "/buckets/" + bucket + "/" + o.key}, "parents": {"true"}}, nil)
}

func (k *kubo) get(o object) error {
	cid, _ := k.cidsByKey.Load(o.key)
	return k.call("cat", url.Values{"arg": {fmt.Sprint(cid)}}, hasContent(o.content))
}

// seed leaves out the pin and the MFS entry, which are slow to make and play no part in a read.
func (k *kubo) seed(objects []object) error {
	return each(objects, func(o object) error {
		_, err := k.add(o, url.Values{"pin": {"false"}})
		return err
	})
}

func (k *kubo) catchUp() error { return nil }
func (k *kubo) pids() []int    { return []int{k.process.pid()} }

func decodeJSON(into any) func(*http.Response) error {
	return func(response *http.Response) error { return json.NewDecoder(response.Body).Decode(into) }
}
