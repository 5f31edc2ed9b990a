package shard

import (
	"math"
	"math/bits"
)

// Span is the rows Start to End-1 of a data set.
type Span struct{ Start, End int }

// Len returns the number of rows.
func (s Span) Len() int { return s.End - s.Start }

// Count returns how many shards suit a data set with so many rows, columns and
// stored entries. It is a power of two.
//
// More shards spread over more threads and workers, but every shard costs each
// round a sum as wide as the data. So a shard has at least 16 entries a column,
// and the count grows no faster than a batch does, with the root of the rows,
// unless that would leave a shard with more than 8 million entries.
func Count(rows, columns, entries int) int {
	wanted := max(16, int(math.Sqrt(float64(rows)))/4, entries>>22)
	fewestRows := 32
	if columns > 8192 { // its sums no longer fit in cache
		fewestRows = 128
	}
	most := min(wanted, rows/fewestRows, entries/(16*max(columns, 1)), 1<<16)
	return 1 << (bits.Len(uint(max(most, 1))) - 1)
}

// Cut divides rows into count spans whose lengths differ by at most one.
func Cut(rows, count int) []Span {
	spans := make([]Span, count)
	for i := range spans {
		spans[i] = Span{scale(i, rows, 0, count), scale(i+1, rows, 0, count)}
	}
	return spans
}

// scale returns ⌊(a·b + offset) / c⌋ without overflow, for a ≤ c.
func scale(a, b, offset, c int) int {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	lo, carry := bits.Add64(lo, uint64(offset), 0)
	quotient, _ := bits.Div64(hi+carry, lo, uint64(c))
	return int(quotient)
}
