// Command bench measures pinbridge beside versitygw and a bare Kubo, and prints the result as Markdown.
// It starts and stops every server itself, on loopback and in a temporary folder. It needs Linux, for /proc.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"
)

type options struct {
	rows      []row
	peers     []string
	rounds    int
	scale     float64
	nodeFlags []string

	bridgeMain, kuboProgram, versitygwProgram string
}

func main() {
	log.SetFlags(0)
	// One core at most, and few collections: the rest of the machine is the servers'.
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(800)
	options, err := parseFlags()
	if err == nil {
		err = run(options)
	}
	if err != nil {
		log.Fatalf("bench: %v", err)
	}
}

func parseFlags() (options, error) {
	var o options
	var names []string
	for _, row := range rows {
		names = append(names, row.name)
	}
	only := flag.String("only", strings.Join(names, ","), "the `rows` to run")
	peers := flag.String("peers", versitygwPeer+","+kuboPeer, "the `servers` to compare with, or none")
	nodeFlags := flag.String("node-flags", "", "`flags` for the bridge's node, such as \"--cpu-prof --cpu-prof-dir=.cache\"")
	flag.IntVar(&o.rounds, "rounds", 5, "measured rounds of each comparison")
	flag.Float64Var(&o.scale, "scale", 1, "a factor on the number of requests and the size of large objects")
	flag.StringVar(&o.bridgeMain, "bridge", "dist/cli/main.js", "pinbridge's main `file`")
	flag.StringVar(&o.kuboProgram, "kubo", "ipfs", "the Kubo `program`")
	flag.StringVar(&o.versitygwProgram, "versitygw", ".cache/versitygw", "the versitygw `program`")
	flag.Parse()

	if flag.NArg() > 0 {
		return o, fmt.Errorf("unexpected argument %q: choose rows with --only", flag.Arg(0))
	}
	if o.rounds < 1 || o.scale <= 0 {
		return o, errors.New("--rounds and --scale must be above 0")
	}
	for name := range strings.SplitSeq(*only, ",") {
		index := slices.Index(names, name)
		if index < 0 {
			return o, fmt.Errorf("no row is named %q: choose from %s", name, strings.Join(names, ", "))
		}
		o.rows = append(o.rows, rows[index])
	}
	o.peers = strings.Split(*peers, ",")
	for _, peer := range o.peers {
		if peer != versitygwPeer && peer != kuboPeer && peer != "none" {
			return o, fmt.Errorf("no peer is named %q: choose from %s, %s and none", peer, versitygwPeer, kuboPeer)
		}
	}
	o.nodeFlags = strings.Fields(*nodeFlags)
	return o, nil
}

// run prints the rows that it finished even if a later one fails.
func run(o options) error {
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM)

	report := &report{}
	defer report.print(os.Stdout, o)
	for _, row := range o.rows {
		began := time.Now()
		lab, err := newLab(o)
		if err != nil {
			return err
		}
		done := make(chan error, 1)
		go func() { done <- row.measure(lab, report) }()
		select {
		case err = <-done:
		case <-interrupted:
			err = errors.New("interrupted")
		}
		if err != nil {
			err = fmt.Errorf("row %s: %w\n%s", row.name, err, lab.lastOutput())
		}
		if err := errors.Join(err, lab.close()); err != nil {
			return err
		}
		log.Printf("%s took %s", row.name, time.Since(began).Round(time.Second))
	}
	return nil
}
