"""A reference computed for the site and the Sun of a roll."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.absorption import WING
from ftirlab.physics.atmosphere import layers, solar_transmittance, typical_ppm
from ftirlab.physics.lines import LineList
from ftirlab.rolls.resolution import degrade

_MAIN_ABSORBERS = ("H2O", "CO2", "O3", "N2O", "CO", "CH4")
# Beyond this zenith angle, refraction changes the air mass by several percent.
_LOW_SUN = 85.0  # degrees


def solar_reference(
    line_lists: Sequence[LineList],
    band: Band,
    altitude: float,
    zenith_angle: float,
    resolution: float = 0.25,
    ppm: Mapping[str, float] | None = None,
) -> Spectrum:
    """The transmittance of the air towards the Sun, without the Sun's own lines.

    ``ppm`` gives a gas's share of all the air above the site, in place of the built-in amount.
    Where two lists of one gas overlap, the earlier one is used.
    """
    low, high = band
    if not 0.001 <= resolution <= 10:
        raise InputError(f"The resolution must be 0.001 to 10 cm-1, not {resolution:g}.")
    if not 100 <= low < high <= 14000:
        raise InputError(f"The range must lie within 100:14000 cm-1, not {low:g}:{high:g}.")
    gases = _without_overlaps(line_lists)
    amounts = _amounts(list(dict.fromkeys(gas.name for gas in gases)), altitude, ppm or {})
    counts = dict.fromkeys(amounts, 0)
    for gas in gases:
        counts[gas.name] += int(((gas.position >= low) & (gas.position <= high)).sum())
    if not any(counts.values()):
        raise InputError(f"None of the lines lies in {low:g}:{high:g} cm-1. Check the range.")

    wider = (low - WING, high + WING)
    resolved = solar_transmittance(gases, wider, altitude, zenith_angle, amounts)
    smooth = degrade(resolved, resolution)
    described = [
        {
            "gas": name,
            "lines": counts[name],
            "ppm": amount,
            "slant_column": sum(one.column for one in layers(name, altitude, zenith_angle, amount)),
        }
        for name, amount in amounts.items()
    ]
    return replace(
        smooth.crop((low - smooth.step, high + smooth.step)),
        metadata={"gases": described},
        warnings=_doubts(gases, counts, band, zenith_angle),
    )


def _without_overlaps(line_lists: Sequence[LineList]) -> list[LineList]:
    kept: list[LineList] = []
    for lines in line_lists:
        for earlier in kept:
            if earlier.name == lines.name:
                first, last = earlier.position.min(), earlier.position.max()
                lines = lines.select((lines.position < first) | (lines.position > last))
        if len(lines):
            kept.append(lines)
    return kept


def _amounts(names: Sequence[str], altitude: float, ppm: Mapping[str, float]) -> dict[str, float]:
    given = {name.upper(): amount for name, amount in ppm.items()}
    if strangers := set(given) - {name.upper() for name in names}:
        raise InputError(
            f"An amount is given for {', '.join(sorted(strangers))}, but the lines are of "
            f"{', '.join(names)}."
        )
    return {
        name: given[name.upper()] if name.upper() in given else typical_ppm(name, altitude)
        for name in names
    }


def _doubts(
    gases: Sequence[LineList], counts: Mapping[str, int], band: Band, zenith_angle: float
) -> tuple[str, ...]:
    doubts = []
    if absent := [name for name in _MAIN_ABSORBERS if not counts.get(name)]:
        doubts.append(
            Notice(
                f"No lines of {', '.join(absent)} were given for this range. If these gases absorb "
                "here, the reference lacks their lines.",
                code="gas-missing",
                source="roll",
            )
        )
    for name in (name for name, count in counts.items() if count):
        position = np.concatenate([gas.position for gas in gases if gas.name == name])
        if position.min() > band[0] + 1 or position.max() < band[1] - 1:
            doubts.append(
                Notice(
                    f"The lines of {name} only span {position.min():.0f}:{position.max():.0f} "
                    "cm-1.",
                    code="lines-cut-short",
                    source="roll",
                )
            )
    if zenith_angle > _LOW_SUN:
        doubts.append(
            Notice(
                "Refraction is left out, so with a Sun this low the depths are only rough.",
                code="low-sun",
                source="roll",
            )
        )
    return tuple(doubts)
