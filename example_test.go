package rspider_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/rspider-go/rspider"
	"github.com/rspider-go/rspider/coordinator"
	"github.com/rspider-go/rspider/problem"
)

func Example() {
	ctx := context.Background()
	out, err := os.MkdirTemp("", "digits")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(out)

	summary, err := rspider.Train(ctx, rspider.Options{Settings: rspider.Settings{
		Data:    []string{"examples/digits/digits.csv.gz"},
		Input:   coordinator.Input{Drop: []string{"65"}},
		Problem: problem.PCA{Rank: 2},
		Out:     out,
	}})
	if err != nil {
		log.Panic(err)
	}
	model, err := rspider.Load(ctx, out)
	if err != nil {
		log.Panic(err)
	}
	blank, err := model.Transform(mat.NewDense(1, 64, nil))
	fmt.Printf("%.4f %.2f %.2f %v\n", summary.ExplainedVarianceRatio, model.Array("explained_variance").Values, blank.RawRowView(0), err)
	// Output: 0.2851 [179.01 163.72] [-0.33 -1.72] <nil>
}
