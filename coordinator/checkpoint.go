package coordinator

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/rspider-go/rspider/internal/jobstore"
)

// saver writes checkpoints in the background, one at a time.
type saver struct {
	due     time.Time
	writing chan error // nil while idle
}

// capture returns the job's state in its stored form.
func (j *job) capture() ([][]byte, error) {
	state := j.state
	state.Seconds = time.Since(j.trainStart).Seconds()
	if err := j.training.Save(&state); err != nil {
		return nil, err
	}
	return state.Encode()
}

// checkpoint starts one if it is due. A failure to store it costs only safety, so
// it is a warning.
func (j *job) checkpoint(ctx context.Context, s *saver) error {
	started := time.Now()
	if started.Before(s.due) || len(s.writing) == 0 && s.writing != nil {
		return nil
	}
	if err := j.settle(s); err != nil {
		return err
	}
	data, err := j.capture()
	if err != nil {
		return err
	}
	// Storing it takes about as much processor time again.
	s.due, s.writing = started.Add(max(j.CheckpointEvery, 100*time.Since(started))), make(chan error, 1)
	go func(done chan<- error, round int) {
		err := j.store.Save(ctx, data)
		if err == nil {
			j.Log.Debug("wrote a checkpoint", zap.Int("round", round))
			j.Monitor.checkpointed(round)
		}
		done <- err
	}(s.writing, j.training.Rounds())
	return nil
}

// settle waits for the checkpoint that is being written.
func (j *job) settle(s *saver) error {
	if s.writing == nil {
		return nil
	}
	err := <-s.writing
	if s.writing = nil; errors.Is(err, jobstore.ErrLost) {
		return err
	} else if err != nil && !errors.Is(err, context.Canceled) {
		j.Log.Warn("could not write a checkpoint; the earlier ones are kept", zap.Error(err))
	}
	return nil
}

// suspend keeps what an interrupted run has done.
func (j *job) suspend(ctx context.Context) {
	if j.trainStart.IsZero() || j.Online || errors.Is(context.Cause(ctx), jobstore.ErrLost) {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 20*time.Second)
	defer cancel()
	data, err := j.capture()
	if err == nil {
		err = j.store.Save(ctx, data)
	}
	if err != nil {
		j.Log.Warn("could not write a checkpoint; the earlier ones are kept", zap.Error(err))
		return
	}
	how := "add --resume to the same command"
	if j.Restart {
		how = "run the same command again"
	}
	j.Log.Warn("stopped, and wrote a checkpoint; to carry on, "+how, zap.Int("round", j.training.Rounds()))
}
