"""One small example of every command, and the inputs that they need.

The tests of the JSON keys and of the rule for writing go through all of them.
"""

import json
import os
import shlex
import shutil
from contextlib import chdir, nullcontext
from pathlib import Path
from unittest import mock

import click
import numpy as np
from PIL import Image
from support import (
    GRID,
    ROOT,
    blackbody_views,
    calibration_steps,
    cli,
    coarse_bench,
    interferogram,
    invoke,
    planck,
    procedure_file,
    raw,
    save,
)

import ftirlab
from ftirlab.bench.control import Control
from ftirlab.cli import ftirlab as root
from ftirlab.rolls.references import built_in_reference
from ftirlab_simulators.paper_roll import PaperRoll

# Inputs lie in ../in, and whatever is written goes into the working folder.
EXAMPLES = {
    "absorbance": "../in/filled.dpt ../in/empty.dpt -o out.csv",
    "airs l1c": "../in/airs/plume.hdf -m ../in/airs.h5 -o out",
    "airs simulate": "--granules 1 --scans 1 -o out",
    "airs train": "../in/airs/first.npz --components 5 --most-spectra 40 -o out.h5",
    "analyze": "../in/practical.toml -o out",
    "answer-key": "--groups 1",
    "calibrate": "../in/bb280.dpt=280K ../in/bb315.dpt=315K ../in/bb350.dpt=350K -o out.h5",
    "channeling": "../in/fringed.dpt -o out",
    "clean apply": "../in/set.npz -m ../in/model.h5 -o out.npz",
    "clean train": "../in/set.npz -o out.h5",
    "convert": "../in/wall.dpt -o out.jdx",
    "correct-axis": "../in/wall.dpt --stretch 0.001 -o out.csv",
    "demo": "-o out",
    "doctor": "--bench ../in/bench.toml --wire-log wire.txt",
    "emissivity": "../in/empty.dpt -c ../in/cal.h5 --surroundings 20C --highest 1 -o out.csv",
    "gas": "--pair ../in/filled.dpt ../in/empty.dpt -c ../in/cal.h5 --path-length 0.26",
    "info": "../in/run.h5",
    "radiance": "../in/wall.dpt -c ../in/cal.h5 -o out.csv",
    "recover": "../in/run.h5 -o out.h5",
    "reference fetch": "NH3 --range 900:1000 -o out.par",
    "reference list": "",
    "reference solar": "../in/nh3.par --range 920:960 --altitude 0 --zenith-angle 9 "
    "--amount NH3=0.01 -o out.csv",
    "replay": "../in/run.h5 -o out",
    "roll catalog": "../in/roll -o out",
    "roll digitize": "../in/roll.png --range 2893:2920 --site jungfraujoch "
    "--start '1951-10-12 14:55 UTC' -o out",
    "roll recalibrate": "../in/roll/spectrum.csv -o out",
    "roll scan": "--scanner sim --tiles 1 -o out",
    "roll validate": "--scan ../in/roll.png --range 2894:2921 -o out",
    "run": "../in/procedure.toml --bench ../in/bench.toml -o out.h5 --report out "
    "--wire-log wire.txt",
    "safe": "--bench ../in/bench.toml --wire-log wire.txt",
    "shortcut": "--folder out",
    "simulate": "--bench ../in/bench.toml --sockets -o out.toml",
    "temperature": "../in/wall.dpt -c ../in/cal.h5",
    "transform": "../in/scan.nc -o out.nc",
    "watch": "../in --pattern wall.dpt --existing --count 1 --settle 0.05 -c ../in/cal.h5"
    " -o out.h5 --report out",
}
NEEDS_A_DISPLAY = {"gui"}


def commands(group=root, prefix=""):
    """Every command that does something, by its name."""
    context, found = click.Context(group), {}
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        is_group = isinstance(command, click.Group)
        found |= commands(command, f"{name} ") if is_group else {prefix + name: command}
    return found


class Stopping(Control):
    def __init__(self):
        super().__init__()
        self.stop()


def carry_out(name, folder, arguments=None):
    """The example, in a folder beside that of the inputs."""
    folder.mkdir(exist_ok=True)
    serves = mock.patch("ftirlab.bench.control.Control", Stopping)
    cache = mock.patch.dict(os.environ, FTIRLAB_CACHE=str(folder.parent / "in" / "cache"))
    with chdir(folder), cache, serves if name == "simulate" else nullcontext():
        words = shlex.split(EXAMPLES[name]) if arguments is None else arguments
        return invoke(*name.split(), *words, "--json")


def documents(result):
    """One, or one to a line."""
    if result.stdout.startswith("{\n"):
        return [json.loads(result.stdout)]
    return [json.loads(line) for line in result.stdout.splitlines()]


def make_inputs(folder):
    folder.mkdir()
    with chdir(folder):
        _make_spectra()
        _make_references()
        _make_sets()
        _make_roll()
        shutil.copy(ROOT / "tests/stored/version_1/run.h5", "run.h5")
        coarse_bench(folder)
        procedure_file(folder, *calibration_steps(), {"do": "acquire", "scene": "wall"})


def _make_spectra():
    views = blackbody_views((280, 315, 350), loss=0.05, noise=0.02)
    for view, kelvin in views:
        save(f"bb{kelvin}.dpt", view)
    ftirlab.calibrate(views).save("cal.h5")
    fine = np.arange(480, 2520, 0.05)
    section = ftirlab.cross_section(ftirlab.ammonia_lines(), fine, 296.0, 101325.0)
    blurred = np.convolve(np.exp(-section * 2.5e17), np.hanning(61) / 30, "same")
    passed = np.interp(GRID, fine, blurred)
    scenes = {
        "wall": planck(GRID, 300),
        "empty": planck(GRID, 330),
        "filled": passed * planck(GRID, 330) + (1 - passed) * planck(GRID, 296),
    }
    for seed, (name, radiance) in enumerate(scenes.items(), 5):
        save(f"{name}.dpt", raw(radiance, loss=0.05, noise=0.02, seed=seed))
    x = np.arange(900, 930, 0.02)
    fringed = (
        1 + 0.004 * np.cos(2 * np.pi * x / 0.9) + np.random.default_rng(1).normal(0, 1e-3, x.size)
    )
    save("fringed.dpt", ftirlab.Spectrum(x, fringed))
    ftirlab.write("scan.nc", interferogram(lambda wavenumber: planck(wavenumber, 320)))
    blackbodies = ", ".join(f"{{file = 'bb{k}.dpt', temperature = '{k}K'}}" for _, k in views)
    Path("practical.toml").write_text(
        f"blackbodies = [{blackbodies}]\nsurfaces.wall = 'wall.dpt'\n"
        "pairs.wall = {sample = 'filled.dpt', background = 'empty.dpt'}\n"
        "analysis.gas = {path_length = 0.26, line_shape = 'hann'}\n"
    )


def _make_references():
    """The lines are already in the cache, so that nothing is downloaded."""
    tail = " 5.000E-19 3.155E-08.09000.400  100.00000.76 .000000"
    lines = "".join(f"111{930 + 4 * n:12.6f}{tail}".ljust(160) + "\n" for n in range(8))
    Path("cache/references").mkdir(parents=True)
    for name in ("nh3.par", "cache/references/nh3_900-1000.par"):
        Path(name).write_text(lines)


def _make_sets():
    random, x = np.random.default_rng(2), np.arange(900.0, 940)
    kelvin = random.uniform(270, 300, (60, 1)) + random.normal(0, 2, (60, 1)) * np.sin(x / 3)
    np.savez(
        "set.npz", wavenumber=x, radiance=planck(x, kelvin + random.normal(0, 0.05, kelvin.shape))
    )
    cli("clean", "train", "set.npz", "-o", "model.h5")
    cli("airs", "simulate", "--granules", 1, "--scans", 1, "-o", "airs")
    cli(
        "airs",
        "train",
        "airs/first.npz",
        "--components",
        20,
        "--most-spectra",
        100,
        "-o",
        "airs.h5",
    )


def _make_roll():
    truth = built_in_reference(2894, 2921).crop((2894, 2921))
    values = truth.values / truth.values.max()
    roll = PaperRoll(truth.wavenumber, values, per_pixel=0.012, height=800, pen=4, red_notes=0)
    Image.fromarray(roll.read(0, roll.width)).save("roll.png")
    cli("roll", "digitize", "roll.png", "--range", "2893:2920", "-o", "roll")
