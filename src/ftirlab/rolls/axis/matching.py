"""Match the whole trace, refine the match line by line, and judge whether to trust it."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ftirlab.core.arrays import Array
from ftirlab.rolls.axis.curves import fit_curve
from ftirlab.rolls.axis.lines import Pairs, line_samples, pair_lines
from ftirlab.rolls.axis.profiles import Profile, correlation
from ftirlab.rolls.axis.result import NoMatchError
from ftirlab.rolls.axis.search import Match, best_match

# These were chosen by trial, on the spectra that docs/figures.md scores.
OFF_RANGE = 3.5  # cm-1 at an end, beyond which the rough range was not as good as promised
# A cubic has four coefficients, and some lines must be left to check it.
_FEWEST_LINES = 6
# A match that was forced, by pairs or by straining the range, must be better to be believed.
_LEAST_CORRELATION, _LEAST_FORCED_CORRELATION = 0.5, 0.6
# A chance match seldom leads its rivals by 3, and mostly does so by straining the range.
_LEAST_MARGIN, _LEAST_STRAINED_MARGIN, _LEAST_LOCAL_MARGIN = 4.0, 6.0, 2.5
_REFINEMENTS = 3


def match_lines(
    trace: Profile,
    reference: Profile,
    guesses: list[tuple[float, float]],
    through: Pairs | None = None,
) -> Pairs:
    """The peak pairs of the one trustworthy match. Each guess is one direction of the roll."""
    peaks = line_samples(trace)
    if peaks.size < _FEWEST_LINES:
        raise NoMatchError(
            f"The trace has too few lines to match: {peaks.size}, where {_FEWEST_LINES} are "
            "needed. Use a longer piece of the roll, or pick pairs by hand."
        )
    given = [] if through is None else list(zip(through.position, through.wavenumber, strict=True))
    matches = [best_match(trace, reference, ends, given) for ends in guesses]
    best, *reversed_ = sorted(matches, key=lambda match: -match.score)
    low, high = sorted(guesses[0])
    where = f"near {low:.1f}:{high:.1f} cm-1"
    strained = np.abs(np.sort(best.wavenumber[[0, -1]]) - (low, high)).max() > OFF_RANGE
    if strained:
        # At the edge of the search, a better match may lie just beyond it.
        best = best_match(trace, reference, (best.wavenumber[0], best.wavenumber[-1]), given)

    def require_likeness(wavenumber: Array) -> None:
        likeness = correlation(trace.pattern, reference.pattern_at(wavenumber) * trace.valid)
        least = _LEAST_FORCED_CORRELATION if given or strained else _LEAST_CORRELATION
        if likeness < least:
            raise NoMatchError(
                f"The trace does not look like the reference {where} (correlation {likeness:.2f}, "
                f"where {least} is needed). The range is wrong, or the reference lacks these "
                "lines. Check the range, choose another reference, or pick pairs by hand."
            )

    require_likeness(best.wavenumber)
    least = _LEAST_STRAINED_MARGIN if strained else _LEAST_MARGIN
    _require_lead(trace, best, reversed_, least, where)

    # Where the path could as well run elsewhere, its lines are chance.
    firm = maximum_filter1d(best.margin, 3) > _LEAST_LOCAL_MARGIN
    peaks = peaks[np.interp(trace.grid[peaks], best.centres, firm) > 0.5]
    wavenumber = best.wavenumber
    for _ in range(_REFINEMENTS):
        pairs = pair_lines(trace, reference, wavenumber, peaks)
        if len(pairs) < _FEWEST_LINES:
            raise NoMatchError(
                f"Too few lines of the trace are in the reference {where}: {len(pairs)}, where "
                f"{_FEWEST_LINES} are needed. Choose another reference, or pick pairs by hand."
            )
        wavenumber = fit_curve(pairs, "flexible")(trace.grid)
    require_likeness(wavenumber)
    return pairs


def _require_lead(
    trace: Profile, best: Match, reversed_: list[Match], least: float, where: str
) -> None:
    drawn = np.interp(best.centres, trace.grid, trace.valid) > 0.5
    if not drawn.any() or np.median(best.margin[drawn]) < least:
        rival = "at other wavenumbers"
    elif any(best.score - other.score < least for other in reversed_):
        rival = "with the roll running the other way"
    else:
        return
    raise NoMatchError(
        f"No match {where} stands out: a rival {rival} is nearly as good. The range is wrong, or "
        "the lines are too few or too evenly spaced. Check the range, or pick a pair by hand."
    )
