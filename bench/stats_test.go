package main

import (
	"testing"
	"time"
)

func TestMedianAndSpread(t *testing.T) {
	for name, c := range map[string]struct{ got, want float64 }{
		"median of three": {median([]float64{9, 1, 2}), 2},
		"median of four":  {median([]float64{9, 1, 2, 4}), 3},
		"spread of one":   {spread([]float64{5}), 0},
		"spread of three": {spread([]float64{130, 80, 100}), 0.25},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %g, want %g", name, c.got, c.want)
		}
	}
}

func TestP99(t *testing.T) {
	for count, want := range map[int]time.Duration{1: 1, 50: 50, 100: 99, 1000: 990} {
		var latencies []time.Duration
		for i := count; i > 0; i-- {
			latencies = append(latencies, time.Duration(i))
		}
		if got := p99(latencies); got != want {
			t.Errorf("of %d: got %d, want %d", count, got, want)
		}
	}
}
