package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// clockTick is the unit of CPU time in /proc, the same on every Linux.
const clockTick = 10 * time.Millisecond

// usage is what a process has used: CPU and disk since it started, peak memory since resetPeak. Sizes are in bytes.
type usage struct {
	cpu                   time.Duration
	memory, peak, written int64
}

func usageOf(pid int) (usage, error) {
	var u usage
	stat, err := statOf(pid)
	if err != nil {
		return u, err
	}
	var user, system time.Duration
	if _, err := fmt.Sscan(stat[11]+" "+stat[12], &user, &system); err != nil {
		return u, err
	}
	u.cpu = (user + system) * clockTick
	if u.memory, err = procNumber(fmt.Sprintf("%d/status", pid), "VmRSS"); err != nil {
		return u, err
	}
	if u.peak, err = procNumber(fmt.Sprintf("%d/status", pid), "VmHWM"); err != nil {
		return u, err
	}
	u.written, err = procNumber(fmt.Sprintf("%d/io", pid), "write_bytes")
	return u, err
}

func resetPeak(pid int) error {
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte("5"), 0)
}

// watch runs work, and gives what each process used meanwhile.
func watch(pids []int, work func() error) ([]usage, error) {
	used := make([]usage, len(pids))
	for i, pid := range pids {
		err := resetPeak(pid)
		if err == nil {
			used[i], err = usageOf(pid)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := work(); err != nil {
		return nil, err
	}
	for i, pid := range pids {
		now, err := usageOf(pid)
		if err != nil {
			return nil, err
		}
		used[i] = usage{now.cpu - used[i].cpu, now.memory, now.peak, now.written - used[i].written}
	}
	return used, nil
}

// daemonOf finds the Kubo that a bridge runs.
func daemonOf(bridge int) (int, error) {
	entries, err := os.ReadDir("/proc")
	if err != nil {
		return 0, err
	}
	for _, entry := range entries {
		pid, _ := strconv.Atoi(entry.Name())
		if stat, err := statOf(pid); err != nil || stat[1] != strconv.Itoa(bridge) {
			continue
		}
		if command, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)); strings.Contains(string(command), "\x00daemon\x00") {
			return pid, nil
		}
	}
	return 0, fmt.Errorf("process %d runs no Kubo daemon", bridge)
}

// statOf gives the fields after the program's name, which may itself hold spaces.
func statOf(pid int) ([]string, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return nil, err
	}
	return strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])), nil
}

// procField reads from a file of "name: value" lines.
func procField(file, name string) (string, error) {
	text, err := os.ReadFile("/proc/" + file)
	if err != nil {
		return "", err
	}
	for line := range strings.Lines(string(text)) {
		if label, value, _ := strings.Cut(line, ":"); strings.TrimSpace(label) == name {
			return strings.TrimSpace(value), nil
		}
	}
	return "", fmt.Errorf("/proc/%s has no %s", file, name)
}

func procNumber(file, name string) (int64, error) {
	value, err := procField(file, name)
	if err != nil {
		return 0, err
	}
	digits, inKiB := strings.CutSuffix(value, " kB")
	number, err := strconv.ParseInt(digits, 10, 64)
	if inKiB {
		number *= kiB
	}
	return number, err
}
