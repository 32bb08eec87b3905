"""Compute the AIRS tables that ftirlab ships: python tools/make_airs_tables.py FOLDER

FOLDER holds three public files, converted as the project's shared data describe them:

- iasi_eigenvectors.npz: EUMETSAT's principal components of IASI spectra, from the repository
  ronnychou/iasi_nat_reader. Spectra drawn from them train the gap weights.
- l1b_simulated_48.npz: UMBC's 48 regression profiles through SARTA 1.07, from motteler/rtp. Their
  mean and main components say which channels follow each other.
- l1b_channels.csv: its column umbc_good_2016, from strow/matlib, names the detectors that were
  reliable for 14 years. Only those fill a gap.

Neither our simulator nor any AIRS measurement goes in, so both can check the tables.
"""

import sys
from pathlib import Path

import numpy as np

from ftirlab.airs.first_pass import ComputedLines
from ftirlab.airs.gaps import GapTrainer
from ftirlab.core.arrays import Array

TARGET = Path(__file__).parent.parent / "src/ftirlab/airs/data/tables.npz"
IASI_WAVENUMBERS = 645 + 0.25 * np.arange(8461)
BATCHES, DRAWS = 8, 500
# At the full spread of the scores, many radiances are negative.
SPREAD = 0.5


def iasi_draws(basis: dict[str, Array], random: np.random.Generator) -> Array:
    """Radiances in mW/(m2 sr cm-1). IASI's three bands have components of their own."""
    bands = []
    for band in ("band1", "band2", "band3"):
        sigma = SPREAD * np.sqrt(basis[f"{band}_eigenvalues"])
        scores = sigma * random.standard_normal((DRAWS, sigma.size))
        in_noise = basis[f"{band}_mean"] + scores @ basis[f"{band}_eigenvectors"]
        bands.append(in_noise * basis[f"{band}_nedr"] * 1e5)
    return np.hstack(bands)


def tables(folder: Path, batches: int = BATCHES) -> dict[str, Array]:
    channels = np.genfromtxt(folder / "l1b_channels.csv", delimiter=",", names=True)
    trainer, random = GapTrainer(avoid=channels["umbc_good_2016"] == 0), np.random.default_rng(0)
    basis = dict(np.load(folder / "iasi_eigenvectors.npz"))
    for _ in range(batches):
        trainer.add(IASI_WAVENUMBERS, iasi_draws(basis, random))
    gaps = trainer.result()
    computed = np.load(folder / "l1b_simulated_48.npz")["radiance"]
    lines = ComputedLines.of(computed)
    return {
        "gap_channels": gaps.channels.astype(np.int16),
        "gap_weights": gaps.weights,
        "gap_error": gaps.error.astype(np.float32),
        "gap_spectra": np.array(gaps.spectra),
        "mean": lines.mean.astype(np.float32),
        "variations": lines.variations.astype(np.float16),  # good to 0.01 K
        "computed_spectra": np.array(len(computed)),
    }


if __name__ == "__main__":
    np.savez_compressed(TARGET, allow_pickle=False, **tables(Path(sys.argv[1])))
