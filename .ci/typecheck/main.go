// Typecheck checks the types of a module for other systems. It reads the source of the
// dependencies, which is far quicker than compiling them.
//
//	typecheck DIR OS/ARCH...
package main

import (
	"fmt"
	"log"
	"os"
	"strings"

	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 3 {
		log.Fatal("usage: typecheck DIR OS/ARCH...")
	}
	for _, target := range os.Args[2:] {
		if err := check(os.Args[1], target); err != nil {
			log.Fatalf("%s: %v", target, err)
		}
	}
}

func check(dir, target string) error {
	system, arch, _ := strings.Cut(target, "/")
	config := &packages.Config{
		Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps | packages.NeedTypes | packages.NeedSyntax,
		Dir:  dir,
		Env:  append(os.Environ(), "GOOS="+system, "GOARCH="+arch),
	}
	loaded, err := packages.Load(config, "./...")
	if err != nil {
		return err
	}
	if count := packages.PrintErrors(loaded); count > 0 || len(loaded) == 0 {
		return fmt.Errorf("%d errors in %d packages", count, len(loaded))
	}
	return nil
}
