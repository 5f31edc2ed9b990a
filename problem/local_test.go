package problem_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rspider-go/rspider/core"
	"github.com/rspider-go/rspider/problem"
	"github.com/rspider-go/rspider/shard"
)

// local is [problem.Data] without a network.
type local struct {
	shards []shard.Rows
	summer problem.Summer
	round  uint64
	read   int // per-row evaluations
}

func newLocal(p problem.Problem, shards ...shard.Rows) *local {
	return &local{shards: shards, summer: p.NewSummer()}
}

func (l *local) Shape() problem.Shape {
	_, sparse := l.shards[0].(*shard.Sparse)
	shape := problem.Shape{Columns: l.shards[0].Width(), Sparse: sparse}
	for _, rows := range l.shards {
		shape.Rows += rows.Len()
	}
	return shape
}

func (l *local) Sum(task problem.Task, draws, rows int) ([]float64, error) {
	shape := l.Shape()
	size, err := l.summer.Size(task, shape.Columns)
	if err != nil {
		return nil, err
	}
	l.round++
	sums := make([]float64, draws*size)
	for draw := range draws {
		var span shard.Span
		for _, part := range l.shards {
			span = shard.Span{Start: span.End, End: span.End + part.Len()}
			var picks []int
			count := part.Len()
			if rows > 0 {
				picks = shard.Batch{Round: l.round, Size: rows, Total: shape.Rows}.Pick([]int{}, draw, span)
				count = len(picks)
			}
			l.read += count * task.Points
			if err := l.summer.Add(sums[draw*size:][:size], task, part, picks); err != nil {
				return nil, err
			}
		}
	}
	return sums, nil
}

func dense(a *mat.Dense) shard.Rows {
	return &shard.Dense[float64]{Columns: a.RawMatrix().Cols, Values: a.RawMatrix().Data}
}

func sparse(a *mat.Dense) shard.Rows {
	n, d := a.Dims()
	rows := &shard.Sparse{Columns: d, Starts: []int{0}}
	for i := range n {
		for j, v := range a.RawRowView(i) {
			if v != 0 {
				rows.Indices, rows.Values = append(rows.Indices, int32(j)), append(rows.Values, v)
			}
		}
		rows.Starts = append(rows.Starts, len(rows.Values))
	}
	return rows
}

func pose(t *testing.T, p problem.Problem, data problem.Data, form problem.Form, seed uint64) (problem.Objective, []float64) {
	t.Helper()
	objective, err := p.Pose(data, form)
	if err != nil {
		t.Fatal(err)
	}
	x, err := objective.Start(rand.New(rand.NewPCG(seed, 0)))
	if err != nil {
		t.Fatal(err)
	}
	return objective, x
}

// solve runs the default optimiser to convergence.
func solve(t *testing.T, p problem.Problem, seed uint64, shards ...shard.Rows) *problem.Model {
	t.Helper()
	data := newLocal(p, shards...)
	data.round = seed << 32
	objective, x := pose(t, p, data, problem.Tuned, seed)
	n := data.Shape().Rows
	for {
		opt, err := core.New(core.Problem{Manifold: objective.Manifold(), Oracle: objective, Rows: n}, x,
			core.Settings{Tolerance: objective.Hints().Tolerance})
		for err == nil && !opt.Status().Converged {
			if data.read > 1000*n {
				t.Fatalf("not converged after 1000 passes: %+v", opt.Status())
			}
			err = opt.Step()
		}
		if err != nil {
			t.Fatal(err)
		}
		if x = opt.Point(); final(objective) {
			break
		}
		x = advance(t, objective, x)
	}
	model, err := objective.Model(x)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%.1f passes", float64(data.read)/float64(n))
	return model
}

func final(objective problem.Objective) bool {
	staged, ok := objective.(problem.Staged)
	return !ok || staged.Final()
}

func advance(t *testing.T, objective problem.Objective, x []float64) []float64 {
	t.Helper()
	staged, _ := objective.(problem.Staged)
	x, err := staged.Advance(x, false)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// taylor checks that f(R(x, th)) − f(x) − t⟨∇f, h⟩ falls as t².
func taylor(t *testing.T, objective problem.Objective, x []float64) {
	t.Helper()
	m, rng := objective.Manifold(), rand.New(rand.NewPCG(9, 9))
	evaluate := func(x []float64) (float64, []float64) {
		g := make([]float64, len(x))
		loss, err := objective.Gradients([][]float64{g}, [][]float64{x}, 0)
		if err != nil {
			t.Fatal(err)
		}
		return loss, g
	}
	h, y := make([]float64, len(x)), make([]float64, len(x))
	for i := range h {
		h[i] = rng.NormFloat64()
	}
	m.Project(x, h)
	floats.Scale(1/math.Sqrt(m.Inner(x, h, h)), h)
	loss, g := evaluate(x)
	remainder := func(length float64) float64 {
		if _, err := m.Retract(y, x, floats.ScaleTo(slices.Clone(h), length, h)); err != nil {
			t.Fatal(err)
		}
		moved, _ := evaluate(y)
		return math.Abs(moved - loss - length*m.Inner(x, g, h))
	}
	if order := math.Log10(remainder(1e-3) / remainder(1e-4)); !(math.Abs(order-2) < 0.1) {
		t.Errorf("the remainder has order %.3f, want 2", order)
	}
}
