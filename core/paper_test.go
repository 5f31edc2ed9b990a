package core_test

// These tests hold the code to the statements of Zhou, Yuan and Feng (2019).

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rspider-go/rspider/core"
	"github.com/rspider-go/rspider/manifold"
)

func mustStep(t *testing.T, opt *core.Optimizer, steps int) {
	t.Helper()
	for range steps {
		if err := opt.Step(); err != nil {
			t.Fatal(err)
		}
	}
}

func norm(v []float64) float64 { return floats.Norm(v, 2) }

func TestSchedulesOfTheorems1And2(t *testing.T) {
	for _, c := range []struct {
		name                    string
		rows                    int
		epsilon, n0             float64
		snapshot, batch, period int
	}{
		// σ = 2. Theorem 1: s = min(n, 16σ²/ε²), |S₂| = 4√s/n₀, p = n₀√s.
		{"s = n", 2500, 0.01, 2, 2500, 100, 100},
		{"s = 16σ²/ε²", 2500, 0.4, 5, 400, 16, 100},
		{"the largest n₀", 2500, 0.4, 80, 400, 1, 1600},
		// Theorem 2: |S₁| = 64σ²/ε², |S₂| = 4σ/εn₀, p = σn₀/ε.
		{"online", 0, 0.1, 4, 25600, 20, 80},
	} {
		k := pca(2500)
		p := k.problem()
		p.Rows = c.rows
		opt, err := core.New(p, k.start, core.Settings{Algorithm: core.Spider, Epsilon: c.epsilon, N0: c.n0, Sigma: 2, Lipschitz: 1e3, Tolerance: -1})
		if err != nil {
			t.Fatal(err)
		}
		mustStep(t, opt, 1+c.period+1)
		first := c.snapshot
		if first == c.rows {
			first = core.All // the exact gradient, not n draws
		}
		if want := slices.Concat([]int{first}, slices.Repeat([]int{c.batch}, c.period-1), []int{first}); !slices.Equal(k.sizes, want) {
			t.Errorf("%s: %d batches, starting %v; want %d, starting %v", c.name, len(k.sizes), k.sizes[:2], len(want), want[:2])
		}
	}
}

// follower repeats line 7 of Algorithm 1 from what the oracle is asked and answers,
// and so knows each v_k without looking inside the optimiser.
type follower struct {
	m    manifold.Geodesic
	x, v []float64
}

func (f *follower) spy(points, dst [][]float64, _ int) {
	if len(points) == 2 {
		h, y := make([]float64, len(f.x)), make([]float64, len(f.x))
		_ = f.m.Log(h, points[1], points[0])
		carry, _ := f.m.Exp(y, points[1], h)
		floats.SubTo(f.v, dst[1], f.v)
		carry(f.v)
		floats.SubTo(f.v, dst[0], f.v)
	} else {
		f.v = slices.Clone(dst[0])
	}
	f.x = slices.Clone(points[0])
}

// eachStep checks every step against x_{k+1} = Exp(−η v/‖v‖), for the η given.
func eachStep(t *testing.T, k *task, opt *core.Optimizer, steps int, eta func(k int, v float64) float64) (worst float64) {
	t.Helper()
	m := manifold.Grassmann{Rank: 2, Width: 8}
	f := &follower{m: m}
	k.spy = f.spy
	h := make([]float64, m.Size())
	for i := range steps {
		mustStep(t, opt, 1)
		if err := m.Log(h, f.x, opt.Point()); err != nil {
			t.Fatal(err)
		}
		want := eta(i, norm(f.v))
		floats.AddScaled(h, want/norm(f.v), f.v)
		worst = max(worst, norm(h)/want)
	}
	return worst
}

func theorem1(epsilon, lipschitz, n0 float64) func(int, float64) float64 {
	return func(_ int, v float64) float64 { return min(epsilon/(2*lipschitz*n0), v/(4*lipschitz*n0)) }
}

func TestAStepHasTheLengthEta(t *testing.T) {
	k := pca(400)
	opt := k.begin(t, core.Settings{Algorithm: core.Spider, Epsilon: 0.1, N0: 1.5, Sigma: 3, Lipschitz: 2, Tolerance: -1})
	mustStep(t, opt, 1)
	if off := eachStep(t, k, opt, 400, theorem1(0.1, 2, 1.5)); !(off < 1e-6) || opt.Status().GradientNorm > 0.2 {
		t.Errorf("spider: steps are off by %.2g of their length, and reached both terms of the minimum: %v", off, opt.Status().GradientNorm < 0.2)
	}

	k = pca(400)
	opt = k.begin(t, core.Settings{Algorithm: core.SpiderA, Step: 0.05, Decay: 0.8, Period: 10})
	mustStep(t, opt, 1)
	if off := eachStep(t, k, opt, 100, func(i int, _ float64) float64 { return 0.05 * math.Pow(0.8, float64(i/10)) }); !(off < 1e-6) {
		t.Errorf("spider-a: steps are off by %.2g of their length", off)
	}
}

// withoutTransport leaves old gradients where they were.
type withoutTransport struct{ manifold.Grassmann }

func (m withoutTransport) Exp(y, x, h []float64) (manifold.Transport, error) {
	_, err := m.Grassmann.Exp(y, x, h)
	return func([]float64) {}, err
}

func TestLeavingOutTheTransportIsNoticed(t *testing.T) {
	k := pca(400)
	p := k.problem()
	p.Manifold = withoutTransport{manifold.Grassmann{Rank: 2, Width: 8}}
	opt, err := core.New(p, k.start, core.Settings{Algorithm: core.Spider, Epsilon: 0.1, N0: 1.5, Sigma: 3, Lipschitz: 2, Tolerance: -1})
	if err != nil {
		t.Fatal(err)
	}
	mustStep(t, opt, 1)
	if off := eachStep(t, k, opt, 150, theorem1(0.1, 2, 1.5)); off < 1e-4 {
		t.Errorf("steps are off by only %.2g, so TestAStepHasTheLengthEta would not notice", off)
	}
}

// Lemma 1: E‖v_k − ∇f(x_k)‖² ≤ σ²/|S₁| + L²/|S₂| · Σ d²(x_i, x_{i+1}). In least squares
// both constants are exact: σ² is the variance of a row's gradient at x₀, and L² the
// largest eigenvalue of the mean of ‖a‖² a aᵀ. The step of Theorem 1 reveals v itself.
func TestLemma1(t *testing.T) {
	const n, draws, period, batch, scale = 300, 400, 12, 4, 8.0
	for _, snapshot := range []int{n, 200} {
		var squaredError, path float64
		k := regression(n, 1)
		for k.seed = range draws {
			opt := k.begin(t, core.Settings{
				Algorithm: core.Spider, SnapshotBatch: snapshot, Batch: batch, Period: period, Tolerance: -1,
				Epsilon: 1e3, N0: 1, Sigma: 1e3, Lipschitz: scale / 4, // η = ‖v‖/scale
			})
			mustStep(t, opt, 1)
			for i := range period {
				before := slices.Clone(opt.Point())
				mustStep(t, opt, 1)
				v := floats.SubTo(make([]float64, 6), before, opt.Point())
				if i < period-1 {
					path += floats.Dot(v, v) / draws
				} else {
					_, exact := k.exact(before)
					floats.AddScaled(exact, -scale, v)
					squaredError += floats.Dot(exact, exact) / draws
				}
			}
		}
		sigma2, lipschitz2 := regressionConstants(k)
		bound := lipschitz2 / batch * path
		if snapshot < n {
			bound += sigma2 / float64(snapshot)
		}
		// Here the bound is nearly tight, so an estimator that cheats shows too.
		if !(squaredError <= bound && squaredError > bound/3) {
			t.Errorf("|S₁| = %d: the mean squared error is %.3g, and the bound %.3g", snapshot, squaredError, bound)
		}
	}
}

// Theorem 3: after stage t the gap is at most Δ/4ᵗ, with the batches that it states.
func TestTheorem3(t *testing.T) {
	const n, stages, runs = 900, 8, 5
	gaps := make([]float64, stages+1)
	k := regression(n, 2)
	sigma2, lipschitz2 := regressionConstants(k)
	first, _ := k.exact(k.start)
	delta, tau := first-k.optimum, 1/(2*eigenvalues(k, func([]float64) float64 { return 1 })[0])
	epsilon0 := math.Sqrt(delta) / (2 * math.Sqrt(tau))
	for k.seed = range runs {
		opt := k.begin(t, core.Settings{
			Algorithm: core.GDSpider, Lipschitz: math.Sqrt(lipschitz2), Sigma: math.Sqrt(sigma2), Delta: delta, Tau: tau, N0: 2,
			Epsilon: epsilon0 / (1 << stages),
		})
		mustStep(t, opt, 1)
		for stage, i, v := 1, 0, 0.0; !opt.Status().Converged; i++ {
			epsilon := epsilon0 / math.Pow(2, float64(stage-1))
			s := min(n, 32*sigma2/(epsilon*epsilon))
			period, want := math.Ceil(2*math.Sqrt(s)), math.Ceil(s)
			if i%int(period) != 0 {
				want = 2 * math.Ceil(min(8*2*math.Sqrt(s)*v*v/(4*epsilon*epsilon), n))
			}
			before, spent := slices.Clone(opt.Point()), k.evaluations
			if mustStep(t, opt, 1); float64(k.evaluations-spent) != want {
				t.Fatalf("stage %d, iteration %d: %d evaluations, want %v", stage, i, k.evaluations-spent, want)
			}
			// η = ‖v‖/2Ln₀, and a stage ends without a step.
			if v = 4 * math.Sqrt(lipschitz2) * floats.Distance(before, opt.Point(), 2); v == 0 {
				loss, _ := k.exact(before)
				gaps[stage], stage, i = gaps[stage]+(loss-k.optimum)/runs, stage+1, -1
			}
		}
	}
	for stage := 1; stage <= stages; stage++ {
		if bound := delta / math.Pow(4, float64(stage)); !(gaps[stage] > 0 && gaps[stage] <= bound) {
			t.Errorf("after stage %d the mean gap is %.3g, and Δ/4ᵗ is %.3g", stage, gaps[stage], bound)
		}
	}
}

func TestCostIsWhatAStepAsksFor(t *testing.T) {
	for _, algorithm := range core.Algorithms() {
		k := pca(1500)
		opt := k.begin(t, core.Settings{Algorithm: algorithm, Tolerance: -1})
		for step := range 120 {
			promised, before := opt.Cost(), k.evaluations
			mustStep(t, opt, 1)
			if spent := k.evaluations - before; spent != promised && (step > 0 || spent != 0) {
				t.Fatalf("%s, step %d: %d evaluations, but %d were announced", algorithm, step, spent, promised)
			}
		}
	}
}

// Line 11 of Algorithm 1, with the 14Ln₀Δ/ε² iterations of Theorem 1.
func TestTheAnswerIsAUniformlyRandomIterate(t *testing.T) {
	const iterations, runs = 7, 1400
	counts, k := make([]float64, iterations), pca(30)
	for seed := range uint64(runs) {
		var iterates [][]float64
		k.spy = func(points, _ [][]float64, _ int) { iterates = append(iterates, slices.Clone(points[0])) }
		opt := k.begin(t, core.Settings{Algorithm: core.Spider, RandomIterate: true, Seed: seed, Lipschitz: 2, Delta: 0.25, Epsilon: 1, Sigma: 1})
		if mustStep(t, opt, 20); len(iterates) != iterations {
			t.Fatalf("%d iterations, want %d", len(iterates), iterations)
		}
		counts[slices.IndexFunc(iterates, func(x []float64) bool { return slices.Equal(x, opt.Point()) })]++
	}
	if want := float64(runs) / iterations; floats.Max(counts) > want+4*math.Sqrt(want) || floats.Min(counts) < want-4*math.Sqrt(want) {
		t.Errorf("the iterates were chosen %v times, want about %v each", counts, want)
	}
}

func TestEstimatesAreNearTheTrueConstants(t *testing.T) {
	k := regression(6000, 2)
	opt := k.begin(t, core.Settings{Algorithm: core.Spider})
	mustStep(t, opt, 1)
	sigma2, lipschitz2 := regressionConstants(k)
	s := opt.Settings()
	for name, ratio := range map[string]float64{"σ": s.Sigma / math.Sqrt(sigma2), "L": s.Lipschitz / math.Sqrt(lipschitz2)} {
		if !(ratio > 0.6 && ratio < 1.6) {
			t.Errorf("the estimate of %s is %.2f times the truth", name, ratio)
		}
	}
}
