"""The cleaner and AIRS Level 1C. Arguments name the parts: fills, gaps, simulated.

The first two need ../shared/data.
"""

from measuring import run_parts  # isort: skip

import airs_data
import numpy as np
from airs_data import train_gap_weights
from comparisons.airs import simulated_model
from support import real_data

from ftirlab import brightness_temperature
from ftirlab.airs.granule import Granule
from ftirlab.airs.level1c import make_level1c
from ftirlab.analysis.cleaning import Reason
from ftirlab.core.arrays import rms
from ftirlab.physics.airs_channels import l1c_sources, l1c_wavenumbers
from ftirlab_simulators.airs import AirsSimulator


def fills():
    for name in ("l1b_simulated_48.npz", "airs_real_96x324.npz"):
        for method in ("fit", "project"):
            error, caught, changed = airs_data.cleaning_scores(
                real_data(), name, 10, reconstruction=method
            )
            print(f"{name}, {method}: {error:.3f} K, {caught:.2%} caught, {changed:.4%} changed")


def gaps():
    measured, operational = airs_data.split_l1c(airs_data.l1c_real(real_data()))
    sets = {
        f"draws, seed {seed}": airs_data.iasi_draws(real_data(), 1500, seed) for seed in range(3)
    }
    for name, spectra in (
        sets | {"90 real IASI spectra": airs_data.iasi_real(real_data())}
    ).items():
        print(f"{name}: {rms(train_gap_weights([spectra]).fill(measured) - operational):.2f} K")


def simulated(folder):
    granules = [AirsSimulator().granule(number, 15) for number in (2, 4, 6, 13)]
    truth = np.array([np.dstack([each.truth, each.gap_truth]) for each in granules])
    truth = brightness_temperature(l1c_wavenumbers(), truth[..., l1c_sources()])
    for first_set in (True, False):
        model = simulated_model(folder, first_set=first_set)
        products = [make_level1c(Granule(each.name, each.fields), model) for each in granules]
        made = brightness_temperature(l1c_wavenumbers(), [each.radiance for each in products])
        reason = np.array([each.reason for each in products])
        print("With a first set:" if first_set else "From granules alone:")
        for each in Reason:
            if each and (reason == each).any():
                print(f"  {each.name}: {rms((made - truth)[reason == each]):.2f} K")
    edges = np.array([each.edges for each in granules])
    found = np.abs([each.inhomo850 for each in products]) >= 0.84
    print(f"Edges found: {found[edges].sum()} of {edges.sum()}, and {found[~edges].sum()} others")


if __name__ == "__main__":
    run_parts([fills, gaps, simulated])
