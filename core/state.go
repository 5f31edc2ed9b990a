package core

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
)

// stateVersion is the first byte of a saved state. The rest is two gob values:
// the exported fields of [run], then those of the method.
const stateVersion = 1

// MarshalBinary returns the optimiser's whole state. An oracle that has state of
// its own, as a [Refiner] does, must be saved beside it.
func (o *Optimizer) MarshalBinary() ([]byte, error) {
	saved := bytes.NewBuffer([]byte{stateVersion})
	encoder := gob.NewEncoder(saved)
	if err := errors.Join(encoder.Encode(&o.run), encoder.Encode(o.method)); err != nil {
		return nil, fmt.Errorf("saving the optimiser: %w", err)
	}
	return saved.Bytes(), nil
}

// UnmarshalBinary restores a saved state. The optimiser must come from [New]
// with the same problem and settings; its starting point does not matter.
func (o *Optimizer) UnmarshalBinary(saved []byte) error {
	if len(saved) == 0 || saved[0] != stateVersion {
		return errors.New("the saved optimiser is empty or from a newer version")
	}
	decoder := gob.NewDecoder(bytes.NewReader(saved[1:]))
	r := run{problem: o.run.problem}
	if err := decoder.Decode(&r); err != nil {
		return fmt.Errorf("the saved optimiser is damaged: %w", err)
	}
	if r.Given != o.run.Given {
		return fmt.Errorf("the optimiser was saved with the settings %+v, not %+v", r.Given, o.run.Given)
	}
	for _, v := range [][]float64{r.X, r.Prev, r.H, r.V} {
		if len(v) != len(o.run.X) {
			return fmt.Errorf("the saved point has %d numbers, but the manifold needs %d", len(v), len(o.run.X))
		}
	}
	// gob leaves out zero fields, so the target must start from zero as well.
	m := algorithms()[r.Given.Algorithm].blank(r.problem)
	if err := decoder.Decode(m); err != nil {
		return fmt.Errorf("the saved optimiser is damaged: %w", err)
	}
	o.run, o.method = r, m
	return nil
}
