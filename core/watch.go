package core

import (
	"fmt"
	"math"
	"slices"
)

// watch follows the snapshots of a run, to tell when it has ended well or badly.
type watch struct {
	First, Best float64 // losses
	Steepest    float64 // the largest gradient norm
	Setbacks    int     // snapshots in a row that gave back much of the gain
}

// patience is how many setbacks in a row mean that a step is too long.
const patience = 10

// judge records a snapshot of one of the paper's methods, with V its gradient.
func (r *run) judge(loss float64, exact bool) error {
	r.record(loss)
	w, norm := &r.Watch, r.Status.GradientNorm
	if !finite(loss) || !finite(norm) {
		return r.diverged("the loss is no longer finite")
	}
	if r.Status.Snapshots == 1 {
		w.First, w.Best = loss, loss
	}
	w.Best, w.Steepest = min(w.Best, loss), max(w.Steepest, norm)
	if tol := r.Given.Tolerance; exact && tol > 0 && norm <= math.Sqrt(tol)*w.Steepest {
		r.Status.Converged = true
	}

	// Only a caller's own constants are blamed, and only for exact losses: the
	// defaults recover by themselves, and sampled losses rise by chance.
	w.Setbacks++
	if !rose(loss, w.Best+(w.First-w.Best)/10) || r.problem.Rows == 0 || !exact && r.Given.Algorithm != SGD {
		w.Setbacks = 0
	}
	if w.Setbacks >= patience && (r.Given.Step != 0 || r.Given.Lipschitz != 0) {
		return r.diverged(fmt.Sprintf("the loss is %.6g, and has stayed above its best of %.6g for %d snapshots", loss, w.Best, patience))
	}
	return nil
}

func (r *run) diverged(evidence string) error {
	cure := fmt.Sprintf("give a --step below %.3g", r.Tuned.Step)
	if r.Tuned.Step == 0 {
		cure = fmt.Sprintf("give a --lipschitz above %.3g", r.Tuned.Lipschitz)
	}
	if r.Given.Algorithm == Auto {
		return fmt.Errorf("%w: %s; check the data and the gradient of the loss", ErrDiverged, evidence)
	}
	return fmt.Errorf("%w: %s; %s, or use --algorithm auto", ErrDiverged, evidence, cure)
}

// anchor is the last exact snapshot that was accepted. A run returns to it when
// the steps since have raised the loss.
type anchor struct {
	X, Gradient vector
	Loss, Norm  float64
}

func (a *anchor) set(r *run, loss float64) {
	if a.X == nil {
		a.X, a.Gradient = slices.Clone(r.X), slices.Clone(r.V)
	}
	copy(a.X, r.X)
	copy(a.Gradient, r.V)
	a.Loss, a.Norm = loss, r.norm(r.V)
}

func (a *anchor) restore(r *run) {
	copy(r.X, a.X)
	copy(r.V, a.Gradient)
}

// rejects reports whether a snapshot with this loss and gradient is a step back.
// Close to the optimum the loss is mostly rounding, and the gradient decides.
func (a *anchor) rejects(loss, gradientNorm float64) bool {
	noise := gradientNorm < a.Norm && loss < a.Loss+1e-10*math.Abs(a.Loss)
	return a.X != nil && (rose(loss, a.Loss) && !noise || !finite(loss) || !finite(gradientNorm))
}

// growth returns the factor for a step that has no noise to limit it. Once the loss is
// mostly rounding it shows no overshoot, but a rising gradient does.
func (a *anchor) growth(loss, gradientNorm float64) float64 {
	if a.X != nil && !rose(a.Loss, loss) && gradientNorm > a.Norm {
		return 0.5
	}
	return 1.1
}

// rose reports whether a loss exceeds an earlier one by more than rounding.
func rose(loss, before float64) bool { return loss > before+1e-13*math.Abs(before) }

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
