"""From a trace and a rough range to a wavenumber axis with its errors."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum, require_spectrum
from ftirlab.rolls.axis.assessment import assessed_axis
from ftirlab.rolls.axis.curves import PAIRS_NEEDED, fit_curve
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.matching import OFF_RANGE, match_lines
from ftirlab.rolls.axis.profiles import Profile, reference_profile, trace_profile
from ftirlab.rolls.axis.result import Axis, Model, NoMatchError
from ftirlab.rolls.axis.search import reach

# A pick by hand is taken as good to a third of the finest resolution, and as wrong if it is off by
# a whole usual one.
_PICKING_ERROR, _PICKING_BLUNDER = 0.04, 0.25  # cm-1
# Far more than a roll holds: this only catches a mistyped range.
_WIDEST = 5000.0  # cm-1


def calibrate_axis(
    position: Array,
    intensity: Array,
    rough: tuple[float, float],
    reference: Spectrum,
    *,
    usable: Array | None = None,
    model: Model = "flexible",
    pairs: Sequence[tuple[float, float]] = (),
    either_direction: bool = True,
    fallbacks: Iterable[Spectrum] = (),
) -> Axis:
    """Find the wavenumber of each position, or raise NoMatchError.

    Parameters
    ----------
    position, intensity
        Rising columns or old wavenumbers, and a signal that is high at the continuum.
    rough
        The lowest and highest wavenumber of the whole span, each within 3 cm-1.
    reference
        A spectrum at the roll's resolution. Its line positions count, hardly its depths.
    usable
        False for points to leave out. Stretches at zero are left out in any case.
    pairs
        Picked (position, wavenumber). They constrain the match; as many as the model needs
        replace the rough range, and give the axis alone if the match fails.
    either_direction
        Whether wavenumber may also fall with position.
    fallbacks
        Further references, tried in turn until one matches. A refusal is that of the first.
    """
    require_spectrum(reference)
    if model not in PAIRS_NEEDED:
        raise InputError(f"There is no axis model {model!r}. Choose {', '.join(PAIRS_NEEDED)}.")
    position, intensity, usable = _checked_trace(position, intensity, usable)
    if len(rough) != 2 or not (rough[0] >= 0 and rough[0] + 1 <= rough[1] <= rough[0] + _WIDEST):
        raise InputError(
            f"The rough range {rough} must be a low and then a high wavenumber, "
            f"1 to {_WIDEST:g} cm-1 apart."
        )
    picked = _checked_pairs(pairs, position, either_direction)
    enough = len(picked) >= PAIRS_NEEDED[model]
    guesses = [(rough[0], rough[1]), (rough[1], rough[0])][: 1 + either_direction]
    if enough:
        first, last = fit_curve(picked, "linear")(position[[0, -1]])
        guesses = [(first, last)]
    low, high = sorted(guesses[0])
    if not 1 <= high - low <= _WIDEST:
        raise InputError(f"The picked pairs put the trace at {low:g}:{high:g} cm-1. Check them.")
    trace = trace_profile(position, intensity, usable, high - low)
    beyond = 2 * reach(high - low) + 3

    refusals: list[tuple[NoMatchError, Profile]] = []
    matched = None
    for each in chain([reference], fallbacks):
        require_spectrum(each)
        other = reference_profile(each, (low - beyond, high + beyond))
        warnings: list[str] = []
        try:
            _require_cover(each, other, (low, high))
            lines = _matched_lines(trace, other, guesses, picked, warnings)
            matched = each.name
            break
        except NoMatchError as refusal:
            refusals.append((refusal, other))
    else:
        error, other = refusals[0]
        if not enough:
            raise error
        lines = picked
        warnings.append(
            Notice(
                f"The axis rests on the {len(picked)} picked pairs alone, because the match of the "
                f"whole trace failed: {error}",
                code="axis-from-pairs",
                source="roll",
            )
        )
    ends = np.sort(fit_curve(lines, "flexible")(position[[0, -1]]))
    if np.abs(ends - rough).max() > OFF_RANGE:
        warnings.append(
            Notice(
                f"The trace covers {ends[0]:.1f}:{ends[1]:.1f} cm-1, well off the rough range "
                f"{rough[0]:g}:{rough[1]:g}. Check the notes on the roll.",
                code="off-the-range",
                source="roll",
            )
        )
    return replace(assessed_axis(position, lines, model, trace, other, warnings), reference=matched)


def _checked_trace(
    position: Array, intensity: Array, usable: Array | None
) -> tuple[Array, Array, Array]:
    position, intensity = np.asarray(position, float), np.asarray(intensity, float)
    usable = np.ones(position.shape, bool) if usable is None else np.asarray(usable, bool)
    if position.ndim != 1 or not position.shape == intensity.shape == usable.shape:
        raise InputError(
            "Positions, intensities and the usable mask must be lists of one length, but their "
            f"shapes are {position.shape}, {intensity.shape} and {usable.shape}."
        )
    if not (np.isfinite(position).all() and (np.diff(position) > 0).all()):
        raise InputError("Positions must be finite and strictly rising.")
    usable = usable & np.isfinite(intensity)
    if usable.sum() < 20:
        raise NoMatchError(f"The trace has only {usable.sum()} usable points, too few to match.")
    return position, intensity, usable


def _checked_pairs(
    pairs: Sequence[tuple[float, float]], position: Array, either_direction: bool
) -> Pairs:
    if any(np.shape(pair) != (2,) or not np.isfinite(pair).all() for pair in pairs):
        raise InputError("Each picked pair must be two numbers: a position and a wavenumber.")
    places, wavenumbers = np.array(sorted(map(tuple, pairs)), float).reshape(-1, 2).T
    for place in places[(places < position[0]) | (places > position[-1])]:
        raise InputError(
            f"The pair at position {place:g} lies outside the trace ({position[0]:g} to "
            f"{position[-1]:g}). Give the position first, then the wavenumber."
        )
    steps = np.diff(wavenumbers)
    if (np.diff(places) == 0).any() or not (
        (steps > 0).all() or (either_direction and (steps < 0).all())
    ):
        direction = "all rise or all fall" if either_direction else "all rise"
        raise InputError(
            "The picked pairs contradict each other: their positions must differ, and their "
            f"wavenumbers must {direction} with position."
        )
    sigma = np.full(places.size, _PICKING_ERROR)
    return Pairs(places, wavenumbers, sigma, np.ones(places.size, bool))


def _require_cover(reference: Spectrum, profile: Profile, band: Band) -> None:
    inside = (profile.grid >= band[0]) & (profile.grid <= band[1])
    slack = min(3.0, (band[1] - band[0]) / 4)
    short = reference.band[0] > band[0] + slack or reference.band[1] < band[1] - slack
    if short or profile.valid[inside].mean() < 0.5:
        raise NoMatchError(
            f"The reference {reference.name} ({reference.describe_grid()}) does not cover "
            f"{band[0]:g}:{band[1]:g} cm-1. Check the range, or choose another reference."
        )


def _matched_lines(
    trace: Profile,
    reference: Profile,
    guesses: list[tuple[float, float]],
    picked: Pairs,
    warnings: list[str],
) -> Pairs:
    """Found and picked pairs. The trace is first matched alone, as a check on the picked ones."""
    if not len(picked):
        return match_lines(trace, reference, guesses)

    def misses(found: Pairs) -> Array:
        return np.asarray(picked.wavenumber - fit_curve(found, "flexible")(picked.position))

    try:
        found = match_lines(trace, reference, guesses)
    except NoMatchError:
        found = match_lines(trace, reference, guesses, picked)
    else:
        if (apart := np.median(np.abs(misses(found)))) > _PICKING_BLUNDER:
            doubt = Notice(
                f"By itself the trace matches {apart:.2f} cm-1 away from the picked pairs.",
                code="pairs-contradicted",
                source="roll",
            )
            try:
                found = match_lines(trace, reference, guesses, picked)
            except NoMatchError as error:
                raise NoMatchError(f"{doubt} Check or remove them.") from error
            warnings.append(doubt.reworded(f"{doubt} Check them."))
    miss = misses(found)
    wrong = np.abs(miss) > _PICKING_BLUNDER
    warnings.extend(
        Notice(
            f"The pair picked at position {place:g} lies {by:+.2f} cm-1 from the matched lines, "
            "and is left out. Check it.",
            code="pair-left-out",
            source="roll",
        )
        for place, by in zip(picked.position[wrong], miss[wrong], strict=True)
    )
    return found.joined(picked.select(~wrong))
