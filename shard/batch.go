package shard

import (
	"math/bits"
	"math/rand/v2"
)

// Batch names the random rows of one round. A round may make several
// independent draws, each of Size rows, with replacement.
//
// A draw is stratified: each shard gives its proportional share, rounded up or
// down at random. Every row is equally likely, and the variance is no greater
// than that of a plain draw, however the rows are sorted.
type Batch struct {
	Seed, Round uint64
	Size        int // rows in one draw
	Total       int // rows in the data set
}

// Share returns how many rows of a draw lie in the span. Over spans that cover
// the data set, the shares add up to Size.
func (b Batch) Share(draw int, span Span) int {
	source := b.source(draw, -1)
	offset := below(&source, b.Total)
	return scale(span.End, b.Size, offset, b.Total) - scale(span.Start, b.Size, offset, b.Total)
}

// Pick appends to dst the rows of a draw that lie in the span, counted from the
// span's start.
func (b Batch) Pick(dst []int, draw int, span Span) []int {
	source := b.source(draw, span.Start)
	for range b.Share(draw, span) {
		dst = append(dst, below(&source, span.Len()))
	}
	return dst
}

// source returns the generator of one shard, known by its first row.
func (b Batch) source(draw, shard int) rand.PCG {
	key := scramble(scramble(scramble(scramble(b.Seed)+b.Round)+uint64(draw)) + uint64(shard))
	return *rand.NewPCG(key, scramble(key))
}

// scramble is the SplitMix64 finaliser, which gives nearby keys unrelated states.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// below returns a number in [0, n). Its bias is under n/2⁶⁴.
func below(source *rand.PCG, n int) int {
	hi, _ := bits.Mul64(source.Uint64(), uint64(n))
	return int(hi)
}
