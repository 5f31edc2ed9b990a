"""Matrix completion: its speed on generated ratings, and what it recovers."""
import json

import numpy as np

import inputs
from harness import MODEL, go_benchmark, table, train


def predictions(shape):
    """The whole matrix by the last model, whose ids are row and column numbers."""
    users, items = (np.array(json.loads((MODEL / f"{kind}_ids.json").read_text()), int) for kind in ("user", "item"))
    p, q, c, b = (np.load(MODEL / f"{name}.npy") for name in ("user_factors", "item_factors", "user_biases", "item_biases"))
    mean = json.loads((MODEL / "summary.json").read_text())["constants"]["mean"]
    matrix = np.full(shape, mean, float)
    matrix[np.ix_(users, items)] += p @ q.T + c[:, None] + b
    return matrix


def recover(a, share, *arguments):
    seen = np.random.default_rng(5).random(a.shape) < share
    run, summary = train(inputs.save("holes.npy", np.where(seen, a, np.nan)), "--problem", "completion", *arguments, repeats=1)
    return run, summary, seen, (predictions(a.shape) - a)[~seen]


def run():
    row = table("ratings", "gradient on one thread, ms", "on gonum's mat, ms", "faster by", "whole run, s", "passes", "peak MB", "40 B a rating + 100 MB")
    for count in 1_000_000, 10_000_000:
        file = inputs.ratings(count)
        times = go_benchmark("Ratings", BENCH_FILE=file)
        own, peer = times["Ratings/rspider"], times["Ratings/gonum"]
        whole, summary = train(file, "--problem", "completion", repeats=1)
        row(f"{count:,}", f"{1e3 * own:.1f}", f"{1e3 * peer:.0f}", f"{peer / own:.1f}", f"{whole.seconds:.1f}", f"{summary['passes']:.0f}",
            f"{whole.megabytes:.0f}", f"{40 * count / 1e6 + 100:.0f}")

    row = table("matrix", "form", "error on the hidden entries", "passes", "seconds")
    rng, paper = np.random.default_rng(4), ("--penalty", 0, "--no-bias")
    a = rng.standard_normal((5000, 10)) @ rng.standard_normal((10, 1000))
    whole, summary, seen, miss = recover(a, 0.1, *paper)
    row("planted 5,000×1,000 of rank 10, 10% seen", "the paper's", f"{np.linalg.norm(miss) / np.linalg.norm(a[~seen]):.0e} relative",
        f"{summary['passes']:.0f}", f"{whole.seconds:.1f}")
    a, name = inputs.fashion("t10k").astype(float), "Fashion-MNIST's test images, 30% seen, rank 30"
    for form, arguments in ("the paper's", paper), ("default", ()):
        whole, summary, seen, miss = recover(a, 0.3, "--rank", 30, *arguments)
        row(name, form, f"RMSE {np.sqrt(np.mean(miss**2)):.1f}", f"{summary['passes']:.0f}", f"{whole.seconds:.1f}")
    means = (a * seen).sum(0) / seen.sum(0)
    row(name, "pixel means", f"RMSE {np.sqrt(np.mean((a - means)[~seen] ** 2)):.1f}", "", "")
