package worker_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/rspider-go/rspider/coordinator"
	"github.com/rspider-go/rspider/problem"
	"github.com/rspider-go/rspider/worker"
)

// A worker with a file of its own, and its coordinator, on a connection that the
// program has made.
func Example() {
	broker, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true})
	if err != nil {
		log.Panic(err)
	}
	broker.Start()
	defer broker.Shutdown()
	broker.ReadyForConnections(time.Minute)
	conn, err := nats.Connect("", nats.InProcessServer(broker))
	if err != nil {
		log.Panic(err)
	}
	defer conn.Close()
	out, err := os.MkdirTemp("", "model")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(out)

	ctx, done := context.Background(), make(chan error)
	go func() {
		done <- worker.Run(ctx, conn, worker.Config{Job: "digits", Data: []string{"../examples/digits/digits.csv.gz"}})
	}()
	summary, err := coordinator.Run(ctx, conn, coordinator.Config{Job: "digits", Settings: coordinator.Settings{
		Problem: problem.PCA{Rank: 2}, Input: coordinator.Input{Drop: []string{"65"}}, Out: out,
	}})
	if err != nil {
		log.Panic(err)
	}
	fmt.Printf("%d rows, %.1f%% of the variance, worker: %v\n", summary.Rows, 100*summary.ExplainedVarianceRatio, <-done)
	// Output: 1797 rows, 28.5% of the variance, worker: <nil>
}
