package main

import (
	"fmt"
	"slices"
	"time"
)

// A round is one timed piece of work.
type round struct {
	// run gives the latency of each request.
	run func() ([]time.Duration, error)
	// before and after are optional, and not timed.
	before, after func() error
	// bytes, if set, makes the rate MiB a second instead of requests a second.
	bytes  int
	warmUp bool
}

// A workload prepares a server and plans its rounds.
type workload func(*lab, server) ([]round, error)

// A contender is a way to start a server.
type contender struct {
	name string
	// peer is its name for --peers. A bridge has none, and always runs.
	peer  string
	start func(*lab) (server, error)
}

type side struct {
	contender
	workload
}

// A tally is what the measured rounds of one side came to.
type tally struct {
	name  string
	unit  string
	rates []float64
	// warmUpRate is shown, since a server that has just started is slower, but is compared with nothing.
	warmUpRate float64
	latencies  []time.Duration
	// cpu and peak have an entry for each of the server's processes.
	cpu  []time.Duration
	peak []int64
}

// plan makes a warm-up round, so that Node has compiled its hot paths, and then the measured rounds.
func (l *lab) plan(count int, next func(count int) round) []round {
	warmUp := next(l.scaled(count))
	warmUp.warmUp = true
	rounds := []round{warmUp}
	for range l.rounds {
		rounds = append(rounds, next(l.scaled(count)))
	}
	return rounds
}

// compare gives a tally for each side that --peers allows. The sides take turns, and take turns to go first, so that a
// change in the machine's speed falls on all of them.
func (l *lab) compare(sides ...side) ([]*tally, error) {
	sides = slices.DeleteFunc(sides, func(s side) bool { return s.peer != "" && !slices.Contains(l.peers, s.peer) })
	servers := make([]server, len(sides))
	plans := make([][]round, len(sides))
	tallies := make([]*tally, len(sides))
	for i, s := range sides {
		var err error
		if servers[i], err = s.start(l); err == nil {
			plans[i], err = s.workload(l, servers[i])
		}
		if err == nil {
			err = settle(servers[i])
		}
		if err != nil {
			return nil, fmt.Errorf("preparing %s: %w", s.name, err)
		}
		processes := len(servers[i].pids())
		tallies[i] = &tally{name: s.name, cpu: make([]time.Duration, processes), peak: make([]int64, processes)}
	}
	for number := range plans[0] {
		for turn := range sides {
			i := (number + turn) % len(sides)
			if err := tallies[i].play(servers[i], plans[i][number]); err != nil {
				return nil, fmt.Errorf("%s: %w", sides[i].name, err)
			}
		}
	}
	return tallies, nil
}

func (t *tally) play(s server, r round) error {
	if r.before != nil {
		if err := r.before(); err != nil {
			return err
		}
		if err := settle(s); err != nil {
			return err
		}
	}
	var latencies []time.Duration
	var elapsed time.Duration
	timed, err := watch(s.pids(), func() (err error) {
		began := time.Now()
		latencies, err = r.run()
		elapsed = time.Since(began)
		return err
	})
	if err != nil {
		return err
	}
	// The pinning that follows a burst is not timed, but its memory counts.
	following, err := watch(s.pids(), s.catchUp)
	if err == nil && r.after != nil {
		err = r.after()
	}
	if err != nil {
		return err
	}

	if r.warmUp {
		t.warmUpRate = float64(len(latencies)) / elapsed.Seconds()
	} else {
		amount, unit := float64(len(latencies)), "/s"
		if r.bytes > 0 {
			amount, unit = float64(r.bytes)/miB, " MiB/s"
		}
		t.unit = unit
		t.rates = append(t.rates, amount/elapsed.Seconds())
		t.latencies = append(t.latencies, latencies...)
		for i := range timed {
			t.cpu[i] += timed[i].cpu
			t.peak[i] = max(t.peak[i], timed[i].peak, following[i].peak)
		}
	}
	return settle(s)
}
