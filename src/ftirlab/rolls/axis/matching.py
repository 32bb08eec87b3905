"""Match the whole trace, refine the match line by line, and judge whether to trust it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ftirlab.core.arrays import Array
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.axis.curves import fit_curve
from ftirlab.rolls.axis.lines import Pairs, line_samples, pair_lines
from ftirlab.rolls.axis.profiles import Profile, correlation
from ftirlab.rolls.axis.result import NoMatchError
from ftirlab.rolls.axis.search import Match, best_match
from ftirlab.rolls.axis.wander import Curve

# These were chosen by trial, on the tuning half of the drafts and on wrong ranges for them.
OFF_RANGE = 3.5  # cm-1 at an end, beyond which the rough range was not as good as promised
_FEWEST_LINES = 4
# A few lines fit somewhere by chance. Fisher's z of the correlation, times the root of their
# number, must reach the first of these, unless the match leads by the second, as chance never did.
_LEAST_EVIDENCE, _SURE_MARGIN = 4.0, 7.5
# A match that was forced, by pairs or by straining the range, must be better to be believed.
_LEAST_CORRELATION, _LEAST_FORCED_CORRELATION = 0.5, 0.6
# A chance match seldom leads its rivals by 3, and mostly does so by straining the range.
_LEAST_MARGIN, _LEAST_STRAINED_MARGIN, _LEAST_LOCAL_MARGIN = 4.0, 6.0, 2.5
_REFINEMENTS, _SETTLED = 3, 0.01  # at most; and the change in cm-1 that ends them


class NearMissError(NoMatchError):
    """A refusal that says how alike the two were, so that the most telling one can be shown."""

    def __init__(self, message: str, likeness: float = 0.0) -> None:
        super().__init__(message)
        self.likeness = likeness


@dataclass(frozen=True, eq=False)
class Matched:
    """The trace's match with one reference. ``likeness`` is their correlation on ``curve``."""

    trace: Profile
    reference: Spectrum
    profile: Profile
    lines: Pairs
    curve: Curve
    likeness: float


def match_lines(
    trace: Profile,
    spectrum: Spectrum,
    reference: Profile,
    guesses: list[tuple[float, float]],
    through: Pairs | None = None,
    strained: bool = False,
) -> Matched:
    """The one trustworthy match with a spectrum, whose profile is ``reference``.

    Each guess is one direction of the roll. ``strained`` says that the guess was itself picked from
    many, so that the match must be better to be believed.
    """
    peaks = line_samples(trace)
    if peaks.size < _FEWEST_LINES:
        raise NearMissError(
            f"The trace has too few lines to match: {peaks.size}, where {_FEWEST_LINES} are "
            "needed. Use a longer piece of the roll, or pick pairs by hand."
        )
    given = [] if through is None else list(zip(through.position, through.wavenumber, strict=True))
    matches = [best_match(trace, reference, ends, given) for ends in guesses]
    best, *reversed_ = sorted(matches, key=lambda match: -match.score)
    low, high = sorted(guesses[0])
    where = f"near {low:.1f}:{high:.1f} cm-1"
    if np.abs(np.sort(best.wavenumber[[0, -1]]) - (low, high)).max() > OFF_RANGE:
        strained = True
        # At the edge of the search, a better match may lie just beyond it.
        best = best_match(trace, reference, (best.wavenumber[0], best.wavenumber[-1]), given)

    def likeness_on(wavenumber: Array, least: float) -> float:
        likeness = correlation(trace.pattern, reference.pattern_at(wavenumber) * trace.valid)
        if likeness < least:
            raise NearMissError(
                f"The trace does not look like the reference {where} (correlation {likeness:.2f}, "
                f"where {least:.2f} is needed). The range is wrong, or the reference lacks these "
                "lines. Check the range, add lines to the reference, or pick pairs by hand.",
                likeness,
            )
        return likeness

    least = _LEAST_FORCED_CORRELATION if given or strained else _LEAST_CORRELATION
    likeness = likeness_on(best.wavenumber, least)
    lead, rival = _lead(trace, best, reversed_)
    if lead < (_LEAST_STRAINED_MARGIN if strained else _LEAST_MARGIN):
        raise NearMissError(
            f"No match {where} stands out: a rival {rival} is nearly as good. The range is wrong, "
            "or the lines are too few or too evenly spaced. Check the range, or pick a pair by "
            "hand.",
            likeness,
        )

    # Where the path could as well run elsewhere, its lines are chance.
    firm = maximum_filter1d(best.margin, 3) > _LEAST_LOCAL_MARGIN
    peaks = peaks[np.interp(trace.grid[peaks], best.centres, firm) > 0.5]
    wavenumber = best.wavenumber
    for _ in range(_REFINEMENTS):
        pairs = pair_lines(trace, reference, wavenumber, peaks)
        if len(pairs) < _FEWEST_LINES:
            raise NearMissError(
                f"Too few lines of the trace are in the reference {where}: {len(pairs)}, where "
                f"{_FEWEST_LINES} are needed. Add lines to the reference, or pick pairs by hand.",
                likeness,
            )
        curve = fit_curve(pairs, "flexible", (trace.grid[0], trace.grid[-1]))
        earlier, wavenumber = wavenumber, curve(trace.grid)
        if np.abs(wavenumber - earlier).max() < _SETTLED:
            break
    if lead < _SURE_MARGIN:
        least = max(least, np.tanh(_LEAST_EVIDENCE / np.sqrt(len(pairs))))
    return Matched(trace, spectrum, reference, pairs, curve, likeness_on(wavenumber, least))


def _lead(trace: Profile, best: Match, reversed_: list[Match]) -> tuple[float, str]:
    """By how much the best path beats its nearest rival, and where that lies."""
    drawn = np.interp(best.centres, trace.grid, trace.valid) > 0.5
    leads = [(float(np.median(best.margin[drawn])) if drawn.any() else 0.0, "at other wavenumbers")]
    if leads[0][0] >= _LEAST_MARGIN:
        leads += [
            (best.score - each.score, "with the roll running the other way") for each in reversed_
        ]
    return min(leads)
