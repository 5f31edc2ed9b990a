package coordinator_test

import (
	"fmt"

	"github.com/rspider-go/rspider/coordinator"
	"github.com/rspider-go/rspider/core"
)

// The example of package worker runs a whole job.
func ExampleConfig_Check() {
	config := coordinator.Config{Job: "faces", Settings: coordinator.Settings{
		Data: []string{"faces.npy"}, Out: "model", Optimizer: core.Settings{Algorithm: core.GD, Tau: 2},
	}}
	fmt.Println(config.Check())
	// Output: --algorithm gd does not use --tau; leave it out, or choose from gd-spider
}
