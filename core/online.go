package core

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// online is [Auto] on a stream, where there is no exact gradient to return to.
// Each batch serves as S₂ and, with the weight w = 2|S|/(rows so far + |S|), as
// part of an S₁ that never ends:
//
//	v_k = ∇f_S(x_k) − (1 − w) P(∇f_S(x_{k-1}) − v_{k-1})
//
// So v estimates the gradient of all rows so far, late ones weighing more, and
// its error falls as the root of their number. The run never converges: it ends
// with the stream.
type online struct {
	Rate float64 // the first step size; zero until known
	K    int
	Rows int
	Loss float64 // averaged like v
}

func (a *online) step(r *run) error {
	batch := a.batch(r)
	if a.Rate == 0 && !r.preconditioned() {
		e, err := r.estimate()
		if err == nil {
			a.Rate = e.safeStep(1, batch)
		}
		return err
	}

	points, carry := [][]float64{r.X}, func([]float64) {}
	if a.K > 0 {
		transport, err := r.transport()
		if err != nil {
			return err
		}
		points, carry = append(points, r.Prev), transport
	}
	g, loss, err := r.evaluate(batch, points...)
	if err != nil {
		return err
	}
	a.Rows, r.Tuned.Batch, r.Status.Batch = a.Rows+batch, batch, batch
	w := 2 * float64(batch) / float64(a.Rows+batch)
	if a.K > 0 {
		floats.Scale(1-w, floats.SubTo(g[1], g[1], r.V))
		difference(g[0], g[1], carry)
	}
	copy(r.V, g[0])
	a.K, a.Loss = a.K+1, a.Loss+w*(loss-a.Loss)
	if a.K%(1+a.K/16) == 0 { // a trace that grows as the logarithm of the stream
		r.record(a.Loss)
	}

	// Steps add error to v that only w removes, so they must shrink too.
	r.precondition(g[0])
	rate := cmp.Or(a.Rate, 1) * min(1, 8/math.Sqrt(float64(a.K)))
	if err := r.move(-min(rate, 1/cmp.Or(r.norm(g[0]), 1)), g[0]); err != nil {
		return r.diverged(err.Error())
	}
	return nil
}

// batch starts small, so that a short stream gets enough steps.
func (a *online) batch(r *run) int {
	return cmp.Or(r.Given.Batch, min(64+8*a.K, r.firstBatch()))
}

func (a *online) cost(r *run) int {
	if a.Rate == 0 && !r.preconditioned() {
		return r.estimateCost()
	}
	return min(a.K+1, 2) * a.batch(r)
}

func (a *online) result(r *run) []float64 { return r.X }
