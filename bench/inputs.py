"""The data of the benchmarks. Generated sets are seeded, and have no easy gap in their spectrum."""
import functools
import gzip
import os
from pathlib import Path

import numpy as np
import pandas
import scipy.sparse

from harness import SCRATCH

FASHION = Path(os.environ.get("FASHION_MNIST", "/usr/share/datasets/fashion-mnist"))


def path(name):
    SCRATCH.mkdir(parents=True, exist_ok=True)
    return SCRATCH / name


def save(name, array):
    """Writes an array anew, so that every run finds it in the page cache in the same state."""
    path(name).unlink(missing_ok=True)
    np.save(path(name), array)
    os.sync()
    return path(name)


@functools.cache
def fashion(name="train"):
    return np.frombuffer(gzip.open(FASHION / f"{name}-images-idx3-ubyte.gz").read(), np.uint8, offset=16).reshape(-1, 784)


def power_law(rows, columns):
    """The variance along the j-th of some random axes is 1/j."""
    rng, axes = np.random.default_rng(1), min(rows, columns)
    scores = rng.standard_normal((rows, axes)) / np.sqrt(np.arange(1, axes + 1))
    if columns > 4 * rows:  # such random axes are nearly orthonormal as they are
        return scores @ (rng.standard_normal((axes, columns)) / np.sqrt(columns))
    return scores @ np.linalg.qr(rng.standard_normal((columns, axes)))[0].T


def long_tailed(rng, count, size, exponent):
    """Draws numbers below count, the j-th most common in proportion to j^-exponent."""
    weights = np.cumsum(np.arange(10, count + 10) ** -exponent)
    return rng.permutation(count)[np.searchsorted(weights, rng.random(size) * weights[-1])]


def documents(rows, columns, per_row):
    """Sparse rows whose columns are as unevenly common as words, so the variances fall as a power."""
    rng = np.random.default_rng(2)
    draws = int(per_row * 1.03)  # some fall on the same cell
    indices = long_tailed(rng, columns, rows * draws, 0.8).astype(np.int32)
    matrix = scipy.sparse.csr_matrix((rng.exponential(size=rows * draws), indices, np.arange(rows + 1) * draws), (rows, columns))
    matrix.sum_duplicates()
    return matrix


def ratings(count):
    """Writes so many distinct ratings in random order, with long-tailed users and items, and a rank of 10."""
    file = path(f"ratings-{count}.csv")
    if not file.exists():
        rng, users, items = np.random.default_rng(3), count // 100, 20000
        cells = long_tailed(rng, users, count * 5 // 4, 0.6) * items + long_tailed(rng, items, count * 5 // 4, 0.9)
        user, item = np.divmod(rng.permutation(np.unique(cells))[:count], items)
        taste = np.einsum("ij,ij->i", rng.standard_normal((users, 10))[user], rng.standard_normal((items, 10))[item]) / 4
        rating = np.clip(np.round(2 * (3.3 + taste + 0.6 * rng.standard_normal(len(user)))) / 2, 0.5, 5)
        pandas.DataFrame({"user": user, "item": item, "rating": rating}).to_csv(file, index=False)
    return file
