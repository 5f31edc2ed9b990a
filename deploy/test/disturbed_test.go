package deploy

import (
	"encoding/json"
	"maps"
	"net/http"
	"regexp"
	"strconv"
	"testing"

	"k8s.io/apimachinery/pkg/util/intstr"
)

const (
	passes = "600" // about 7,700 rounds

	// crawl is the coordinator's CPU limit, in millicores, while the disturbances
	// last. It makes a run of seconds outlast them, even on an idle machine.
	crawl = 40
)

// testDisturbed takes one run through every disturbance. Each is followed by a wait
// for further rounds of training, which fails if the run is over.
func testDisturbed(t *testing.T, broker string) {
	want := trainAlone(t, "--algorithm=spider-a", "--tol=0", "--max-passes="+passes)
	c := newCluster(t, render(t, example), broker)
	maps.Copy(c.manifests.settings(t), map[string]string{
		"RSPIDER_ALGORITHM": "spider-a", "RSPIDER_TOL": "0", "RSPIDER_MAX_PASSES": passes, "RSPIDER_CHECKPOINT_EVERY": "1s",
	})

	// Pods start in any order. Here the broker's name does not even resolve yet.
	first, second := c.start("worker"), c.start("worker")
	coordinator := c.start("coordinator", cpuLimit(crawl))
	first.livesUnready(t)
	coordinator.livesUnready(t)
	nats := c.start("nats", asService)
	for _, p := range []pod{nats, coordinator, first, second} {
		p.passesProbes(t)
	}
	coordinator.advances(t, "the start", 2)

	docker(t, "network", "disconnect", c.network, string(first.container))
	coordinator.advances(t, "a worker was cut off", 1)
	docker(t, "network", "connect", c.network, string(first.container))
	coordinator.advances(t, "it was connected again", 2)

	second.kill(t)
	coordinator.advances(t, "a worker was killed", 1)
	second = c.start("worker")
	coordinator.advances(t, "it was replaced", 2)

	docker(t, "network", "disconnect", c.network, string(nats.container))
	first.livesUnready(t)
	second.livesUnready(t)
	docker(t, "network", "connect", "--alias=nats", c.network, string(nats.container))
	coordinator.advances(t, "the broker was cut off and connected again", 2)

	saved := coordinator.awaitTraining(t, "a checkpoint", func(s status) bool { return s.CheckpointRound > 0 }).CheckpointRound
	// With the broker goes the checkpoint's only copy, unless its volume holds it.
	coordinator.kill(t)
	nats.kill(t)
	c.start("nats", asService)
	coordinator = c.start("coordinator", cpuLimit(crawl))
	coordinator.advances(t, "the coordinator and the broker were killed and replaced", 2)
	if round := coordinator.resumedAt(t); round < saved {
		t.Errorf("the new coordinator began at round %d, after a checkpoint of round %d", round, saved)
	}

	docker(t, "update", cpuLimit(coordinator.spec.Resources.Limits.Cpu().MilliValue()), string(coordinator.container))
	for _, p := range []pod{coordinator, first, second} {
		p.exits(t, 0)
	}
	got := coordinator.model(t, "/result/digits")
	got.equals(t, want)
	got.matchesSVD(t, 1e-9)
}

// status is a part of the coordinator's /status.json.
type status struct {
	State           string `json:"state"`
	Round           int    `json:"round"`
	CheckpointRound int    `json:"checkpoint_round"`
	Workers         []struct {
		State  string `json:"state"`
		Shards int    `json:"shards"`
	} `json:"workers"`
}

func (s status) working() (count int) {
	for _, w := range s.Workers {
		if w.State == "working" && w.Shards > 0 {
			count++
		}
	}
	return count
}

func (p pod) awaitTraining(t *testing.T, what string, holds func(status) bool) (s status) {
	t.Helper()
	await(t, what, func() bool {
		code, body := get(p.url(t, portNumber(p.spec, intstr.FromString("http"))) + "/status.json")
		s = status{}
		return code == http.StatusOK && json.Unmarshal(body, &s) == nil && s.State == "training" && holds(s)
	})
	return s
}

// advances waits until a coordinator has so many workers, and makes rounds with them.
func (p pod) advances(t *testing.T, after string, workers int) {
	t.Helper()
	from := p.awaitTraining(t, strconv.Itoa(workers)+" working after "+after, func(s status) bool { return s.working() == workers })
	to := p.awaitTraining(t, "rounds after "+after, func(s status) bool { return s.working() == workers && s.Round > from.Round })
	t.Logf("round %d, with %d working, after %s", to.Round, workers, after)
}

// resumedAt returns the round that a coordinator carried on from, or 0.
func (p pod) resumedAt(t *testing.T) int {
	t.Helper()
	found := regexp.MustCompile(`resuming from a checkpoint.*"round": (\d+)`).FindStringSubmatch(p.log(t))
	if found == nil {
		return 0
	}
	round, err := strconv.Atoi(found[1])
	check(t, err)
	return round
}
