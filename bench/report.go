package main

import (
	"fmt"
	"io"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"
)

// A report collects the lines of two Markdown tables: rates against a peer, and figures against a limit.
type report struct {
	comparisons, limits [][]string
	// The highest peaks of any comparison.
	bridgePeak, nodePeak int64
}

// noTarget is for a row that is only shown.
const noTarget = 0

// addComparison takes our tally, then the peer's if it ran.
func (r *report) addComparison(work string, target float64, tallies []*tally) {
	ours := tallies[0]
	r.bridgePeak, r.nodePeak = max(r.bridgePeak, ours.peak[0]), max(r.nodePeak, ours.peak[1])
	outcome := []string{"", fmt.Sprintf("%g ×", target), "not compared"}
	if len(tallies) > 1 {
		ratio := median(ours.rates) / median(tallies[1].rates)
		outcome[0], outcome[2] = fmt.Sprintf("%.2f ×", ratio), verdict(ratio >= target)
	}
	if target == noTarget {
		outcome[1], outcome[2] = "none", ""
	}
	r.comparisons = append(r.comparisons, slices.Concat([]string{work}, ours.cells(), outcome))
	for _, theirs := range tallies[1:] {
		r.comparisons = append(r.comparisons, slices.Concat([]string{""}, theirs.cells(), []string{"", "", ""}))
	}
}

func (t *tally) cells() []string {
	var cpu, peak []string
	for i := range t.cpu {
		cpu = append(cpu, formatDuration(t.cpu[i]/time.Duration(len(t.latencies))))
		peak = append(peak, formatMemory(t.peak[i]))
	}
	rate := fmt.Sprintf("%.0f%s ±%.0f%%", median(t.rates), t.unit, 100*spread(t.rates))
	warmUp := ""
	if t.warmUpRate > 0 {
		warmUp = fmt.Sprintf("%.0f%s", t.warmUpRate, t.unit)
	}
	return []string{t.name, rate, warmUp, formatDuration(p99(t.latencies)), strings.Join(cpu, " + "), strings.Join(peak, " + ")}
}

func (r *report) addLimit(work, measured, limit string, met bool) {
	r.limits = append(r.limits, []string{work, measured, limit, verdict(met)})
}

func (r *report) addMemory(work string, bridge, node, limit int64) {
	r.addLimit(work, withNode(formatMemory(bridge), formatMemory(node)), formatMemory(limit), bridge <= limit)
}

func (r *report) print(out io.Writer, o options) {
	if len(r.comparisons)+len(r.limits) == 0 {
		return
	}
	fmt.Fprintf(out, "%s.\n", describeMachine(o))
	if o.scale != 1 {
		fmt.Fprintf(out, "\nCounts and large sizes are scaled by %g.\n", o.scale)
	}
	if len(r.comparisons) > 0 {
		fmt.Fprintf(out, "\nSigned requests with unsigned bodies, 100 KiB objects and %d clients, unless the row says otherwise.\n"+
			"A rate is the median of %d interleaved rounds, ± half their range. \"a + b\" is the bridge and its Kubo.\n", clients, o.rounds)
		printTable(out, []string{"Work", "Server", "Rate", "Warm-up", "p99", "CPU per request", "Peak memory", "Ratio", "Target", "Result"}, r.comparisons)
		r.addMemory("Peak memory at any load above", r.bridgePeak, r.nodePeak, loadMemoryLimit)
	}
	printTable(out, []string{"Work", "Measured", "Limit", "Result"}, r.limits)
}

func printTable(out io.Writer, heading []string, lines [][]string) {
	fmt.Fprintln(out)
	for _, cells := range slices.Concat([][]string{heading, slices.Repeat([]string{"---"}, len(heading))}, lines) {
		fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
	}
}

func describeMachine(o options) string {
	processor, err := procField("cpuinfo", "model name")
	if err != nil {
		processor = runtime.GOARCH
	}
	memory, _ := procNumber("meminfo", "MemTotal")
	return fmt.Sprintf("%d cores of %s, %.0f GiB of memory, %s, Node %s, Kubo %s", runtime.NumCPU(), processor, float64(memory)/giB,
		outputOf("uname", "-sr"), outputOf("node", "--version"), outputOf(o.kuboProgram, "version", "--number"))
}

func outputOf(program string, args ...string) string {
	output, err := exec.Command(program, args...).Output()
	if err != nil {
		return "unknown"
	}
	return strings.TrimSpace(string(output))
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

func withNode(bridge, node string) string { return bridge + " (Kubo: " + node + ")" }

func formatMemory(bytes int64) string { return fmt.Sprintf("%.0f MB", float64(bytes)/megabyte) }

// formatDuration keeps three digits.
func formatDuration(d time.Duration) string {
	if milliseconds := d.Seconds() * 1000; milliseconds < 999 {
		return fmt.Sprintf("%.3g ms", milliseconds)
	}
	return fmt.Sprintf("%.3g s", d.Seconds())
}
