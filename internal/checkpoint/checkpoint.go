// Package checkpoint is the stored form of a job that is under way.
//
//	data, err := state.Encode()
//	err = store.Save(ctx, data)
//	state, err := checkpoint.Latest(ctx, store, log)
//
// A checkpoint is "RSPIDERC", its format version and the CRC-32 of the rest as
// little-endian uint32s, and then a [State] in gob.
package checkpoint

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"

	"go.uber.org/zap"

	"github.com/rspider-go/rspider/internal/fault"
)

const (
	magic   = "RSPIDERC"
	version = 1
	prefix  = len(magic) + 8

	// Kept is how many checkpoints a store holds, so that a damaged one has
	// another to fall back on.
	Kept = 2
)

// State is all that is needed to carry on with the same bits.
type State struct {
	Settings string // canonical JSON
	Shape    string // of the data

	Files     []string // the keys of the workers' own files
	Checksums []uint32 // of the shards

	Progress
	Objective, Optimizer []byte

	// Result is the finished job's outcome, in the coordinator's encoding. It
	// lets a coordinator without workers write the result folder again.
	Result []byte
}

// Progress is the count of a run's work.
type Progress struct {
	Rounds      int
	Evaluations int // per-row
	Iterations  int // of optimisers before the current one
	Seconds     float64
	Trace       []Point // thinned out as it grows
}

// Point is one line of a run's trace.
type Point struct {
	Round        int
	Passes       float64
	Seconds      float64
	Batch        int
	Loss         float64
	GradientNorm float64
}

// Store keeps the last [Kept] checkpoints of one job.
type Store interface {
	// Save adds one. If it fails, the earlier ones are as they were.
	Save(ctx context.Context, data []byte) error

	// Load returns the one of an age, 0 being the newest, or [ErrNone].
	Load(ctx context.Context, age int) ([]byte, error)

	// Clear removes them all.
	Clear(ctx context.Context) error
}

var (
	// ErrNone reports that there is no checkpoint.
	ErrNone = errors.New("there is no checkpoint")

	errDamaged = errors.New("the checkpoint is damaged")
)

// Encode returns the stored form.
func (s *State) Encode() ([]byte, error) {
	data := bytes.NewBuffer(make([]byte, prefix, 4096+len(s.Objective)+len(s.Optimizer)+len(s.Result)))
	if err := gob.NewEncoder(data).Encode(s); err != nil {
		return nil, fmt.Errorf("encoding a checkpoint: %w", err)
	}
	stored := data.Bytes()
	copy(stored, magic)
	binary.LittleEndian.PutUint32(stored[len(magic):], version)
	binary.LittleEndian.PutUint32(stored[len(magic)+4:], crc32.ChecksumIEEE(stored[prefix:]))
	return stored, nil
}

// Decode is the reverse of [State.Encode].
func Decode(stored []byte) (*State, error) {
	le := binary.LittleEndian
	if len(stored) < prefix || string(stored[:len(magic)]) != magic || le.Uint32(stored[len(magic)+4:]) != crc32.ChecksumIEEE(stored[prefix:]) {
		return nil, errDamaged
	}
	if found := le.Uint32(stored[len(magic):]); found > version && found < 1<<8 {
		return nil, fault.Input("the checkpoint has format version %d, and this rspider reads version %d; upgrade rspider, or start afresh with --overwrite", found, version)
	} else if found != version {
		return nil, errDamaged
	}
	var s State
	if err := gob.NewDecoder(bytes.NewReader(stored[prefix:])).Decode(&s); err != nil {
		return nil, errDamaged
	}
	return &s, nil
}

// Latest returns the newest checkpoint that is whole, or [ErrNone] if the store
// has none at all.
func Latest(ctx context.Context, store Store, log *zap.Logger) (*State, error) {
	verdict := ErrNone
	for age := range Kept {
		stored, err := store.Load(ctx, age)
		if errors.Is(err, ErrNone) {
			continue
		} else if err != nil {
			return nil, err
		}
		s, err := Decode(stored)
		if !errors.Is(err, errDamaged) {
			return s, err
		}
		log.Warn("a checkpoint is damaged; looking for the one before")
		verdict = fault.Input("every checkpoint of the job is damaged; start afresh with --overwrite")
	}
	return nil, verdict
}
