"""Timing, running rspider, and printing."""
import json
import os
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

BINARY = str(Path("bin/rspider").resolve())
SCRATCH = Path(os.environ.get("BENCH_DIR", "build/bench")).resolve()
MODEL = SCRATCH / "model"


@dataclass
class Run:
    seconds: float
    megabytes: float  # peak resident memory
    output: str
    log: str


def rspider(*arguments, stdin=None):
    """Runs a whole process. GNU time reads its memory, since a child of Python inherits Python's peak."""
    started = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", BINARY, *map(str, arguments)], stdin=stdin, capture_output=True, text=True)
    seconds = time.perf_counter() - started
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Run(seconds, int(done.stderr.split()[-1]) * 1024 / 1e6, done.stdout, done.stderr)


def train(*arguments, repeats=5, **options):
    """Returns the fastest of some runs, and the last summary."""
    runs = [rspider("train", *arguments, "--out", MODEL, "--overwrite", **options) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds), summary()


def summary():
    return json.loads((MODEL / "summary.json").read_text())


def fastest(work, repeats=3):
    """Returns the least time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    time.sleep(0.3)  # OpenBLAS's threads spin for a while, and would slow what comes next
    return min(times), result


def go_benchmark(pattern, **environment):
    """Returns the least seconds per operation of each matching benchmark of this folder."""
    output = subprocess.run(
        ["go", "test", "./bench", "-run", "^$", "-bench", pattern, "-benchtime", "0.5s", "-count", "3"],
        env={**os.environ, **{k: str(v) for k, v in environment.items()}}, capture_output=True, text=True, check=True).stdout
    best = {}
    for name, nanoseconds in re.findall(r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+([\d.]+) ns/op", output, re.M):
        best[name] = min(best.get(name, float("inf")), float(nanoseconds) / 1e9)
    return best


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    return lambda *cells: print(f"| {' | '.join(map(str, cells))} |", flush=True)
