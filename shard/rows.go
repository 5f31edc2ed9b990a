// Package shard holds rows of data in memory, cuts a data set into shards, and
// says which rows of a shard belong to a batch.
//
// Both the cut and the sample are pure functions: the cut of the data's size,
// the sample of (seed, round, shard). So no row numbers travel between
// processes, and any worker can redo any shard's share of a round:
//
//	spans := shard.Cut(rows, shard.Count(rows, columns, entries))
//	batch := shard.Batch{Seed: 1, Round: 7, Size: 100, Total: rows}
//	picks := batch.Pick(nil, 0, spans[3]) // rows of shard 3, counted from its start
package shard

import "math"

// Rows is the rows of one shard: a [*Dense] or a [*Sparse]. They are read by
// many goroutines, and may be mapped from a file, so nothing may change them.
type Rows interface {
	// Len returns the number of rows.
	Len() int

	// Width returns the number of columns.
	Width() int

	// Row writes row i to dst, which has Width elements.
	Row(dst []float64, i int)

	// FindNonFinite returns the place of the first NaN or Inf.
	FindNonFinite() (row, column int, found bool)
}

// Element is a type in which dense rows are kept.
type Element interface{ uint8 | float32 | float64 }

// Dense is rows with every value stored, in the type that they came in.
type Dense[T Element] struct {
	Columns int
	Values  []T // row-major
}

// Len implements [Rows].
func (d *Dense[T]) Len() int { return len(d.Values) / d.Columns }

// Width implements [Rows].
func (d *Dense[T]) Width() int { return d.Columns }

// Row implements [Rows].
func (d *Dense[T]) Row(dst []float64, i int) {
	for j, v := range d.Values[i*d.Columns:][:d.Columns] {
		dst[j] = float64(v)
	}
}

// FindNonFinite implements [Rows].
func (d *Dense[T]) FindNonFinite() (row, column int, found bool) {
	for i, v := range d.Values {
		if !finite(float64(v)) {
			return i / d.Columns, i % d.Columns, true
		}
	}
	return 0, 0, false
}

// Sparse is rows in compressed sparse row form. Row i has the entries Starts[i]
// to Starts[i+1]-1 of Indices and Values, with ascending indices.
type Sparse struct {
	Columns int
	Starts  []int
	Indices []int32
	Values  []float64
}

// Len implements [Rows].
func (s *Sparse) Len() int { return max(len(s.Starts)-1, 0) }

// Width implements [Rows].
func (s *Sparse) Width() int { return s.Columns }

// Entries returns the stored entries of row i, without copying.
func (s *Sparse) Entries(i int) (indices []int32, values []float64) {
	lo, hi := s.Starts[i], s.Starts[i+1]
	return s.Indices[lo:hi], s.Values[lo:hi]
}

// Row implements [Rows].
func (s *Sparse) Row(dst []float64, i int) {
	clear(dst)
	indices, values := s.Entries(i)
	for e, j := range indices {
		dst[j] = values[e]
	}
}

// FindNonFinite implements [Rows].
func (s *Sparse) FindNonFinite() (row, column int, found bool) {
	for i := range s.Len() {
		indices, values := s.Entries(i)
		for e, v := range values {
			if !finite(v) {
				return i, int(indices[e]), true
			}
		}
	}
	return 0, 0, false
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
