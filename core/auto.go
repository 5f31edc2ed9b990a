package core

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// auto is R-SPIDER with no constant to choose. A cycle starts from the exact
// gradient, and then follows the paper's estimator for as long as that is worth
// more than its error, which the two halves of each batch measure. Steps are
// preconditioned, and bounded in length instead of normalised. When cycles gain
// little the batch doubles, until a cycle is a single exact step.
//
// What the exact gradients reveal of the curvature is kept, by the oracle if it
// is a [Refiner] and by [lbfgs] otherwise. Either way the loss never rises from
// one snapshot to the next, and the answer is the last snapshot.
type auto struct {
	Best   vector  // the last snapshot's point, once Prev no longer is
	Gap    float64 // its estimated relative gap
	Radius float64 // bounds the length of a step

	Steps    int     // since the snapshot
	Sampling bool    // the next round is an S₂, not a snapshot
	Noise    float64 // the estimator's squared error, preconditioned
	Signal   float64 // the same measure of the snapshot's gradient

	Memory lbfgs
}

func newAuto(p Problem) method {
	if p.Rows == 0 {
		return &online{}
	}
	return &auto{}
}

// firstBatch returns the |S₂| that auto starts with: that of Theorem 1 at n₀ = 1.
func (r *run) firstBatch() int {
	return r.rows(cmp.Or(float64(r.Given.Batch), max(4*r.rootRows(), float64(r.problem.MinBatch))))
}

func (a *auto) step(r *run) error {
	if a.Sampling {
		if err := a.sample(r); err != nil || !a.Sampling {
			return err
		}
	} else if err := a.snapshot(r); err != nil || r.Status.Converged {
		return err
	}
	return a.move(r)
}

func (a *auto) snapshot(r *run) error {
	if r.Status.Snapshots == 0 {
		a.Radius, r.Tuned.Batch, r.Status.Batch = 1, r.firstBatch(), r.firstBatch()
	}
	var gap float64
	var err error
	if refiner, ok := r.problem.Oracle.(Refiner); ok {
		gap, err = refine(r, refiner)
	} else {
		gap, err = a.Memory.snapshot(r, a.Steps, &a.Radius)
	}
	if err != nil {
		return err
	}
	if !finite(r.Status.Loss + r.Status.GradientNorm) {
		return r.diverged("the loss is not finite")
	}
	if a.Noise != 0 && (a.Steps < 2 || gap > a.Gap/4) {
		r.Status.Batch = r.rows(2 * float64(r.Status.Batch))
	}
	if a.Gap, a.Steps, a.Noise = gap, 0, 0; a.sampled(r) {
		a.Signal = a.measure(r, r.V)
	}
	r.Status.Converged = gap <= r.Given.Tolerance
	return nil
}

func refine(r *run, refiner Refiner) (gap float64, err error) {
	loss, gap, err := refiner.Refine(r.X, r.V, max(r.Given.Tolerance, 0))
	if err == nil {
		r.record(loss)
	}
	return gap, err
}

// sample updates the estimator from two half batches, and ends the cycle if the
// estimate is no longer to be trusted.
func (a *auto) sample(r *run) error {
	carry, err := r.transport()
	if err != nil {
		return err
	}
	g := r.scratch(4)
	if _, err := r.problem.Oracle.Gradients(g, [][]float64{r.X, r.Prev}, half(r.Status.Batch)); err != nil {
		return err
	}
	first, second := difference(g[0], g[1], carry), difference(g[2], g[3], carry)
	carry(r.V)
	floats.AddScaled(r.V, 0.5, first)
	floats.AddScaled(r.V, 0.5, second)
	a.Noise += a.measure(r, floats.SubTo(g[1], first, second)) / 4

	signal := a.measure(r, r.V)
	a.Sampling = a.Noise < signal && signal < 4*a.Signal // false for NaN
	return nil
}

func (a *auto) move(r *run) error {
	trusted := a.Steps == 0 || a.Noise <= a.measure(r, r.V)/2
	if a.Steps == 1 {
		a.Best = append(a.Best[:0], r.Prev...)
	}
	for {
		a.Memory.direction(r, r.H)
		length := r.norm(r.H)
		err := r.move(-min(1, a.Radius/cmp.Or(length, 1)), r.H)
		if err == nil {
			break
		}
		if a.Radius = min(a.Radius, length) / 4; !finite(length) || a.Radius == 0 {
			return r.diverged(err.Error())
		}
	}
	a.Steps++
	a.Sampling = a.sampled(r) && trusted && 2*a.Steps*r.Status.Batch <= r.problem.Rows
	a.Memory.moved(r, a.Sampling || a.Steps > 1)
	return nil
}

// sampled reports whether cycles use S₂ batches at all. They must be much
// cheaper than a pass, and the steps need a known scale.
func (a *auto) sampled(r *run) bool {
	return 8*r.Status.Batch <= r.problem.Rows && (r.preconditioned() || len(a.Memory.Pairs) > 0)
}

// measure returns the squared length of v under the preconditioner. It uses the
// first scratch vector.
func (a *auto) measure(r *run, v []float64) float64 {
	scaled := r.scratch(1)[0]
	copy(scaled, v)
	r.precondition(scaled)
	return math.Abs(r.inner(v, scaled))
}

func (r *run) preconditioned() bool {
	_, ok := r.problem.Oracle.(Preconditioner)
	return ok
}

func (r *run) precondition(v []float64) {
	if p, ok := r.problem.Oracle.(Preconditioner); ok {
		p.Precondition(r.X, v)
	}
}

func (a *auto) cost(r *run) int {
	if a.Sampling {
		return 4 * half(r.Status.Batch)
	}
	return r.problem.Rows
}

func (a *auto) result(r *run) []float64 {
	switch a.Steps {
	case 0:
		return r.X
	case 1:
		return r.Prev
	}
	return a.Best
}

func half(batch int) int { return (batch + 1) / 2 }
