// Package command gives a program the command line of rspider, for losses of its own.
//
//	func main() { command.Main(myLoss{}) }
//
// That program then has train, coordinator, worker and the other commands, with all
// their flags.
package command

import (
	"os"

	"github.com/rspider-go/rspider/internal/cli"
	"github.com/rspider-go/rspider/problem"
)

// Main runs the command that the process's arguments name, and exits with its status.
// The losses join the choices of --problem, and the first becomes the default.
func Main(losses ...problem.Loss) { os.Exit(cli.Main(losses)) }
