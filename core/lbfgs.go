package core

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rspider-go/rspider/manifold"
)

// lbfgs is the memory of [auto] for a loss of no special form: limited-memory
// BFGS pairs, and the guard that undoes a cycle which raised the loss. Pairs
// come from exact gradients only, one a cycle; sampled ones mislead it.
type lbfgs struct {
	Anchor anchor
	Pairs  []pair  // oldest first
	Open   pair    // this cycle's: the steps so far, and the gradient at its start
	Behind bool    // the pairs have yet to follow the last step
	Gain   float64 // how far the last accepted cycle lowered the loss
	Scale  float64 // the first loss, against which a loss near zero is judged

	Gaps     [5]float64 // the last estimates, newest first
	Flattest float64    // the least gradient norm so far
	Idle     int        // snapshots in a row that lowered neither that nor the loss
}

// pair is a step S and the change Y of the gradient over it.
type pair struct{ S, Y vector }

const (
	pairsKept = 10

	// shortestStep is the radius below which steps are lost in rounding.
	shortestStep = 1e-15

	// mostIdle snapshots in a row mean that rounding has the last word.
	mostIdle = 30
)

// snapshot takes the exact gradient after a cycle of so many steps, accepts or
// undoes the cycle, adapts the radius, and estimates the relative gap.
func (m *lbfgs) snapshot(r *run, steps int, radius *float64) (gap float64, err error) {
	var carry manifold.Transport
	if m.Behind {
		if carry, err = r.transport(); err != nil {
			return 0, err
		}
	}
	loss, err := r.gradient(r.problem.Rows)
	if err != nil {
		return 0, err
	}

	switch {
	case m.Anchor.X == nil:
		m.Open, m.Scale, m.Gain = pair{r.zeros(), r.zeros()}, math.Abs(loss), math.MaxFloat64
	case m.Anchor.rejects(loss, r.norm(r.V)):
		if !m.Behind { // the pairs went along, and cannot come back
			m.Pairs = nil
		}
		m.Anchor.restore(r)
		loss = m.Anchor.Loss
		if steps == 1 {
			*radius = min(*radius, r.lastLength())
		}
		*radius /= 4
	default:
		if m.Behind {
			m.follow(r, carry)
		}
		m.close(r)
		m.Gain = m.Anchor.Loss - loss
		*radius = max(*radius, 2*r.lastLength())
	}
	m.Anchor.set(r, loss)
	m.Behind = false
	clear(m.Open.S)
	copy(m.Open.Y, r.V)
	r.record(loss)

	if m.Idle++; m.Flattest == 0 || r.Status.GradientNorm < m.Flattest/2 {
		m.Flattest, m.Idle = r.Status.GradientNorm, 0
	} else if m.Gain > 1e-12*math.Abs(loss) {
		m.Idle = 0
	}
	if *radius < shortestStep || m.Idle >= mostIdle || r.Status.GradientNorm == 0 {
		*radius = max(*radius, shortestStep)
		return 0, nil
	}
	// The predicted decrease runs low in flat directions that the pairs have
	// not met, so the last cycle's real gain must be small as well.
	direction := r.scratch(1)[0]
	m.direction(r, direction)
	predicted := max(r.inner(r.V, direction), m.Gain/10-1e-13*math.Abs(loss))
	gap = min(predicted/max(math.Abs(loss), 1e-12*m.Scale, math.SmallestNonzeroFloat64), math.MaxFloat64)

	// Without a preconditioner such a direction shows only once the steep ones have
	// settled, so a small gap is believed only when it has lasted.
	copy(m.Gaps[1:], m.Gaps[:])
	if m.Gaps[0] = gap; gap <= r.Given.Tolerance && !r.preconditioned() {
		return slices.Max(m.Gaps[:]), nil
	}
	return gap, nil
}

// moved notes a step. The pairs follow it at once if they are needed at its
// end. Otherwise they wait for the guard's verdict, and survive a rejection.
func (m *lbfgs) moved(r *run, now bool) {
	if m.Anchor.X == nil {
		return
	}
	if m.Behind = !now; now {
		m.follow(r, r.carry)
	}
}

func (m *lbfgs) follow(r *run, carry manifold.Transport) {
	floats.Add(m.Open.S, r.H)
	carry(m.Open.S)
	carry(m.Open.Y)
	for _, p := range m.Pairs {
		carry(p.S)
		carry(p.Y)
	}
}

// close completes the cycle's pair, and keeps it if its curvature is positive.
// A vector transport can spoil older pairs, so those are checked again.
func (m *lbfgs) close(r *run) {
	floats.SubTo(m.Open.Y, r.V, m.Open.Y)
	m.Pairs = append(m.Pairs, m.Open)
	m.Open = pair{}
	m.Pairs = slices.DeleteFunc(m.Pairs, func(p pair) bool {
		if r.inner(p.S, p.Y) > 1e-10*r.norm(p.S)*r.norm(p.Y) {
			return false
		}
		m.Open = p
		return true
	})
	if len(m.Pairs) > pairsKept {
		m.Open, m.Pairs = m.Pairs[0], m.Pairs[1:]
	}
	if m.Open.S == nil {
		m.Open = pair{r.zeros(), r.zeros()}
	}
}

// direction sets d to the estimated inverse Hessian times V, by the two-loop
// recursion. With no pair and no preconditioner nothing gives a scale, and d
// has length 1.
func (m *lbfgs) direction(r *run, d []float64) {
	copy(d, r.V)
	var weights, curvatures [pairsKept]float64
	for i, p := range slices.Backward(m.Pairs) {
		curvatures[i] = r.inner(p.S, p.Y)
		weights[i] = r.inner(p.S, d) / curvatures[i]
		floats.AddScaled(d, -weights[i], p.Y)
	}
	r.precondition(d)
	if last := len(m.Pairs) - 1; last >= 0 {
		y := r.scratch(2)[1]
		copy(y, m.Pairs[last].Y)
		r.precondition(y)
		floats.Scale(curvatures[last]/r.inner(m.Pairs[last].Y, y), d)
	} else if length := r.norm(d); !r.preconditioned() && length > 0 {
		floats.Scale(1/length, d)
	}
	for i, p := range m.Pairs {
		floats.AddScaled(d, weights[i]-r.inner(p.Y, d)/curvatures[i], p.S)
	}
}
