// Command dictionary learns an orthogonal dictionary: orthonormal atoms in which each
// row of the data has few large coefficients. It maximises the sum of their fourth
// powers (Zhai, Yang, Liao, Wright and Ma, 2020) on the Stiefel manifold.
//
//	go run ./examples/dictionary train signals.csv --out atoms
//
// The atoms are the rows of atoms/point.npy. --rank asks for fewer than the columns.
package main

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/rspider-go/rspider/command"
	"github.com/rspider-go/rspider/manifold"
)

type dictionary struct{}

func (dictionary) Name() string { return "dictionary" }

func (dictionary) Manifold(columns, rank int) (manifold.Manifold, error) {
	if rank > columns {
		return nil, fmt.Errorf("there cannot be %d orthogonal atoms in %d columns; lower --rank", rank, columns)
	}
	return manifold.Stiefel{Rank: cmp.Or(rank, columns), Width: columns}, nil
}

// Row returns −Σ ⟨atom, row⟩⁴.
func (dictionary) Row(atoms, row, gradient []float64) (loss float64) {
	for at := 0; at < len(atoms); at += len(row) {
		c := floats.Dot(atoms[at:][:len(row)], row)
		floats.AddScaled(gradient[at:][:len(row)], -4*c*c*c, row)
		loss -= c * c * c * c
	}
	return loss
}

func main() { command.Main(dictionary{}) }
