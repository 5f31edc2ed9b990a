package main

import (
	"testing"

	"github.com/rspider-go/rspider/problem"
)

func TestGradient(t *testing.T) {
	if err := problem.CheckGradient(dictionary{}, 0, [][]float64{{1, -2, 3, 0.5, 2, 0, 1}, {0, 1, 1, -4, 2, 3, -1}}); err != nil {
		t.Error(err)
	}
}
