package core_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rspider-go/rspider/core"
	"github.com/rspider-go/rspider/internal/fault"
	"github.com/rspider-go/rspider/manifold"
)

// nearest is the oracle of one row, for the loss −⟨x, target⟩ on the sphere.
type nearest struct{ target []float64 }

func (o nearest) Gradients(dst, points [][]float64, _ int) (float64, error) {
	for i, g := range dst {
		manifold.Sphere{}.Gradient(points[i%len(points)], floats.ScaleTo(g, -1, o.target))
	}
	return -floats.Dot(points[0], o.target), nil
}

func Example() {
	problem := core.Problem{Manifold: manifold.Sphere{Width: 2}, Oracle: nearest{[]float64{3, 4}}, Rows: 1}
	opt, err := core.New(problem, []float64{1, 0}, core.Settings{})
	for err == nil && !opt.Status().Converged {
		err = opt.Step()
	}
	fmt.Printf("%.4f %v\n", opt.Point(), err)
	// Output: [0.6000 0.8000] <nil>
}

func tasks() []*task { return []*task{pca(1500), regression(1500, 2), procrustes(1500)} }

func TestEveryAlgorithmSolvesEveryProblemWithItsDefaults(t *testing.T) {
	t.Parallel()
	for _, algorithm := range core.Algorithms() {
		for _, retraction := range []bool{false, true} {
			for _, k := range tasks() {
				t.Run(fmt.Sprintf("%s/%s/retraction=%v", algorithm, k.name, retraction), func(t *testing.T) {
					t.Parallel()
					opt := k.begin(t, core.Settings{Algorithm: algorithm, Retraction: retraction})
					if err := k.run(opt, 500); err != nil {
						t.Fatal(err)
					}
					want := map[core.Algorithm]float64{core.Auto: 1e-8, core.Spider: 1e-3, core.SGD: 1e-2}[algorithm]
					if gap := k.gap(opt.Point()); !(gap <= max(want, 1e-6) && (algorithm != core.Auto || gap <= want)) {
						t.Errorf("the gap is %.2g after %.0f passes", gap, k.passes())
					}
				})
			}
		}
	}
}

func TestARestoredRunHasTheSameBits(t *testing.T) {
	t.Parallel()
	settings := []core.Settings{{Algorithm: core.Spider, RandomIterate: true}}
	for _, algorithm := range core.Algorithms() {
		settings = append(settings, core.Settings{Algorithm: algorithm, Tolerance: -1})
	}
	for _, s := range settings {
		t.Run(string(s.Algorithm), func(t *testing.T) {
			t.Parallel()
			const steps = 150
			plain, disturbed := pca(1500), pca(1500)
			want, got := plain.begin(t, s), disturbed.begin(t, s)
			for step := range steps {
				// Every step is first lost, and then made by an optimiser that has
				// only the bytes which were saved after that loss.
				calls := disturbed.calls
				disturbed.failAt = calls + 1
				if err := errors.Join(want.Step(), got.Step()); errors.Is(err, errLost) {
					saved, err := got.MarshalBinary()
					got, disturbed.calls = disturbed.begin(t, s), calls
					if err := errors.Join(err, got.UnmarshalBinary(saved), got.Step()); err != nil {
						t.Fatal(err)
					}
				} else if err != nil {
					t.Fatal(err)
				}
				if !slices.Equal(got.Point(), want.Point()) || got.Status() != want.Status() {
					t.Fatalf("step %d: %+v, want %+v", step, got.Status(), want.Status())
				}
			}
		})
	}
}

func TestAStateOfOtherSettingsIsRefused(t *testing.T) {
	k := pca(100)
	saved, err := k.begin(t, core.Settings{Seed: 1}).MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{"other seed": saved, "empty": nil, "cut": saved[:len(saved)/2]} {
		if k.begin(t, core.Settings{Seed: 2}).UnmarshalBinary(data) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

// The loss has steep walls around a small optimum, so a full step overshoots.
func TestAutoNeverLetsTheLossRise(t *testing.T) {
	k := regression(4000, 1e3)
	k.data.Scale(1e3, k.data)
	k.start, k.optimum = slices.Repeat([]float64{0.999}, 6), 1e6*k.optimum
	opt, last, overshoots := k.begin(t, core.Settings{}), math.Inf(1), 0
	k.spy = func(points, _ [][]float64, rows int) {
		if loss, _ := k.exact(points[0]); rows == core.All && loss > last*(1+1e-9) {
			overshoots++
		}
	}
	for !opt.Status().Converged && k.passes() < 400 {
		if err := opt.Step(); err != nil {
			t.Fatal(err)
		}
		loss, _ := k.exact(opt.Point())
		if loss > last*(1+1e-10) {
			t.Fatalf("the loss rose from %v to %v", last, loss)
		}
		last = loss
	}
	if gap := k.gap(opt.Point()); overshoots == 0 || !(gap < 1e-7) {
		t.Errorf("%d steps overshot, and the gap is %.2g after %.0f passes; want some, and 1e-7", overshoots, gap, k.passes())
	}
}

func TestAutoGrowsItsBatchOnHeavyTails(t *testing.T) {
	k := pca(20000)
	for i := 0; i < 20000; i += 997 {
		floats.Scale(60, k.data.RawRowView(i))
	}
	opt := k.begin(t, core.Settings{})
	if err := k.run(opt, 100); err != nil {
		t.Fatal(err)
	}
	if s := opt.Status(); !s.Converged || s.Batch <= opt.Settings().Batch {
		t.Errorf("%+v, from a batch of %d", s, opt.Settings().Batch)
	}
}

func TestAStreamIsNeverAskedForAllRows(t *testing.T) {
	t.Parallel()
	for _, algorithm := range []core.Algorithm{core.Auto, core.Spider, core.SpiderA, core.GDSpider, core.SGD} {
		t.Run(string(algorithm), func(t *testing.T) {
			t.Parallel()
			k := pca(5000)
			p := k.problem()
			p.Rows = 0
			opt, err := core.New(p, k.start, core.Settings{Algorithm: algorithm})
			if err == nil {
				err = k.run(opt, 600)
			}
			if gap := k.gap(opt.Point()); err != nil || slices.Contains(k.sizes, core.All) || !(gap < 2e-2) {
				t.Errorf("error %v, gap %.2g", err, gap)
			}
		})
	}
}

func TestADivergentStepSaysSo(t *testing.T) {
	t.Parallel()
	for _, s := range []core.Settings{
		{Algorithm: core.GD, Step: 50},
		{Algorithm: core.SVRG, Step: 50},
		{Algorithm: core.SRG, Step: 1e12},
		{Algorithm: core.SGD, Step: 1e3, Decay: 1e-9},
		{Algorithm: core.SpiderA, Step: 1e3, Decay: 1},
		{Algorithm: core.GDSpider, Lipschitz: 1e-3},
	} {
		for _, k := range []*task{pca(500), regression(500, 2)} {
			if err := k.run(k.begin(t, s), 2000); !errors.Is(err, core.ErrDiverged) || !strings.Contains(err.Error(), "give a --") {
				t.Errorf("%s on %s: got %v, want divergence with a cure", s.Algorithm, k.name, err)
			}
		}
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for want, s := range map[string]core.Settings{
		"no algorithm":           {Algorithm: "adam"},
		"does not use --step":    {Step: 0.1},
		"does not use --batch":   {Algorithm: core.GD, Batch: 5},
		"does not use --tau":     {Algorithm: core.Spider, Tau: 1},
		"give a positive number": {Algorithm: core.SGD, Step: math.NaN()},
		"would grow":             {Algorithm: core.SpiderA, Decay: 2},
		"below 1":                {Tolerance: 3},
		"[1, 4√s]":               {Algorithm: core.Spider, N0: 0.5},
		"in [1, 40]":             {Algorithm: core.Spider, N0: 41, Epsilon: 1e-6},
	} {
		k := pca(100)
		opt, err := core.New(k.problem(), k.start, s)
		if err == nil {
			err = opt.Step()
		}
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
	if err := (core.Settings{Algorithm: core.SVRG}).Check(true); !fault.IsInput(err) {
		t.Errorf("svrg on a stream: got %v, want bad input", err)
	}
}
