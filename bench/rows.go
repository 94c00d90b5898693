package main

import "fmt"

type row struct {
	name    string
	measure func(*lab, *report) error
}

var (
	published = bridgeWith("pinbridge", "")
	draining  = bridgeWith("pinbridge", "", noRetention)
	sealed    = bridgeWith("pinbridge, sealed", "private")
	guest     = contender{name: "pinbridge", start: startGuestBridge}
	plainS3   = contender{"versitygw", versitygwPeer, startVersitygw}
	direct    = contender{"direct Kubo", kuboPeer, startKubo}
)

// Direct Kubo gets fewer writes than the bridge, to keep the run short. That leaves its folders smaller, in its favour.
var rows = []row{
	{"put", versus("PUT, a burst, until answered", 0.6, published, plainS3, putUntilAnswered(2000))},
	{"pinned-gotosocial", ratio("PUT until pinned and mirrored, GoToSocial's keys", 2.5,
		side{published, putUntilStored(800, gotosocialKey)}, side{direct, putUntilStored(128, gotosocialKey)})},
	{"pinned-mastodon", ratio("PUT until pinned and mirrored, Mastodon's keys", 2.5,
		side{published, putUntilStored(500, mastodonKey)}, side{direct, putUntilStored(96, mastodonKey)})},
	{"drained", ratio("PUT until the spool is empty, `SPOOL_RETENTION=0`", 1.5,
		side{draining, putUntilStored(500, gotosocialKey)}, side{direct, putUntilStored(128, gotosocialKey)})},
	{"multipart", versus("A small file by three multipart calls", 1.5, published, plainS3, putMultipart(2000))},
	{"get-hot", versus("GET of recently read objects", 2, published, plainS3, getHot(10_000))},
	{"get-cold", versus("GET from the node, cache cold", 0.7, published, direct, getCold(1000))},
	{"get-cold-rpc", versus("The same from an operator's node, by `RPC_ADDRESS`", noTarget, guest, direct, getCold(1000))},
	{"head", versus("HEAD", 2.5, published, plainS3, head(20_000))},
	{"redirect", ratio("A 307, against versitygw's HEAD", 2.5, side{published, redirect(20_000)}, side{plainS3, head(20_000)})},
	{"list", versus("A listing page of 1,000", 5, published, plainS3, list(64))},
	{"delete", versus("DELETE", 1.2, published, plainS3, remove(2000))},
	{"put-large", versus("PUT of 1 GiB, one client", 0.8, published, plainS3, putLarge)},
	{"get-large", versus("GET of 1 GiB from the node, one client", 1, published, direct, getLarge)},
	{"sealed-put", sealedVersusPublished("Sealed PUT until pinned", putUntilStored(400, gotosocialKey))},
	{"sealed-get-hot", sealedVersusPublished("Sealed GET of recently read objects", getHot(10_000))},
	{"sealed-get-cold", sealedVersusPublished("Sealed GET from the node, cache cold", getCold(1000))},
	{"pin-latency", measurePinLatency},
	{"idle", measureIdle},
	{"stampede", measureStampede},
	{"huge", measureHugeObject},
}

func bridgeWith(name, acl string, settings ...string) contender {
	return contender{name: name, start: func(l *lab) (server, error) { return startBridge(l, acl, settings...) }}
}

func startGuestBridge(l *lab) (server, error) {
	node, err := startKubo(l)
	if err != nil {
		return nil, err
	}
	return startBridgeOn(l, node.(*kubo), "")
}

// ratio is a row whose target is our rate as a multiple of theirs.
func ratio(work string, target float64, ours, theirs side) func(*lab, *report) error {
	return func(l *lab, r *report) error {
		tallies, err := l.compare(ours, theirs)
		if err == nil {
			r.addComparison(work, target, tallies)
		}
		return err
	}
}

func versus(work string, target float64, ours, theirs contender, w workload) func(*lab, *report) error {
	return ratio(work, target, side{ours, w}, side{theirs, w})
}

func sealedVersusPublished(work string, w workload) func(*lab, *report) error {
	// Two runs of the same work differ by some percent in peak memory.
	const rateTarget, sameMemory = 0.7, 1.1
	return func(l *lab, r *report) error {
		tallies, err := l.compare(side{sealed, w}, side{published, w})
		if err != nil {
			return err
		}
		r.addComparison(work, rateTarget, tallies)
		memory := float64(tallies[0].peak[0]) / float64(tallies[1].peak[0])
		r.addLimit(work+": peak memory", fmt.Sprintf("%.2f × published", memory), fmt.Sprintf("%g ×", sameMemory), memory <= sameMemory)
		return nil
	}
}
