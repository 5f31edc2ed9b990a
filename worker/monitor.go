package worker

import (
	"sync"
	"time"
)

// Status is what a worker has done so far.
type Status struct {
	Connected bool          // to NATS
	Shards    int           // held in memory
	Rounds    int64         // answered
	Rows      int64         // summed
	Compute   time.Duration // spent on the sums
}

// Monitor lets another goroutine watch a worker. Its zero value is ready.
type Monitor struct {
	mu     sync.Mutex
	status Status
}

// Status returns the worker's state.
func (m *Monitor) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.status
}

func (m *Monitor) update(change func(*Status)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.status)
}
