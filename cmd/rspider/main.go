// Command rspider trains low-rank and other manifold-constrained models, on one
// machine or on many. Run "rspider --help" to begin.
package main

import "github.com/rspider-go/rspider/command"

func main() { command.Main() }
