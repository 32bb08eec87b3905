"""Helpers for the tests. The physics here is written apart from the product's, on purpose."""

import json
import math
import os
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

from ftirlab import Interferogram, Spectrum, TransformSettings
from ftirlab.bench.connected import Bench
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.cli import ftirlab
from ftirlab.core.shipped import shipped

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
NO_REAL_DATA = "The real test data are absent: they belong in ../shared."
FTIRLAB = [sys.executable, "-m", "ftirlab"]
LAB_BLACKBODIES = {
    "G4_274_5K_BB.0.dpt": 274.5,
    "G4_293K_BB.0.dpt": 293.0,
    "G4_343_07K_BB.0.dpt": 343.07,
    "G4_355_00K_BB.0.dpt": 355.0,
}
posix_only = pytest.mark.skipif(os.name == "nt", reason="Needs pseudo-terminals or signals.")


def real_data(name=""):
    """The one way to a real file: without the data, the test that asks is skipped."""
    if not SHARED.is_dir():
        pytest.skip(NO_REAL_DATA)
    return SHARED / "data" / name


def invoke(*arguments, **options):
    return CliRunner().invoke(ftirlab, list(map(str, arguments)), catch_exceptions=False, **options)


def cli(*arguments):
    """The JSON of a command that must succeed."""
    result = invoke(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def cli_events(*arguments, exit_code=0, **options):
    result = invoke(*arguments, "--json", **options)
    assert result.exit_code == exit_code, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def cli_error(*arguments):
    """The one message of a command that must fail."""
    result = invoke(*arguments)
    assert result.exit_code != 0, result.output
    assert result.stderr.count("Error:") == 1
    return result.stderr


def planck(wavenumber, kelvin):
    """With CODATA's radiation constants."""
    return 1.191042972e-5 * wavenumber**3 / np.expm1(1.438776877 * wavenumber / kelvin)


GRID = np.arange(500.0, 2500.0, 0.5)


def gain(wavenumber):
    return 1e-3 * np.exp(-(((wavenumber - 1100) / 420) ** 4))


def raw(radiance, *, loss=0.0, noise=0.0, seed=0, name="view"):
    """The spectrum of an instrument with its own emission and, with ``loss``, a tiring detector."""
    signal = gain(GRID) * (radiance - 0.4 * planck(GRID, 290))
    signal = signal / (1 + loss * signal.mean() / 0.05)
    return Spectrum(
        GRID, signal + np.random.default_rng(seed).normal(0, noise * 1e-3, GRID.size), name=name
    )


def blackbody_views(temperatures, **options):
    return [
        (raw(planck(GRID, kelvin), seed=place, name=f"bb{kelvin}", **options), kelvin)
        for place, kelvin in enumerate(temperatures)
    ]


def interferogram(radiance_of, *, slip=0, before=1000, name="scan"):
    """Summed cosine by cosine, for an instrument at 295 K whose two directions differ in phase."""
    step, wavenumber = 1 / 8000, np.arange(400.0, 2000.0, 2.0)
    path = (np.arange(-before, 1001) - slip) * step
    own = planck(wavenumber, 295) * (1 + 0.2j)
    modulated = gain(wavenumber) * (radiance_of(wavenumber) - own)
    waves = np.exp(2j * np.pi * np.outer(wavenumber, path))
    sweeps = [
        2 * (modulated * np.exp(1j * (turn + wavenumber / 900)) @ waves).real
        for turn in (1.4, -1.4)
    ]
    noise = np.random.default_rng(len(name)).normal(0, 2e-4, (2, path.size))
    settings = TransformSettings(resolution=8.0, range=(500, 1900))
    return Interferogram(5 + np.array(sweeps) + noise, step, (False, True), settings, name)


def save(path, spectrum):
    np.savetxt(path, np.c_[spectrum.wavenumber, spectrum.values], delimiter=",")
    return path


def bench_file(folder, name="simulated", **tables):
    """A shipped bench, simulated, unhurried by the clock, and with these keys changed."""
    content = tomllib.loads(shipped("benches")[name].read_text())
    content["simulation"] = {"speed": math.inf}
    for table, keys in tables.items():
        holder = content["blackbodies"] if table in content["blackbodies"] else content
        own = holder.get(table, {})
        if "driver" in keys:
            own = {key: own[key] for key in ("lowest", "highest") if key in own}
        holder[table] = own | keys
    path = folder / "bench.toml"
    path.write_text(tomli_w.dumps(content))
    return path


def coarse_bench(folder, **tables):
    """The simulated bench at a resolution that makes frames small."""
    tables["spectrometer"] = {"resolution": 8.0} | tables.get("spectrometer", {})
    return bench_file(folder, **tables)


def make_bench(path, **options):
    return Bench(BenchDescription.load(path), **options)


@contextmanager
def simulated(folder, name="simulated", terminals=False, **tables):
    """A bench that is not yet connected, and its simulators."""
    bench = make_bench(bench_file(folder, name, **tables), terminals=terminals)
    try:
        yield bench, bench.simulation.simulators
    finally:
        bench.close()


def procedure_file(folder, *steps, **keys):
    path = folder / "procedure.toml"
    path.write_text(tomli_w.dumps({"steps": list(steps), **keys}))
    return path


def procedure(folder, *steps, **keys):
    return Procedure.load(procedure_file(folder, *steps, **keys))


def calibration_steps(cold="15C", hot="60C"):
    return [
        {"do": "set", "blackbody": "cold", "temperature": cold},
        {"do": "set", "blackbody": "hot", "temperature": hot},
        {"do": "wait", "blackbody": "hot"},
        {"do": "wait", "blackbody": "cold"},
        {"do": "acquire", "scene": "cold"},
        {"do": "acquire", "scene": "hot"},
    ]


NO_ANALYSIS = {
    name: {"enabled": False} for name in ("transform", "calibration", "temperature", "gas")
}
