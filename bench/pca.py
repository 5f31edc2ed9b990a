"""PCA beside numpy and scikit-learn. rspider is timed as a whole process, and a peer's fit alone."""
import shutil

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from sklearn.decomposition import PCA, TruncatedSVD

import inputs
from harness import MODEL, fastest, go_benchmark, rspider, table, train


def gradient():
    a = inputs.fashion().astype(float)
    file, square = inputs.save("fashion64.npy", a), np.random.default_rng(0).random((4000, 4000))
    peak = 2 * 4000**3 / fastest(lambda: square @ square)[0] / 1e9
    print(f"\nOpenBLAS multiplies 4000×4000 matrices at {peak:.0f} GFLOP/s.")
    row = table("rank", "how", "ms", "GFLOP/s", "of that rate", "rspider is faster by")
    for rank in 10, 50:
        u = np.random.default_rng(0).random((784, rank))
        ut = np.ascontiguousarray(u.T)
        own = go_benchmark("Gradient$|Gonum$", BENCH_FILE=file, BENCH_RANK=rank)
        times = {
            "rspider, a whole round": own["Gradient"],
            "rspider with AVX2": go_benchmark("Gradient$", BENCH_FILE=file, BENCH_RANK=rank, RSPIDER_KERNEL="avx2")["Gradient"],
            "numpy, A.T @ (A @ U)": fastest(lambda: a.T @ (a @ u), 5)[0],
            "numpy, its best transposed form": min(fastest(product, 5)[0] for product in (lambda: (a @ u).T @ a, lambda: (ut @ a.T) @ a)),
            "gonum's Mul": own["Gonum"],
        }
        for how, seconds in times.items():
            rate = 4 * a.size * rank / seconds / 1e9
            row(rank, how, f"{1e3 * seconds:.1f}", f"{rate:.0f}", f"{rate / peak:.0%}", f"{seconds / own['Gradient']:.1f}")


def covariance(a):
    mean = a.mean(0)
    return a.T @ a - len(a) * np.outer(mean, mean)


def by_covariance(a, rank):
    return scipy.linalg.eigh(covariance(a), subset_by_index=(a.shape[1] - rank, a.shape[1] - 1))[1].T


def dense():
    row = table("data", "rank", "how", "seconds", "gap", "passes", "rspider is faster by")
    fashion = inputs.fashion()
    for name, a, ranks in ("Fashion-MNIST", fashion.astype(float), (10, 50)), ("40,000×2,000", inputs.power_law(40000, 2000), (10,)):
        file, exact = inputs.save("dense.npy", a), covariance(a)
        for rank in ranks:
            best = np.linalg.eigvalsh(exact)[-rank:].sum()

            def gap(u):
                return f"{abs(1 - np.trace(u @ exact @ u.T) / best):.0e}"

            own, summary = train(file, "--rank", rank)
            row(name, rank, "rspider", f"{own.seconds:.3f}", gap(np.load(MODEL / "components.npy")), f"{summary['passes']:.1f}", "")
            for how, fit in {
                "randomized PCA": lambda: PCA(rank, svd_solver="randomized", random_state=0).fit(a).components_,
                "ARPACK PCA": lambda: PCA(rank, svd_solver="arpack", random_state=0).fit(a).components_,
                "covariance and eigh": lambda: by_covariance(a, rank),
            }.items():
                seconds, components = fastest(fit, 1 if "ARPACK" in how else 3)
                row(name, rank, how, f"{seconds:.3f}", gap(components), "", f"{seconds / own.seconds:.1f}")

    row = table("Fashion-MNIST as", *(f"rank {rank}" for rank in (1, 10, 50, 200)))
    for kind in "uint8", "float32", "float64":
        file = inputs.save("dense.npy", fashion.astype(kind))
        row(kind, *(f"{train(file, '--rank', rank, repeats=2)[0].seconds:.2f} s" for rank in (1, 10, 50, 200)))
    row("gzipped IDX", "", f"{train(inputs.FASHION / 'train-images-idx3-ubyte.gz', '--workers', 2)[0].seconds:.2f} s", "", "")


def sparse():
    a = inputs.documents(1_000_000, 100_000, 50)
    file, shards = inputs.path("sparse.npz"), inputs.path("sparse-shards")
    scipy.sparse.save_npz(file, a, compressed=False)
    shutil.rmtree(shards, ignore_errors=True)
    rspider("shard", file, "--out", shards)
    best = (scipy.sparse.linalg.svds(a, 10, tol=1e-8, return_singular_vectors=False, random_state=0) ** 2).sum()

    def gap(u):
        return f"{abs(1 - ((a @ u.T) ** 2).sum() / best):.0e}"

    print(f"\n1,000,000×100,000 with {a.nnz:,} entries, rank 10.")
    row = table("how", "seconds", "gap", "passes", "peak MB", "faster than TruncatedSVD by")
    peer, components = fastest(lambda: TruncatedSVD(10, random_state=0).fit(a).components_, 1)
    row("TruncatedSVD", f"{peer:.2f}", gap(components), "", "", "")
    for how, arguments in {"from .npz": (file, "--no-center"), "from shards": (shards, "--no-center"), "from .npz, centred": (file,)}.items():
        own, summary = train(*arguments, repeats=2)
        row(f"rspider {how}", f"{own.seconds:.2f}", gap(np.load(MODEL / "components.npy")) if "--no-center" in arguments else "",
            f"{summary['passes']:.1f}", f"{own.megabytes:.0f}", f"{peer / own.seconds:.1f}")


def memory():
    row = table("data", "MB", "1.2 × that + 100", "peak MB, 1 worker", "2 workers", "5 workers")

    def measure(name, file, size):
        peaks = (train(file, "--workers", workers, repeats=1)[0].megabytes for workers in (1, 2, 5))
        row(name, f"{size / 1e6:.0f}", f"{1.2 * size / 1e6 + 100:.0f}", *(f"{peak:.0f}" for peak in peaks))

    measure("Fashion-MNIST, gzipped IDX", inputs.FASHION / "train-images-idx3-ubyte.gz", inputs.fashion().nbytes)
    wide = inputs.power_law(2000, 50000)
    for name, a in ("Fashion-MNIST", inputs.fashion()), ("2,000×50,000", np.clip(128 + 40 * wide / wide.std(), 0, 255)):
        for kind in "uint8", "float32", "float64":
            typed = a.astype(kind)
            measure(f"{name}, {kind}", inputs.save("dense.npy", typed), typed.nbytes)
