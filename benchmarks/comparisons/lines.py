"""A Voigt cross-section of 9490 NH3 lines, beside HAPI, which reads them from a local table.

Timed: from lines in memory to the cross-section, on the same axis and with wings of 25 cm-1.
"""

import gzip
import io
import json
import tempfile
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

from measuring import Row, best_of  # isort: skip

import numpy as np
from support import real_data

import ftirlab
from ftirlab.physics.absorption import WING
from ftirlab.physics.constants import ATMOSPHERE
from ftirlab.physics.molecules import quiet_hapi

LINES = real_data() / "linelists" / "NH3_1000-2000.par.gz"
WHOLE = np.linspace(1000, 2000, 100_001)
OTHER_CASES = [  # axis, kelvin, atmospheres
    (WHOLE, 400, 1.0),
    (WHOLE, 220, 0.1),
    (np.linspace(1060, 1080, 40_001), 230, 0.01),
]


def load_into_hapi(records):
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        Path(folder, "lines.data").write_bytes(records.rstrip(b"\n") + b"\n")
        Path(folder, "lines.header").write_text(json.dumps(quiet_hapi().HITRAN_DEFAULT_HEADER))
        quiet_hapi().db_begin(folder)


def by_hapi(axis, kelvin, atmospheres):
    with redirect_stdout(io.StringIO()):
        return quiet_hapi().absorptionCoefficient_Voigt(
            SourceTables="lines",
            Environment={"T": kelvin, "p": atmospheres},
            Diluent={"air": 1.0},
            WavenumberGrid=axis,
            WavenumberWing=WING,
        )[1]


def rows():
    load_into_hapi(gzip.decompress(LINES.read_bytes()))
    lines = ftirlab.read_reference(LINES)

    def ours(axis, kelvin, atmospheres):
        return ftirlab.cross_section(lines, axis, kelvin, atmospheres * ATMOSPHERE)

    usual = WHOLE, 296, 1.0
    mine, theirs = best_of(partial(ours, *usual), partial(by_hapi, *usual))
    yield Row(
        f"Cross-section of {len(lines)} NH3 lines at {WHOLE.size} points",
        f"{1e3 * mine:.0f} ms",
        f"HAPI: {theirs:.2f} s",
        f"{theirs / mine:.0f} times faster",
        "30 times",
        theirs >= 30 * mine,
    )
    for case in (usual, *OTHER_CASES):
        axis, kelvin, atmospheres = case
        expected = by_hapi(*case)
        error = np.abs(ours(*case) - expected).max() / expected.max()
        yield Row(
            f"Its largest difference: {kelvin} K, {atmospheres:g} atm, "
            f"{axis[0]:g}-{axis[-1]:g} cm-1 in steps of {axis[1] - axis[0]:.2g}",
            f"{error:.4%} of the peak",
            "HAPI",
            target="0.1 %",
            met=error <= 1e-3,
        )
