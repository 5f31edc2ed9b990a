package cli

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/pflag"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"

	"github.com/rspider-go/rspider/coordinator"
	"github.com/rspider-go/rspider/internal/fault"
)

type logFlags struct{ level, format string }

func (l *logFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&l.level, "log-level", "info", "the least `level` to log: debug, info, warn or error")
	flags.StringVar(&l.format, "log-format", "text", "the `form` of log lines: text or json")
}

// console is standard error, on which a progress bar may be drawn.
type console struct {
	mu  sync.Mutex
	bar *progressbar.ProgressBar // nil unless one is shown
}

func (c *console) Write(line []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear() // the next tick draws it again
	}
	return os.Stderr.Write(line)
}

// logger returns the log. On a terminal, and if a monitor is given, it also shows a
// progress bar in place of the lines that report progress, until done is called.
func (l *logFlags) logger(monitor *coordinator.Monitor) (log *zap.Logger, done func(), err error) {
	level, err := zapcore.ParseLevel(cmp.Or(l.level, "info"))
	if err != nil {
		return nil, nil, fault.Input("--log-level is %q; give debug, info, warn or error", l.level)
	}
	config := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "message", ConsoleSeparator: " ",
		EncodeTime: zapcore.ISO8601TimeEncoder, EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	}
	out, encoder, done := &console{}, zapcore.NewJSONEncoder(config), func() {}
	if l.format != "json" {
		if l.format != "text" && l.format != "" {
			return nil, nil, fault.Input("--log-format is %q; give text or json", l.format)
		}
		terminal := term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb"
		if terminal {
			config.TimeKey = zapcore.OmitKey
		}
		if encoder = zapcore.NewConsoleEncoder(config); terminal && monitor != nil && level == zapcore.InfoLevel {
			done = out.showProgress(monitor)
		}
	}
	core := filter{zapcore.NewCore(encoder, zapcore.AddSync(out), level), out.bar != nil, new(atomic.Int64)}
	return zap.New(core), done, nil
}

// filter drops what a bar shows better, and lets a peer's faulty messages fill no
// more than a line a second.
type filter struct {
	zapcore.Core
	barShown bool
	last     *atomic.Int64
}

func (f filter) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	switch e.Message {
	case "training", "data loaded", "a worker joined":
		if f.barShown {
			return checked
		}
	case "ignored a message":
		if f.last.Swap(e.Time.Unix()) == e.Time.Unix() {
			return checked
		}
	}
	return f.Core.Check(e, checked)
}

const barSteps = 1000

func (c *console) showProgress(monitor *coordinator.Monitor) (done func()) {
	c.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetWidth(20),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd(),
		progressbar.OptionUseANSICodes(true))
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		for shown := 0; ; {
			status := monitor.Status()
			shown = max(shown, int((barSteps-1)*progress(status)))
			c.mu.Lock()
			c.bar.Describe(describe(status))
			_ = c.bar.Set(shown) // a bar that cannot be drawn is no loss
			c.mu.Unlock()
			select {
			case <-ticker.C:
			case <-stop:
				return
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(stop)
		<-stopped
		c.mu.Lock()
		defer c.mu.Unlock()
		_, c.bar = c.bar.Clear(), nil
	})
}

// progress guesses how much of a run is done: it ends with the budget, or once the
// gradient has fallen by about four powers of ten.
func progress(s coordinator.Status) float64 {
	if s.Online || len(s.Trace) == 0 {
		return 0
	}
	done := s.Passes / s.MaxPasses
	if fallen := math.Log10(s.Trace[0].GradientNorm / s.GradientNorm); s.Problem != "completion" && fallen > 0 {
		done = max(done, min(fallen/4.5, 0.95))
	}
	return min(done, 1)
}

func describe(s coordinator.Status) string {
	switch {
	case s.State == "waiting for workers":
		return fmt.Sprintf("%s, %d here", s.State, len(s.Workers))
	case s.State != "training" || len(s.Trace) == 0:
		return s.State
	case s.Online:
		return fmt.Sprintf("%d rows, loss %.6g", s.Rows, s.Loss)
	}
	return fmt.Sprintf("pass %.1f, loss %.8g, gradient %.1e", s.Passes, s.Loss, s.GradientNorm)
}
