"""How often the demo's truths lie within two stated sigma. Arguments: [SEEDS [FIRST]]"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import measuring  # noqa: F401  # isort: skip

import numpy as np

from ftirlab.experiment.demo import run_demo


def errors(seed):
    with tempfile.TemporaryDirectory() as folder:
        _, checks = run_demo(Path(folder, "run.h5"), seed)
    return {name: (check.sigmas, check.estimate.uncertainty) for name, check in checks.items()}


def main(count=50, first=1):
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(errors, range(first, first + count)))
    table = np.array([list(run.values()) for run in runs])
    print(f"{'':24} within 2 sigma   mean   rms (sigmas)   median sigma")
    for name, (sigmas, stated) in zip(runs[0], table.transpose(1, 2, 0), strict=True):
        within, rms = np.mean(np.abs(sigmas) < 2), np.sqrt(np.mean(sigmas**2))
        print(
            f"{name:24} {within:14.0%} {sigmas.mean():6.2f} {rms:14.2f} {np.median(stated):14.3g}"
        )
    print(f"{'all':24} {np.mean(np.abs(table[..., 0]) < 2):14.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
