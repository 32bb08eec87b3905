"""Why the thickness of a film or a cell may mislead, or is missing."""

import math
from collections.abc import Iterator

from ftirlab.analysis.channeling import causes
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam

FEW_FILM_SWINGS = 4.0
"""With fewer, a film's fringe and the baseline's own bends take up parts of each other."""

# A change of the period below this is within what any tabulated refractive index is good to.
_NOTABLE_DISPERSION = 0.01
_REAL = 4.0  # sigma
# Absorption bands pull the maxima by a little more than their noise says.
_LEAST_OFFSET = 0.03  # periods
_SAME_PATH = 0.5  # cells of a periodogram, within which two beams cannot be told apart
_GROUP_INDEX = "The spacing of fringes measures the group index, n + x dn/dx at the wavenumber x"

Doubt = tuple[str, str]


def film_doubts(fit: ChannelingFit, chosen: ChannelingOptions) -> Iterator[Doubt]:
    """Codes and texts. A refractive index says that the user expects a film."""
    index = chosen.refractive_index
    for beam in fit.beams:
        if beam.film:
            yield from _of_dispersion(beam, *beam.film.periods)
    if harmonics := [f"{beam.period.value:.4g}" for beam in fit.beams if _is_harmonic(beam, fit)]:
        yield (
            "harmonic",
            f"Periods of {', '.join(harmonics)} cm-1 are harmonics of a stronger beam, so their "
            "thickness need not be that of any layer.",
        )
    if index and _was_not_followed(fit, chosen):
        yield (
            "film-not-followed",
            "The fringe was not followed along the range, so a plain sine was fitted. If it "
            "fades or lies among bands, the thickness may be off by a tenth. Look at the plot.",
        )
    if index and not fit.beams:
        low, high = fit.measured.band
        thinnest = 1000 * causes.optical_thickness((high - low) / FEW_FILM_SWINGS) / index
        yield (
            "no-film",
            "No film or cell was found, and the upper limit does not exclude one. Below "
            f"{thinnest:.2g} um, it would swing too seldom in this range. Absorption bands can "
            "hide one too, and the narrow dips of a cavity in reflection are taken for lines.",
        )


def _was_not_followed(fit: ChannelingFit, chosen: ChannelingOptions) -> bool:
    """Whether the strongest beam is as long as a film's, and yet is no etalon and was not given."""
    if not fit.beams or chosen.periods or any(beam.film for beam in fit.beams):
        return False
    return fit.beams[0].prior is None and fit.beams[0].period.value >= causes.SHORTEST_FILM_PERIOD


def _of_dispersion(beam: FittedBeam, shortest: float, longest: float) -> Iterator[Doubt]:
    low, high = beam.band
    is_a_solid = (beam.refractive_index or 1) > 1
    # A steady rate of change makes the group index differ from the index by this many times the
    # change within the range. So in a narrow range, a small change matters.
    lever = max((low + high) / 4 / (high - low), 1) if is_a_solid else 1
    if lever * (longest / shortest - 1) > _NOTABLE_DISPERSION:
        yield (
            "dispersion",
            f"The period changes between {shortest:.4g} and {longest:.4g} cm-1 along the range, "
            "as it does when the refractive index changes. The thickness is from its mean. "
            f"{_GROUP_INDEX}. Choose a range in which that is known.",
        )
    elif is_a_solid and (share := _least_dispersion(beam)):
        yield (
            "dispersion",
            "The maxima are not where a constant refractive index puts them. "
            f"{_GROUP_INDEX}. If you gave n itself, the thickness is off by {100 * share:.2g} % "
            "or more.",
        )


def _least_dispersion(beam: FittedBeam) -> float:
    """The least share by which the group index differs from the index itself, or zero.

    With a constant index, the extremes lie at whole multiples of half a period from zero. This
    shows dispersion even in a range so narrow that the period is the same throughout.
    """
    period = beam.period.value
    order = beam.phase.value / period
    offset = abs(math.remainder(order, 0.5))
    noise = math.hypot(beam.phase.uncertainty, order * beam.period.uncertainty) / period
    return offset / order if offset > max(_REAL * noise, _LEAST_OFFSET) else 0.0


def _is_harmonic(beam: FittedBeam, fit: ChannelingFit) -> bool:
    """Start values skip the search for an etalon, whose harmonics then come as beams."""
    period, width = beam.period.value, beam.band[1] - beam.band[0]
    stronger = [e.period.value for e in fit.beams if e.amplitude.value > beam.amplitude.value]
    return beam.is_of_a_sample and any(
        abs(math.remainder(1 / period, 1 / other)) * width < _SAME_PATH
        for other in stronger
        if other > 1.5 * period
    )
