package manifold

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Product returns the manifold whose points are one point of each factor, end to
// end. The result is a [Geodesic] if every factor is.
func Product(factors ...Manifold) Manifold {
	p := newProduct(slices.Clone(factors))
	for _, m := range factors {
		if _, exact := m.(Geodesic); !exact {
			return p
		}
	}
	return geodesicProduct{p}
}

type product struct {
	factors []Manifold
	starts  []int // of each factor's numbers, and of their end
}

func newProduct(factors []Manifold) product {
	starts := []int{0}
	for i, m := range factors {
		starts = append(starts, starts[i]+m.Size())
	}
	return product{factors, starts}
}

// of returns factor i's part of v.
func (p product) of(i int, v []float64) []float64 { return v[p.starts[i]:p.starts[i+1]] }

func (p product) Size() int { return p.starts[len(p.factors)] }

func (p product) Random(x []float64, rng *rand.Rand) {
	for i, m := range p.factors {
		m.Random(p.of(i, x), rng)
	}
}

func (p product) Inner(x, u, v []float64) (sum float64) {
	for i, m := range p.factors {
		sum += m.Inner(p.of(i, x), p.of(i, u), p.of(i, v))
	}
	return sum
}

func (p product) Project(x, v []float64) {
	for i, m := range p.factors {
		m.Project(p.of(i, x), p.of(i, v))
	}
}

func (p product) Gradient(x, g []float64) {
	for i, m := range p.factors {
		m.Gradient(p.of(i, x), p.of(i, g))
	}
}

func (p product) Retract(y, x, h []float64) (Transport, error) {
	return p.step(func(i int) (Transport, error) { return p.factors[i].Retract(p.of(i, y), p.of(i, x), p.of(i, h)) })
}

// step moves each factor, and joins their transports.
func (p product) step(move func(factor int) (Transport, error)) (_ Transport, err error) {
	carries := make([]Transport, len(p.factors))
	for i := range carries {
		if carries[i], err = move(i); err != nil {
			return nil, err
		}
	}
	return func(v []float64) {
		for i, carry := range carries {
			carry(p.of(i, v))
		}
	}, nil
}

// geodesicProduct is a product whose factors are all geodesic.
type geodesicProduct struct{ product }

func (p geodesicProduct) exact(i int) Geodesic {
	return p.factors[i].(Geodesic) //nolint:forcetypeassert // checked when it was made
}

func (p geodesicProduct) Exp(y, x, h []float64) (Transport, error) {
	return p.step(func(i int) (Transport, error) { return p.exact(i).Exp(p.of(i, y), p.of(i, x), p.of(i, h)) })
}

func (p geodesicProduct) Log(h, x, y []float64) error {
	for i := range p.factors {
		if err := p.exact(i).Log(p.of(i, h), p.of(i, x), p.of(i, y)); err != nil {
			return err
		}
	}
	return nil
}

func (p geodesicProduct) Distance(x, y []float64) (total float64, err error) {
	for i := range p.factors {
		part, err := p.exact(i).Distance(p.of(i, x), p.of(i, y))
		if err != nil {
			return 0, err
		}
		total = math.Hypot(total, part)
	}
	return total, nil
}
