"""The cleaner and AIRS Level 1C. Arguments name the parts: fills, gaps, simulated, granule.

The first two need ../shared/data.
"""

import tempfile
from pathlib import Path

from measuring import best_of, run_parts, watched  # isort: skip

import airs_data
import h5netcdf
import numpy as np
from pyhdf.SD import SD
from support import DATA, FTIRLAB

from ftirlab import brightness_temperature
from ftirlab.airs.gaps import train_gap_weights
from ftirlab.airs.granule import Granule
from ftirlab.airs.level1c import make_level1c
from ftirlab.airs.model import AirsModel
from ftirlab.airs.screening import AirsLimits
from ftirlab.analysis.cleaning import Reason
from ftirlab.core.arrays import rms
from ftirlab.physics.airs_channels import l1b_wavenumbers, l1c_sources, l1c_wavenumbers
from ftirlab.physics.constants import C1, C2
from ftirlab.workflows.airs import Recipe, convert_granule
from ftirlab.workflows.airs_training import train_airs, write_simulated
from ftirlab_simulators.airs import AirsSimulator


def fills(folder):
    for name in ("l1b_simulated_48.npz", "airs_real_96x324.npz"):
        for method in ("fit", "project"):
            error, caught, changed = airs_data.cleaning_scores(
                DATA, name, 10, reconstruction=method
            )
            print(f"{name}, {method}: {error:.3f} K, {caught:.2%} caught, {changed:.4%} changed")


def gaps(folder):
    measured, operational = airs_data.split_l1c(airs_data.l1c_real(DATA))
    sets = {f"draws, seed {seed}": airs_data.iasi_draws(DATA, 1500, seed) for seed in range(3)}
    for name, spectra in (sets | {"90 real IASI spectra": airs_data.iasi_real(DATA)}).items():
        print(f"{name}: {rms(train_gap_weights([spectra]).fill(measured) - operational):.2f} K")


def simulated_model(folder, most=None, first_set=True):
    if not (folder / "gaps.npz").exists():
        write_simulated(folder, 6, 15, 0, lambda numbers, _: numbers)
    return train_airs(
        sorted(folder.glob("AIRS*.hdf")),
        gap_free=[folder / "gaps.npz"],
        first_set=folder / "first.npz" if first_set else None,
        limits=AirsLimits(),
        components=100,
        most=most,
        select="diverse",
    )[0]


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


def bare(source, target, mean, components):
    """Read, invert Planck's law, project and write, in single precision and with no checks."""
    file, wavenumber = SD(str(source)), l1b_wavenumbers().astype(np.float32)
    radiance = file.select("radiances").get().reshape(-1, wavenumber.size)
    file.end()
    temperature = C2 * wavenumber / np.log1p(C1 * wavenumber**3 / np.maximum(radiance, 1e-5))
    projected = (temperature - mean) @ components.T @ components + mean
    with h5netcdf.File(target, "w") as file:
        file.dimensions = dict(zip("xy", projected.shape, strict=True))
        file.create_variable("projected", ("x", "y"), data=projected)


def granule(folder):
    simulated_model(folder, most=2000).save(path := folder / "model.h5")
    basis = AirsModel.load(path).cleaning.basis
    AirsSimulator().granule(2).write(source := folder / "full.hdf")
    recipe = Recipe(path, AirsLimits(), folder / "properties.anc", picture=False)
    ours, floor = best_of(
        lambda: convert_granule(source, folder / "ours.nc", recipe),
        lambda: bare(source, folder / "bare.nc", basis.mean, basis.components),
    )
    print(f"{len(basis)} components: {ours:.2f} s, bare {floor:.2f} s, ratio {ours / floor:.1f}")
    seconds, memory = watched([*FTIRLAB, "airs", "l1c", source, "-m", path, "-o", folder / "out"])
    print(f"The whole command, with its picture: {seconds:.1f} s, {memory:.0f} MiB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        run_parts([fills, gaps, simulated, granule], Path(name))
