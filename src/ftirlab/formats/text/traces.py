"""An oscilloscope's channels as text: samples at equal times, with or without those times."""

import re
from pathlib import Path

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats.text.table import Table, read_table

_OF_A_SCOPE = re.compile(
    r"(?i)lecroy|tektronix|rigol|siglent|picoscope|oscilloscope|waveform|segmentsize"
    r"|sampl(e|ing) (interval|rate)|record length|\bch ?[1-8]\b|\bchannel [a-d]\b"
)
_TIME = re.compile(r"(?i)\W*(time|seconds?)\b|.*[(\[][muµn]?s[)\]]")


def is_sampled_in_time(table: Table) -> bool:
    """As far as the lines above the numbers say."""
    above = "\n".join([*table.titles, *table.headings])
    return bool(_OF_A_SCOPE.search(above) or _TIME.match(table.headings[0]))


def read_channels(
    detector: Path, laser: Path, detector_block: str | None = None, laser_block: str | None = None
) -> tuple[Array, Array]:
    """The detector's and the laser's samples of one capture, from two files or from one."""
    first = read_table(detector)
    second = first if laser.exists() and laser.samefile(detector) else read_table(laser)
    signal = _column(first, detector, detector_block, "--block")
    fringes = _column(second, laser, laser_block, "--laser-block")
    if second is first and signal == fringes:
        raise InputError(f"{laser}: the detector and the laser must be different channels.")
    if len(first.rows) != len(second.rows):
        raise InputError(
            f"{detector} has {len(first.rows)} samples and {laser} has {len(second.rows)}. One is "
            "cut off, or they are not of the same capture."
        )
    if _has_times(first) and _has_times(second):
        times = first.rows[:, 0]
        if np.abs(times - second.rows[:, 0]).max() > np.ptp(times) / times.size:
            raise InputError(f"{detector} and {laser} have other times, so are not of one capture.")
    return first.rows[:, signal], second.rows[:, fringes]


def _has_times(table: Table) -> bool:
    """Rounded times may repeat."""
    return len(table.headings) > 1 and bool((np.diff(table.rows[:, 0]) >= 0).all())


def _column(table: Table, path: Path, block: str | None, flag: str) -> int:
    places = range(int(_has_times(table)), len(table.headings))
    names = {place: table.headings[place] or str(place + 1) for place in places}
    chosen = [
        place
        for place, name in names.items()
        if block is None or block.lower() in (name.lower(), str(place + 1))
    ]
    if len(chosen) != 1:
        raise InputError(
            f"{path} has the channels {', '.join(names.values())}. Choose one with {flag}."
        )
    if (missing := np.isnan(table.rows[:, chosen[0]])).any():
        raise InputError(f"{path}: line {table.lines[missing][0]} lacks a sample.")
    return chosen[0]
