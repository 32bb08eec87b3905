"""The ``band.N.beam`` lines of SFIT4's control file, sfit4.ctl."""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

from ftirlab.core.arrays import Band
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError
from ftirlab.physics.channeling import Beam, FringeModel

_WINDOW_REMARK = "# For a window from {:.4f} to {:.4f} cm-1"


@dataclass(frozen=True)
class BeamBlock:
    """``sigmas`` are absolute here: amplitude, period, phase and slope. The file's are relative.

    Slopes count from the first point at or above ``origin``. That is the start of the ``window``,
    or in a file of ours, which sets no window, the start that its comment names.
    """

    model: FringeModel
    beams: Sequence[Beam]
    sigmas: Sequence[tuple[float, ...]]
    window: Band | None = None
    origin: float | None = None
    max_opd: float | None = None

    def counted_from(self, shift: float) -> "BeamBlock":
        """The same fringes, for a window whose first point lies ``shift`` cm-1 higher."""
        beams, sigmas = [beam.counted_from(shift) for beam in self.beams], []
        for old, (amplitude, period, phase, slope) in zip(self.beams, self.sigmas, strict=True):
            factor = abs(1 + old.slope * shift) or 1.0
            sigmas.append((amplitude * factor, period, phase, slope / factor**2))
        return replace(self, beams=beams, sigmas=sigmas)


def format_file(blocks: Sequence[str]) -> str:
    """Text to append to sfit4.ctl.

    It ends with a blank line, since SFIT4 counts beams that do not exist if a beam's line is the
    last. It begins with one, in case the user's file ends within a line.
    """
    return "\n".join(["", *blocks, ""])


def format_block(block: BeamBlock, band: int, *, in_force: bool = True) -> str:
    """No beams give only a comment, since an empty list would switch off the user's own."""
    key, numbers = f"band.{band}.beam", range(1, len(block.beams) + 1)
    heading = [_WINDOW_REMARK.format(*block.window)] if block.window else []
    lines = [f"{key} = {' '.join(map(str, numbers))}", f"{key}.model = {block.model}"]
    for number, beam, sigmas in zip(numbers, block.beams, block.sigmas, strict=True):
        values = astuple(beam)[:4]
        # SFIT4 fits a factor, so a value of zero can never move.
        relative = [
            abs(s / value) if value else 0.0 for s, value in zip(sigmas, values, strict=True)
        ]
        lines.append(f"{key}.{number}.apriori = {' '.join(f'{each:.10g}' for each in values)}")
        lines.append(f"{key}.{number}.sigma = {' '.join(f'{each:.3g}' for each in relative)}")
    if not block.beams:
        lines, in_force = [f"{key}: no fringe was found"], False
    return "\n".join([*heading, *(line if in_force else f"# {line}" for line in lines), ""])


def read_bands(path: Path) -> dict[int, Band | None]:
    """The bands in use, with their windows. Without a list, those that have beams are meant."""
    entries = _entries(path)
    listed = re.findall(r"\d+", entries.get("band", "")) or [
        found[1] for key in entries if (found := re.fullmatch(r"band\.(\d+)\.beam", key))
    ]
    return {int(band): _window(path, entries, int(band)) for band in listed}


def read_block(path: Path, band: int) -> BeamBlock:
    entries, key = _entries(path), f"band.{band}.beam"

    numbers, window = partial(_numbers, path, entries), _window(path, entries, band)
    remark = re.search(
        rf"# For a window from (\d+\.\d+) .*\n(?:{re.escape(key)} =|# {re.escape(key)}:)",
        read_text(path),
    )
    has_none = key not in entries and (window or remark)
    listed = [] if has_none else [int(number) for number in numbers(key, None) if number]
    model = entries.get(f"{key}.model", "" if listed else "ps").strip()
    if model not in ("ps", "ip"):
        raise InputError(f"{path}: {key}.model must be PS or IP.")
    values = [numbers(f"{key}.{number}.apriori", 4) for number in listed]
    relative = [numbers(f"{key}.{number}.sigma", 4) for number in listed]
    sigmas = [
        tuple(abs(value * share) for value, share in zip(*pair, strict=True))
        for pair in zip(values, relative, strict=True)
    ]
    path_key = f"band.{band}.max_opd"
    return BeamBlock(
        model="PS" if model == "ps" else "IP",
        beams=[Beam(*each) for each in values],
        sigmas=sigmas,
        window=window,
        # The comment is rounded, perhaps to just above the point that it names.
        origin=window[0] if window else float(remark[1]) - 1e-4 if remark else None,
        max_opd=numbers(path_key, 1)[0] if path_key in entries else None,
    )


def _window(path: Path, entries: dict[str, str], band: int) -> Band | None:
    ends = [f"band.{band}.nu_{end}" for end in ("start", "stop")]
    if not all(end in entries for end in ends):
        return None
    return _numbers(path, entries, ends[0], 1)[0], _numbers(path, entries, ends[1], 1)[0]


def _numbers(path: Path, entries: dict[str, str], name: str, count: int | None) -> list[float]:
    if name not in entries:
        is_old = name.replace(".sigma", ".sa") in entries
        hint = " SFIT4 no longer reads '.sa'." if is_old else ""
        raise InputError(f"{path} has no line '{name} = ...'.{hint}")
    try:
        values = [float(each) for each in entries[name].replace("d", "e").split()]
    except ValueError:
        values = [float("nan")]
    if count not in (None, len(values)) or not all(abs(each) < 1e30 for each in values):
        raise InputError(f"{path}: {name} must be {count or 'a list of'} numbers.")
    return values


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
