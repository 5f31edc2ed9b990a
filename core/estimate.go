package core

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// estimates are the constants of a problem, measured on small batches at X.
type estimates struct {
	loss, slope float64 // f and ‖∇f‖
	sigma       float64 // σ of Assumption 2
	lipschitz   float64 // L of Assumption 1, which bounds single rows
	curvature   float64 // the same for the mean of all rows; at most L
}

// probes is the number of rounds spent on σ, and again on L.
const probes = 8

func (r *run) probeRows() int {
	if r.problem.Rows == 0 {
		return 64
	}
	return min(64, 1+r.problem.Rows/64)
}

// estimateCost returns the per-row evaluations of estimate: two batches a
// round, at one point for σ and at two for L.
func (r *run) estimateCost() int { return probes * 6 * r.probeRows() }

// estimate measures the constants, and changes no state. Two independent means
// a and b of m rows give the variance of one row as m‖a − b‖²/2, and the square
// of its mean as ⟨a, b⟩. L is taken along the direction of greatest curvature,
// which a power iteration on differences of gradients finds.
func (r *run) estimate() (estimates, error) {
	var e estimates
	space, m := r.scratch(7), r.probeRows()
	g, direction, h, y := space[:4], space[4], space[5], space[6]

	clear(direction)
	for range probes {
		loss, err := r.problem.Oracle.Gradients(g[:2], [][]float64{r.X}, m)
		if err != nil {
			return e, err
		}
		e.loss += loss / probes
		floats.AddScaled(direction, 0.5/probes, g[0])
		floats.AddScaled(direction, 0.5/probes, g[1])
		floats.Sub(g[0], g[1])
		e.sigma += float64(m) * r.inner(g[0], g[0]) / 2 / probes
	}
	e.sigma, e.slope = math.Sqrt(e.sigma), r.norm(direction)

	const length = 1e-4
	squares, kept := 0.0, 0
	for i := range probes {
		size := r.norm(direction)
		if !(size > 0) {
			break
		}
		r.problem.Manifold.Project(r.X, floats.ScaleTo(h, length/size, direction))
		carry, err := r.advance(y, r.X, h)
		if err != nil {
			return e, r.diverged(err.Error())
		}
		if _, err := r.problem.Oracle.Gradients(g, [][]float64{y, r.X}, m); err != nil {
			return e, err
		}
		a, b := difference(g[0], g[1], carry), difference(g[2], g[3], carry)
		floats.Scale(0.5, floats.AddTo(direction, a, b))
		e.curvature = max(e.curvature, r.norm(direction)/length)
		if i >= 2 { // the first two only turn the direction
			mean := r.inner(a, b)
			floats.Sub(a, b)
			squares, kept = squares+mean+float64(m)*r.inner(a, a)/2, kept+1
		}
	}
	e.lipschitz = max(e.curvature, math.Sqrt(max(squares, 0)/float64(max(kept, 1)))/length)
	if !finite(e.loss + e.sigma + e.lipschitz) {
		return e, r.diverged("the loss is not finite at the starting point")
	}
	if e.lipschitz == 0 { // a flat loss: any step will do
		e.lipschitz, e.curvature = 1, 1
	}
	return e, nil
}

// delta estimates Δ = f(x₀) − f* from the floor of the loss. A smooth loss can
// fall by at least ‖∇f‖²/2L.
func (e estimates) delta(floor float64) float64 {
	return max(e.loss-floor, e.slope*e.slope/(2*e.lipschitz))
}

// safeStep returns a step size under which a recursive estimate stays near the
// gradient for a period: its error grows as step·L·√(period/batch).
func (e estimates) safeStep(period, batch int) float64 {
	return 1 / (e.curvature + e.lipschitz*math.Sqrt(float64(period)/float64(batch)))
}
