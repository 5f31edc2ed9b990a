package manifold_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rspider-go/rspider/manifold"
)

func ExampleGrassmann() {
	lines := manifold.Grassmann{Rank: 1, Width: 2}
	x, h, y := []float64{1, 0}, []float64{0, math.Pi / 6}, make([]float64, 2)
	carry, err := lines.Exp(y, x, h)
	if err != nil {
		panic(err)
	}
	v := []float64{0, 2}
	carry(v)
	fmt.Printf("%.3f %.3f\n", y, v)
	// Output: [0.866 0.500] [-1.000 1.732]
}

// drift returns how far the rows of x are from orthonormal.
func drift(rank int, x []float64) float64 {
	frame := mat.NewDense(rank, len(x)/rank, x)
	var gram mat.Dense
	gram.Mul(frame, frame.T())
	for i := range rank {
		gram.Set(i, i, gram.At(i, i)-1)
	}
	return mat.Norm(&gram, 2)
}

func TestGrassmannDistances(t *testing.T) {
	lines := manifold.Grassmann{Rank: 1, Width: 2}
	for _, c := range []struct {
		y    []float64
		want float64
	}{{[]float64{0, 1}, math.Pi / 2}, {[]float64{1, 1e-9}, 1e-9}, {[]float64{-1, 0}, 0}} {
		got, err := lines.Distance([]float64{1, 0}, c.y)
		if err != nil || math.Abs(got-c.want) > 1e-15*c.want {
			t.Errorf("distance from e₁ to %v is %v, %v; want %v", c.y, got, err, c.want)
		}
	}
}

func TestGrassmannLogAtTheCutLocus(t *testing.T) {
	lines, h := manifold.Grassmann{Rank: 1, Width: 2}, make([]float64, 2)
	if err := lines.Log(h, []float64{1, 0}, []float64{0, 1}); err != nil || h[0] != 0 || math.Abs(h[1]) != math.Pi/2 {
		t.Errorf("got %v, %v; want ±(0, π/2)", h, err)
	}
}

func TestGrassmannLogIgnoresTheChoiceOfRows(t *testing.T) {
	m := manifold.Grassmann{Rank: 2, Width: 3}
	sin, cos := math.Sincos(0.3)
	h := make([]float64, 6)
	if err := m.Log(h, []float64{1, 0, 0, 0, 1, 0}, []float64{0, cos, sin, -1, 0, 0}); err != nil {
		t.Fatal(err)
	}
	if want := []float64{0, 0, 0, 0, 0, 0.3}; !floats.EqualApprox(h, want, 1e-15) {
		t.Errorf("got %v, want %v", h, want)
	}
}

func TestGrassmannRankDeficientStep(t *testing.T) {
	m, y := manifold.Grassmann{Rank: 2, Width: 3}, make([]float64, 6)
	for _, step := range steps(m) {
		if _, err := step(y, []float64{1, 0, 0, 0, 1, 0}, []float64{0, 0, 1, 0, 0, 1}); err != nil || !(drift(2, y) <= 1e-14) {
			t.Errorf("got %v, %v; want orthonormal rows", y, err)
		}
	}
}

func TestGrassmannZeroStepKeepsTheSign(t *testing.T) {
	m, x, y := manifold.Grassmann{Rank: 1, Width: 2}, []float64{0.6, 0.8}, make([]float64, 2)
	for _, step := range steps(m) {
		if _, err := step(y, x, []float64{0, 0}); err != nil || !floats.EqualApprox(y, x, 1e-15) {
			t.Errorf("got %v, %v; want %v", y, err, x)
		}
	}
}

func TestGrassmannStaysOnTheManifoldForAMillionSteps(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	m, rng := manifold.Grassmann{Rank: 2, Width: 4}, rand.New(rand.NewPCG(1, 1))
	x, y := make([]float64, 8), make([]float64, 8)
	m.Random(x, rng)
	for range 1_000_000 {
		if _, err := m.Exp(y, x, tangent(m, x, 0.1, rng)); err != nil {
			t.Fatal(err)
		}
		x, y = y, x
	}
	if got := drift(2, x); !(got <= 1e-12) {
		t.Errorf("drift is %g", got)
	}
}

func TestGrassmannRefusesAnEndlessStep(t *testing.T) {
	m := manifold.Grassmann{Rank: 1, Width: 2}
	if _, err := m.Exp(make([]float64, 2), []float64{1, 0}, []float64{0, 1e12}); !errors.Is(err, manifold.ErrStep) {
		t.Errorf("got %v, want ErrStep", err)
	}
}

func TestGrassmannMakesNothingSquare(t *testing.T) {
	m, rng := manifold.Grassmann{Rank: 3, Width: 100_000}, rand.New(rand.NewPCG(2, 2))
	x, y := make([]float64, m.Size()), make([]float64, m.Size())
	m.Random(x, rng)
	h, v := tangent(m, x, 1, rng), tangent(m, x, 1, rng)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, step := range steps(m) {
		carry, err := step(y, x, h)
		if err != nil {
			t.Fatal(err)
		}
		carry(v)
	}
	if err := m.Log(h, x, y); err != nil {
		t.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	if got := after.TotalAlloc - before.TotalAlloc; got > uint64(8*m.Size()) {
		t.Errorf("allocated %d bytes, more than one point", got)
	}
}
