// Package fault marks the errors that a user can cure by changing a setting or
// a file. The mark survives wrapping and the trip from a worker to the
// coordinator, and becomes exit status 2.
//
//	return fault.Input("%s:%d: the row is too short", path, line)
package fault

import (
	"errors"
	"fmt"
)

// ErrInput matches, under [errors.Is], every error that is marked.
var ErrInput = errors.New("bad input")

// Input is [fmt.Errorf] with the mark.
func Input(format string, args ...any) error { return Mark(fmt.Errorf(format, args...)) }

// Mark adds the mark to err and keeps its text. It leaves nil alone.
func Mark(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// IsInput reports whether err has the mark.
func IsInput(err error) bool { return errors.Is(err, ErrInput) }

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, ErrInput} }
