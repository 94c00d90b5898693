package main

import (
	"math"
	"slices"
	"time"
)

type number interface{ ~int64 | ~float64 }

func median[N number](values []N) N {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// spread is half the range, as a share of the median.
func spread(values []float64) float64 {
	return (slices.Max(values) - slices.Min(values)) / 2 / median(values)
}

// p99 is the least latency that 99 in 100 do not exceed.
func p99(latencies []time.Duration) time.Duration {
	sorted := slices.Sorted(slices.Values(latencies))
	return sorted[int(math.Ceil(float64(len(sorted)*99)/100))-1]
}
