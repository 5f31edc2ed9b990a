package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rspider-go/rspider"
	"github.com/rspider-go/rspider/coordinator"
	"github.com/rspider-go/rspider/core"
	"github.com/rspider-go/rspider/internal/fault"
	"github.com/rspider-go/rspider/problem"
)

// textFlags settle what a file of text leaves open.
func textFlags(flags *pflag.FlagSet, input *coordinator.Input) {
	flags.StringVar(&input.Header, "header", "", "whether a table's first line names its columns: `yes|no` (default: detected)")
	flags.StringVar(&input.Delimiter, "delimiter", "", "what separates a table's cells: comma, semicolon, tab, space, pipe or :: (default: detected)")
	flags.StringVar(&input.Decimal, "decimal", "", "a table's decimal mark: `point|comma` (default: detected)")
}

func inputFlags(flags *pflag.FlagSet, input *coordinator.Input) {
	flags.StringSliceVar(&input.Drop, "drop", nil, "`columns` to leave out: names, positions from 1, or ranges such as 3-5")
	flags.BoolVar(&input.FillMissing, "fill-missing", false, "fill missing cells with their column's mean")
	textFlags(flags, input)
}

// problemFlags choose a problem and its settings.
type problemFlags struct {
	flags  *pflag.FlagSet
	losses []problem.Loss

	name                          string
	rank                          int
	penalty                       float64
	noCenter, standardize, noBias bool
}

func (p *problemFlags) names() []string {
	var names []string
	for _, loss := range p.losses {
		names = append(names, loss.Name())
	}
	for _, builtin := range problem.Builtin() {
		names = append(names, builtin.Name())
	}
	return names
}

func (p *problemFlags) registerName(flags *pflag.FlagSet, losses []problem.Loss) {
	p.flags, p.losses = flags, losses
	flags.StringVar(&p.name, "problem", p.names()[0], "what to fit: `"+strings.Join(p.names(), "|")+"`")
}

func (p *problemFlags) register(flags *pflag.FlagSet, losses []problem.Loss) {
	p.registerName(flags, losses)
	flags.IntVar(&p.rank, "rank", 0, "the number of components or factors (default 10, or the data's width if less)")
	flags.BoolVar(&p.noCenter, "no-center", false, "pca: leave the mean in, as a truncated SVD does")
	flags.BoolVar(&p.standardize, "standardize", false, "pca: divide each column by its standard deviation")
	flags.Float64Var(&p.penalty, "penalty", 0, "completion: the ridge penalty on the factors (default: chosen on a validation split)")
	flags.BoolVar(&p.noBias, "no-bias", false, "completion: leave out the mean and the biases")
}

// problem returns the choice, and refuses the flags that it does not use.
func (p *problemFlags) problem() (chosen problem.Problem, err error) {
	uses := []string{"rank"}
	switch own := slices.IndexFunc(p.losses, func(loss problem.Loss) bool { return loss.Name() == p.name }); {
	case own >= 0:
		chosen = problem.Custom{Loss: p.losses[own], Rank: p.rank}
	case p.name == problem.PCA{}.Name():
		chosen, uses = problem.PCA{Rank: p.rank, NoCenter: p.noCenter, Standardize: p.standardize}, append(uses, "no-center", "standardize")
	case p.name == problem.Completion{}.Name():
		completion := problem.Completion{Rank: p.rank, NoBias: p.noBias}
		if p.flags.Changed("penalty") {
			completion.Penalty = &p.penalty
		}
		chosen, uses = completion, append(uses, "penalty", "no-bias")
	case p.name == problem.SPDMean{}.Name():
		chosen, uses = problem.SPDMean{}, nil
	default:
		return nil, fault.Input("there is no problem %q; choose from %s", p.name, strings.Join(p.names(), ", "))
	}
	for _, flag := range []string{"rank", "no-center", "standardize", "penalty", "no-bias"} {
		if p.flags.Changed(flag) && !slices.Contains(uses, flag) {
			return nil, fault.Input("--problem %s does not use --%s; leave it out", p.name, flag)
		}
	}
	return chosen, nil
}

// trainingFlags are those of train and coordinator.
type trainingFlags struct {
	problemFlags
	rspider.Settings
	algorithm, http string
}

func (t *trainingFlags) register(flags *pflag.FlagSet, losses []problem.Loss) {
	flags.StringVar(&t.Out, "out", "", "the result `folder`, or an s3:// address (required)")
	t.problemFlags.register(flags, losses)
	flags.StringArrayVar(&t.Test, "test", nil, "completion: a `file` of held-out ratings to report the error on")
	inputFlags(flags, &t.Input)
	flags.BoolVar(&t.Online, "online", false, "use each row once, as it arrives, in constant memory")
	flags.BoolVar(&t.Resume, "resume", false, "carry on from the last checkpoint, also with a larger --max-passes")
	flags.BoolVar(&t.Overwrite, "overwrite", false, "replace a model or a checkpoint that is already there")

	var algorithms []string
	for _, a := range core.Algorithms() {
		algorithms = append(algorithms, string(a))
	}
	o := &t.Optimizer
	flags.StringVar(&t.algorithm, "algorithm", string(core.Auto), "the `optimiser`: "+strings.Join(algorithms, ", "))
	flags.Uint64Var(&o.Seed, "seed", 0, "determines the starting point and every batch")
	flags.Float64Var(&o.Tolerance, "tol", 0, "the relative gap to stop at; 0 never stops early (default 1e-9; completion 1e-6)")
	flags.Float64Var(&t.MaxPasses, "max-passes", 0, "the budget, in passes over the data (default 1000)")
	flags.IntVar(&o.Batch, "batch", 0, "|S₂|, the rows in a sampled batch; for auto, in its first (default: from the data)")
	flags.DurationVar(&t.RoundTime, "round-time", 0, "auto: how slow a round trip to the workers is, such as 50ms; it then makes fewer")
	flags.BoolVar(&o.Retraction, "retraction", false, "use a retraction and vector transport, not the exponential map and parallel transport")
	flags.Float64Var(&o.Step, "step", 0, "spider-a: β, the first step's length; baselines: α, the step size")
	flags.Float64Var(&o.Decay, "decay", 0, "spider-a: α in β·α^⌊k/p⌋; sgd, srg-a, srg+a: λ in α/(1 + αλ⌊k/p⌋)")
	flags.IntVar(&o.Period, "period", 0, "p, the iterations from one snapshot to the next")
	flags.IntVar(&o.SnapshotBatch, "snapshot-batch", 0, "spider, spider-a: |S₁|, the rows in a snapshot")
	flags.Float64Var(&o.Epsilon, "epsilon", 0, "the spiders: ε, the gradient norm to reach")
	flags.Float64Var(&o.N0, "n0", 0, "spider, gd-spider: n₀; a smaller one is a larger batch and step (default 1)")
	flags.Float64Var(&o.Lipschitz, "lipschitz", 0, "spider, gd-spider: L (default: estimated)")
	flags.Float64Var(&o.Sigma, "sigma", 0, "spider, gd-spider: σ (default: estimated)")
	flags.Float64Var(&o.Delta, "delta", 0, "spider, gd-spider: Δ = f(x₀) − f* (default: estimated)")
	flags.Float64Var(&o.Tau, "tau", 0, "gd-spider: τ (default: estimated)")
	flags.BoolVar(&o.RandomIterate, "random-iterate", false, "spider: answer with a random iterate, as Algorithm 1 does")

	flags.DurationVar(&t.CheckpointEvery, "checkpoint-every", 5*time.Second, "the time between checkpoints, or between online models")
	httpFlag(flags, &t.http)
}

func httpFlag(flags *pflag.FlagSet, address *string) {
	flags.StringVar(address, "http", "", "serve health, metrics and status on `HOST:PORT`")
}

// settings returns what the flags say, for these files.
func (t *trainingFlags) settings(data []string) (s rspider.Settings, err error) {
	s = t.Settings
	s.Data, s.Optimizer.Algorithm = data, core.Algorithm(t.algorithm)
	if t.flags.Changed("tol") && s.Optimizer.Tolerance == 0 {
		s.Optimizer.Tolerance = -1
	}
	s.Problem, err = t.problem()
	return s, err
}

// brokerFlags say which job, where, and with what proof.
type brokerFlags struct {
	rspider.Broker
	job     string
	timeout time.Duration
}

func (b *brokerFlags) register(flags *pflag.FlagSet, timeout time.Duration) {
	flags.StringVar(&b.job, "job", "", "the job's `name` (required)")
	flags.StringVar(&b.URL, "nats", "", "the `URL` of NATS, or several with commas between them")
	flags.DurationVar(&b.timeout, "timeout", timeout, "how long to wait for NATS, or for the other side")
}

// registerSecurity adds flags that name secrets. The secrets themselves would show in
// the list of processes, so they come from files or the environment.
func (b *brokerFlags) registerSecurity(flags *pflag.FlagSet) {
	s := &b.Security
	s.Token, s.Password = os.Getenv(variable("token")), os.Getenv(variable("password"))
	flags.StringVar(&s.TokenFile, "token-file", "", "a `file` with the NATS token; or set RSPIDER_TOKEN")
	flags.StringVar(&s.User, "nats-user", "", "the NATS user's `name`")
	flags.StringVar(&s.PasswordFile, "password-file", "", "a `file` with that user's password; or set RSPIDER_PASSWORD")
	flags.StringVar(&s.CredentialsFile, "creds", "", "a NATS credentials `file`")
	flags.StringVar(&s.CAFile, "tls-ca", "", "a PEM `file` of the authority to trust; with --listen, workers then need certificates")
	flags.StringVar(&s.CertFile, "tls-cert", "", "a PEM `file` of this process's certificate")
	flags.StringVar(&s.KeyFile, "tls-key", "", "a PEM `file` of its key")
}

// require marks flags that have no default.
func require(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		flags.Lookup(name).Annotations = map[string][]string{cobra.BashCompOneRequiredFlag: {"true"}}
	}
}

// needs checks that a command has these arguments. Only DATA may be several.
func needs(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("the argument %s is missing", names[len(args)])
		case len(args) > len(names) && names[len(names)-1] != "DATA":
			return fmt.Errorf("the argument %q is one too many", args[len(names)])
		}
		return nil
	}
}
