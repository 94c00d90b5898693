package main

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	objectSize = 100 * kiB
	// hotObjects fit well within the bridge's default cache of 32 MiB, and leastLargeSize is far beyond it.
	hotObjects     = 100
	leastLargeSize = 96 * miB
	// checkedWrites is how many objects of a round are looked at afterwards.
	checkedWrites = 16
	listingPage   = 1000
	// coldWarmUpLaps is there because seeding ends with a restart, and V8 takes thousands of reads to compile their path.
	coldWarmUpLaps = 16
	// publicAddress is only ever named in a header, as a reverse proxy would. Every connection is over loopback.
	publicAddress = "93.184.216.34"
)

func sample(objects []object) []object { return objects[max(0, len(objects)-checkedWrites):] }

func writeRound(s server, objects []object, write func(object) error) round {
	return round{
		run:   func() ([]time.Duration, error) { return cycle(objects, len(objects), write) },
		after: func() error { return each(sample(objects), s.get) },
	}
}

func putUntilAnswered(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		return l.plan(count, func(count int) round {
			return writeRound(s, newObjects(count, objectSize, gotosocialKey), s.put)
		}), nil
	}
}

func putUntilStored(count int, shape keyShape) workload {
	return func(l *lab, s server) ([]round, error) {
		return l.plan(count, func(count int) round {
			r := writeRound(s, newObjects(count, objectSize, shape), s.put)
			write := r.run
			r.run = func() ([]time.Duration, error) {
				latencies, err := write()
				if err != nil {
					return nil, err
				}
				return latencies, s.catchUp()
			}
			return r
		}), nil
	}
}

func putMultipart(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		return l.plan(count, func(count int) round {
			return writeRound(s, newObjects(count, objectSize, gotosocialKey), s3Of(s).putMultipart)
		}), nil
	}
}

func putLarge(l *lab, s server) (rounds []round, err error) {
	for i, o := range newObjects(l.rounds, l.scaled(giB), gotosocialKey) {
		r := writeRound(s, []object{o}, s.put)
		r.bytes = o.size
		if i > 0 {
			// Reading back takes as long as the round, so only the first is checked.
			r.after = nil
		}
		rounds = append(rounds, r)
	}
	return rounds, nil
}

func getLarge(l *lab, s server) ([]round, error) {
	objects := newObjects(1, max(l.scaled(giB), leastLargeSize), gotosocialKey)
	r := fromNode(s, objects[0].size, func() ([]time.Duration, error) { return cycle(objects, 1, s.get) })
	r.bytes = objects[0].size
	return slices.Repeat([]round{r}, l.rounds), s.seed(objects)
}

// getCold reads no object twice, but for those of the warm-up.
func getCold(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		var all []object
		rounds := l.plan(count, func(count int) round {
			objects := newObjects(count, objectSize, gotosocialKey)
			isWarmUp := all == nil
			all = append(all, objects...)
			if isWarmUp {
				return round{run: func() ([]time.Duration, error) { return cycle(objects, count*coldWarmUpLaps, s.get) }}
			}
			return fromNode(s, count*objectSize, func() ([]time.Duration, error) { return cycle(objects, count, s.get) })
		})
		return rounds, s.seed(all)
	}
}

// fromNode is a round that fails unless a bridge needed that many bytes from its node.
func fromNode(s server, bytes int, run func() ([]time.Duration, error)) round {
	b, isBridge := s.(*bridge)
	if !isBridge {
		return round{run: run}
	}
	var earlier float64
	return round{
		run: run,
		before: func() (err error) {
			earlier, err = b.readFromNode()
			return err
		},
		after: func() error {
			now, err := b.readFromNode()
			if err == nil && now-earlier < float64(bytes) {
				err = fmt.Errorf("only %.0f of %d bytes came from the node", now-earlier, bytes)
			}
			return err
		},
	}
}

func (l *lab) planCycles(objects []object, count int, call func(object) error) []round {
	return l.plan(count, func(count int) round {
		return round{run: func() ([]time.Duration, error) { return cycle(objects, count, call) }}
	})
}

func getHot(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		objects := newObjects(hotObjects, objectSize, gotosocialKey)
		if err := each(objects, s.put); err != nil {
			return nil, err
		}
		if err := s.catchUp(); err != nil {
			return nil, err
		}
		return l.planCycles(objects, count, s.get), each(objects, s.get)
	}
}

func head(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		objects := newObjects(hotObjects, objectSize, gotosocialKey)
		return l.planCycles(objects, count, s3Of(s).head), each(objects, s.put)
	}
}

// redirect is a public browser with a presigned URL, which never follows the redirect.
func redirect(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		b := s.(*bridge)
		gateway := "http://" + b.gateway
		if err := b.restart("GATEWAY="+gateway, "IP_EXTRACTION=RightmostXForwardedFor"); err != nil {
			return nil, err
		}
		browse := func(o object) error {
			request := b.request("GET", "/"+o.key, nil)
			rootKey.presign(request, time.Hour, time.Now())
			request.Header.Set("X-Forwarded-For", publicAddress)
			return send(b.connections, request, http.StatusTemporaryRedirect, func(response *http.Response) error {
				if location := response.Header.Get("Location"); !strings.HasPrefix(location, gateway+"/ipfs/") {
					return fmt.Errorf("got the location %q", location)
				}
				return nil
			})
		}

		objects := newObjects(hotObjects, objectSize, gotosocialKey)
		if err := each(objects, b.put); err != nil {
			return nil, err
		}
		if err := b.catchUp(); err != nil {
			return nil, err
		}
		// The bridge may send bytes until the gateway has shown that it has the object. The rounds allow no such answer.
		for _, o := range objects {
			browse(o)
		}
		return l.planCycles(objects, count, browse), nil
	}
}

func list(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		objects := newObjects(listingPage, kiB, gotosocialKey)
		var keys []string
		for _, o := range objects {
			keys = append(keys, o.key)
		}
		slices.Sort(keys)
		return l.planCycles(objects, count, func(object) error { return s3Of(s).list(keys) }), each(objects, s.put)
	}
}

func remove(count int) workload {
	return func(l *lab, s server) ([]round, error) {
		return l.plan(count, func(count int) round {
			objects := newObjects(count, objectSize, gotosocialKey)
			return round{
				before: func() error { return each(objects, s.put) },
				run:    func() ([]time.Duration, error) { return cycle(objects, count, s3Of(s).delete) },
				after:  func() error { return each(sample(objects), s3Of(s).checkGone) },
			}
		}), nil
	}
}
