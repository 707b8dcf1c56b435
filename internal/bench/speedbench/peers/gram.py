"""Time AᵀA with NumPy's BLAS on one core: the rival of the case gram.

    kedge bench speed --cases gram --gram-peer 'python3 gram.py'
"""

import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np  # it reads those variables as it loads


def main(rows: int, columns: int) -> None:
    a = np.random.default_rng(1).standard_normal((rows, columns))
    gram = a.T @ a  # the first call sets up the library's buffers
    began = time.perf_counter()
    np.matmul(a.T, a, out=gram)
    print(f"GFLOP/s {2 * rows * columns**2 / (time.perf_counter() - began) / 1e9}")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
