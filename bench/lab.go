package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

const (
	loopback = "127.0.0.1"
	// patience bounds every wait. It covers pinning 5 GiB on a slow disk.
	patience = 10 * time.Minute
	// stopGrace leaves time to write a CPU profile.
	stopGrace = 30 * time.Second
	// pollInterval keeps the cost of asking well under that of the work that is waited for.
	pollInterval    = 20 * time.Millisecond
	keptOutputLines = 10
)

// A lab is the folder and the servers of one row. No server outlives its row, so nothing that a row leaves to do, such
// as the bridge's read-back two minutes after a write, can fall into the next.
type lab struct {
	options
	folder string

	mutex     sync.Mutex
	processes []*process
}

type process struct {
	command *exec.Cmd
	output  string
	exited  chan struct{}
}

func newLab(o options) (*lab, error) {
	folder, err := os.MkdirTemp("", "bench-")
	if err != nil {
		return nil, err
	}
	folder, err = filepath.Abs(folder)
	return &lab{options: o, folder: folder}, err
}

func (l *lab) scaled(amount int) int {
	return int(math.Ceil(float64(amount) * l.scale))
}

// start runs a server with none of the caller's settings, and waits until it is ready.
func (l *lab) start(ready func() bool, env []string, program string, args ...string) (*process, error) {
	output, err := os.CreateTemp(l.folder, "output-")
	if err != nil {
		return nil, err
	}
	defer output.Close()
	command := exec.Command(program, args...)
	command.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + l.folder}, env...)
	command.Stdout, command.Stderr = output, output
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := command.Start(); err != nil {
		return nil, err
	}
	p := &process{command, output.Name(), make(chan struct{})}
	go func() {
		command.Wait()
		close(p.exited)
	}()
	l.mutex.Lock()
	l.processes = append(l.processes, p)
	l.mutex.Unlock()

	return p, until(program+" to start", pollInterval, func() (bool, error) {
		select {
		case <-p.exited:
			return false, fmt.Errorf("it ended with %s", command.ProcessState)
		default:
			return ready(), nil
		}
	})
}

func (l *lab) close() error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var err error
	for _, p := range l.processes {
		err = errors.Join(err, p.stop())
	}
	return errors.Join(err, os.RemoveAll(l.folder))
}

// lastOutput is what the servers last printed, to explain a failure.
func (l *lab) lastOutput() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var text strings.Builder
	for _, p := range l.processes {
		output, _ := os.ReadFile(p.output)
		lines := strings.Split(strings.TrimSpace(string(output)), "\n")
		fmt.Fprintf(&text, "--- %s\n%s\n", p.command.Path, strings.Join(lines[max(0, len(lines)-keptOutputLines):], "\n"))
	}
	return text.String()
}

func (p *process) pid() int { return p.command.Process.Pid }

func (p *process) stop() error {
	p.command.Process.Signal(syscall.SIGTERM)
	select {
	case <-p.exited:
		return nil
	case <-time.After(stopGrace):
		p.command.Process.Kill()
		<-p.exited
		return fmt.Errorf("%s did not stop within %s", p.command.Path, stopGrace)
	}
}

// freePort stays below the ports that Linux lends to outgoing connections, one of which could take it meanwhile.
func freePort() (port string, err error) {
	for range 100 {
		port = strconv.Itoa(20_000 + rand.IntN(12_000))
		var listener net.Listener
		if listener, err = net.Listen("tcp", loopback+":"+port); err == nil {
			return port, listener.Close()
		}
	}
	return "", err
}

func until(what string, interval time.Duration, condition func() (bool, error)) error {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(interval) {
		met, err := condition()
		if err != nil {
			return fmt.Errorf("waiting for %s: %w", what, err)
		}
		if met {
			return nil
		}
	}
	return fmt.Errorf("waited %s for %s", patience, what)
}
