"""The ``band.N.beam`` lines of SFIT4's control file, sfit4.ctl."""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from ftirlab.core.arrays import Band
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError
from ftirlab.physics.channeling import Beam, FringeModel


@dataclass(frozen=True)
class BeamBlock:
    """``sigmas`` are absolute here: amplitude, period, phase and slope. The file's are relative."""

    model: FringeModel
    beams: Sequence[Beam]
    sigmas: Sequence[tuple[float, ...]]
    window: Band | None = None


def format_block(block: BeamBlock, band: int) -> str:
    key, numbers = f"band.{band}.beam", range(1, len(block.beams) + 1)
    lines = []
    if block.window:
        lines.append(f"# For a window from {block.window[0]:.4f} to {block.window[1]:.4f} cm-1")
    lines += [f"{key} = {' '.join(map(str, numbers))}".rstrip(), f"{key}.model = {block.model}"]
    for number, beam, sigmas in zip(numbers, block.beams, block.sigmas, strict=True):
        values = astuple(beam)[:4]
        # SFIT4 fits a factor, so a value of zero can never move.
        relative = [
            abs(s / value) if value else 0.0 for s, value in zip(sigmas, values, strict=True)
        ]
        lines.append(f"{key}.{number}.apriori = {' '.join(f'{each:.10g}' for each in values)}")
        lines.append(f"{key}.{number}.sigma = {' '.join(f'{each:.3g}' for each in relative)}")
    return "\n".join(lines) + "\n"


def read_block(path: Path, band: int) -> BeamBlock:
    entries, key = _entries(path), f"band.{band}.beam"

    def numbers(name: str, count: int | None) -> list[float]:
        if name not in entries:
            old = (
                " SFIT4 no longer reads '.sa'." if name.replace(".sigma", ".sa") in entries else ""
            )
            raise InputError(f"{path} has no line '{name} = ...'.{old}")
        try:
            values = [float(each) for each in entries[name].replace("d", "e").split()]
        except ValueError:
            values = [float("nan")]
        if count not in (None, len(values)) or not all(abs(each) < 1e30 for each in values):
            raise InputError(f"{path}: {name} must be {count or 'a list of'} numbers.")
        return values

    listed = [int(number) for number in numbers(key, None) if number]
    model = entries.get(f"{key}.model", "" if listed else "ps").strip()
    if model not in ("ps", "ip"):
        raise InputError(f"{path}: {key}.model must be PS or IP.")
    values = [numbers(f"{key}.{number}.apriori", 4) for number in listed]
    relative = [numbers(f"{key}.{number}.sigma", 4) for number in listed]
    sigmas = [
        tuple(abs(value * share) for value, share in zip(*pair, strict=True))
        for pair in zip(values, relative, strict=True)
    ]
    ends = [f"band.{band}.nu_{end}" for end in ("start", "stop")]
    window = None
    if all(end in entries for end in ends):
        window = numbers(ends[0], 1)[0], numbers(ends[1], 1)[0]
    return BeamBlock("PS" if model == "ps" else "IP", [Beam(*v) for v in values], sigmas, window)


def _entries(path: Path) -> dict[str, str]:
    """In lower case. A value may go on over several lines, and a later key replaces an earlier."""
    entries: dict[str, str] = {}
    key = ""
    for line in read_text(path).lower().split("\n"):
        text = line.partition("#")[0].strip()
        if "=" in text and not text.startswith(("!", ".")):
            key, _, value = (part.strip() for part in text.partition("="))
            entries[key] = value
        elif key and not re.match(r"!|\.(?!\d)", text):
            entries[key] += f" {text}"
    return entries
