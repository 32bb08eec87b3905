"""Simulators for another process. They live in this one, to be inspected after it has gone."""

from contextlib import closing, contextmanager

import tomli_w
from support import coarse_bench

from ftirlab.bench.clock import ScaledClock
from ftirlab.bench.connected import simulate
from ftirlab.bench.description import BenchDescription


@contextmanager
def served(folder, terminals=True, speed=200, **tables):
    """The file of a bench that passes for real, and the simulated lab that it leads to."""
    description, path = BenchDescription.load(coarse_bench(folder, **tables)), folder / "real.toml"
    with closing(simulate(description, ScaledClock(speed), terminals)) as lab:
        path.write_text(tomli_w.dumps(description.leading_to(lab.addresses)), encoding="utf-8")
        yield path, lab
