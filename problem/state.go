package problem

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
)

// stateVersion is the first byte of an objective's saved state. The rest is one
// gob value.
const stateVersion = 1

var (
	errState  = errors.New("the saved state does not fit this problem and data")
	errStream = errors.New("a run on a stream cannot be saved")
)

func save[State any](state *State) ([]byte, error) {
	saved := bytes.NewBuffer([]byte{stateVersion})
	if err := gob.NewEncoder(saved).Encode(state); err != nil {
		return nil, fmt.Errorf("saving the problem's state: %w", err)
	}
	return saved.Bytes(), nil
}

func restore[State any](saved []byte) (State, error) {
	var state State
	if len(saved) == 0 || saved[0] != stateVersion {
		return state, errors.New("the problem's saved state is empty or from a newer version")
	}
	if err := gob.NewDecoder(bytes.NewReader(saved[1:])).Decode(&state); err != nil {
		return state, fmt.Errorf("the problem's saved state is damaged: %w", err)
	}
	return state, nil
}
