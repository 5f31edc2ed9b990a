"""Loading text, beside pandas and scikit-learn. rspider's time is that of a run until its workers hold the rows."""
import numpy as np
import pandas
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

import inputs
from harness import fastest, table, train


def write_csv(digits):
    return lambda file, rows: np.savetxt(file, inputs.power_law(rows, 50), fmt=f"%.{digits}g", delimiter=",",
                                         header=",".join(f"c{j}" for j in range(50)), comments="")


def write_libsvm(file, rows):
    matrix = inputs.documents(rows, 10000, 50)
    matrix.data = matrix.data.round(5)
    dump_svmlight_file(matrix, np.zeros(rows), str(file), zero_based=False)


def run():
    row = table("file", "rows", "MB", "rspider, s", "peer, s", "rspider is faster by", "ten times the rows takes")
    for name, write, peer in (
        ("CSV with 6 digits", write_csv(6), pandas.read_csv),
        ("CSV with 17 digits", write_csv(17), pandas.read_csv),
        ("LIBSVM", write_libsvm, load_svmlight_file),
    ):
        before = None
        for rows in 30_000, 300_000:
            file = inputs.path(f"{name.replace(' ', '-')}-{rows}.txt")
            if not file.exists():
                write(file, rows)
            own = min(train(file, "--rank", 1, "--max-passes", 1, repeats=1)[1]["seconds"]["load"] for _ in range(3))
            theirs, _ = fastest(lambda: peer(str(file)), 2)
            row(name, f"{rows:,}", f"{file.stat().st_size / 1e6:.0f}", f"{own:.3f}", f"{theirs:.3f}", f"{theirs / own:.1f}",
                f"{own / before:.1f} times" if before else "")
            before = own
