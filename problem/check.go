package problem

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// CheckGradient tests a loss's gradient on some rows, against finite differences
// along the manifold, at a few random points. It also catches a Row that sets the
// gradient instead of adding to it.
func CheckGradient(loss Loss, rank int, rows [][]float64) error {
	if len(rows) == 0 {
		return errors.New("there are no rows to check the gradient on")
	}
	m, err := loss.Manifold(len(rows[0]), rank)
	if err != nil {
		return err
	}
	rng := rand.New(rand.NewPCG(1, 2))
	vector := func() []float64 { return make([]float64, m.Size()) }
	total := func(x, g []float64) (sum float64) {
		for range 2 { // twice, so that even one row must add
			for _, row := range rows {
				sum += loss.Row(x, row, g)
			}
		}
		return sum
	}

	for range 3 {
		x, g, h, y := vector(), vector(), vector(), vector()
		m.Random(x, rng)
		value := total(x, g)
		m.Gradient(x, g)
		for i := range h {
			h[i] = rng.NormFloat64()
		}
		m.Project(x, h)
		floats.Scale(1/math.Sqrt(m.Inner(x, h, h)), h)

		// One of the lengths is short enough for the curvature and long enough
		// for the rounding.
		claimed, measured := m.Inner(x, g, h), math.Inf(1)
		for _, length := range []float64{1e-3, 1e-5, 1e-7} {
			slope := 0.0
			for _, side := range []float64{length, -length} {
				if _, err := m.Retract(y, x, floats.ScaleTo(vector(), side, h)); err != nil {
					return err
				}
				slope += total(y, vector()) / (2 * side)
			}
			if math.Abs(slope-claimed) < math.Abs(measured-claimed) {
				measured = slope
			}
		}
		if !(math.Abs(measured-claimed) <= 1e-5*math.Abs(claimed)+1e-10*math.Abs(value)) {
			return fmt.Errorf("the gradient of %s gives the slope %.8g along a random direction, but the loss has the slope %.8g", loss.Name(), claimed, measured)
		}
	}
	return nil
}
