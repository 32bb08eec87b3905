"""A full simulated granule from its Level 1B file to Level 1C, beside the least such work.

The ratio is without the picture and the program's start; the command includes both. All times are
CPU time. They and the memory include the process which reads the HDF4 file. Both rivals write a
new file each time, as in a batch.
"""

import os
import tempfile
import time
from itertools import count
from pathlib import Path

import h5netcdf
import numpy as np
from measuring import Row, best_of, watched
from pyhdf.SD import SD
from support import FTIRLAB

from ftirlab.airs.screening import AirsLimits
from ftirlab.jobs.airs import GranuleRecipe, convert_granule
from ftirlab.jobs.airs_training import train_airs, write_simulated
from ftirlab.physics.airs_channels import l1b_wavenumbers
from ftirlab.physics.constants import C1, C2
from ftirlab_simulators.airs import AirsSimulator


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


def children_time():
    return os.times().children_user + os.times().children_system


def cost(*arguments):
    """A command's CPU time in seconds, and its memory in MiB."""
    start = children_time()
    _, memory = watched([*FTIRLAB, *arguments])
    return children_time() - start, memory


def rows():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (model := simulated_model(folder, most=2000)).save(path := folder / "model.h5")
        basis, properties = model.cleaning.basis, folder / "properties.anc"
        AirsSimulator().granule(2).write(source := folder / "full.hdf")
        recipe = GranuleRecipe(path, AirsLimits(), properties, picture=False)
        names = (folder / f"{number}.nc" for number in count())
        ours, floor = best_of(
            lambda: convert_granule(source, next(names), recipe),
            lambda: bare(source, next(names), basis.mean, basis.components),
            clock=lambda: time.process_time() + children_time(),
        )
        options = ["-m", path, "--properties", properties, "-o", folder / "out"]
        seconds, memory = cost("airs", "l1c", source, *options)
        alone = cost("airs", "l1c", source, "-o", folder / "alone")
    yield Row(
        f"An AIRS granule of 135 x 90 x 2378, {len(basis)} components",
        f"{ours:.2f} s",
        f"a bare read, inversion, projection and write: {floor:.2f} s",
        f"{ours / floor:.1f} of its time",
        "4 at most",
        ours <= 4 * floor,
    )
    commands = {"with its picture": (seconds, memory), "without a model": alone}
    for how, (seconds, memory) in commands.items():
        yield Row(
            f"The whole command, {how}",
            f"{seconds:.1f} s, {memory:.0f} MiB",
            "",
            target="under 10 s and 1.5 GiB",
            met=seconds < 10 and memory < 1536,
        )
