"""From a trace and a rough range to a wavenumber axis with its errors."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum, require_spectrum
from ftirlab.rolls.axis import picks
from ftirlab.rolls.axis.assessment import assessed_axis
from ftirlab.rolls.axis.contest import Contest
from ftirlab.rolls.axis.curves import PAIRS_NEEDED
from ftirlab.rolls.axis.lines import Pairs
from ftirlab.rolls.axis.matching import OFF_RANGE, Matched
from ftirlab.rolls.axis.result import Axis, Model, NoMatchError

_FEWEST_POINTS = 20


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
    overhang: float = 0.0,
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
        Picked (position, wavenumber). They constrain the match, and two can replace the rough
        range. As many as the model needs give the axis alone if the match fails.
    either_direction
        Whether wavenumber may also fall with position.
    fallbacks
        Further references. The one that resembles the trace most is taken, and the others check
        it.
    overhang
        By how many cm-1 in all the trace may go on beyond the rough range.
    """
    require_spectrum(reference)
    _require_model(model)
    position, intensity, usable = _checked_trace(position, intensity, usable)
    widest = picks.WIDEST
    if len(rough) != 2 or not (rough[0] >= 0 and rough[0] + 1 <= rough[1] <= rough[0] + widest):
        raise InputError(
            f"The rough range {rough} must be a low and then a high wavenumber, "
            f"1 to {widest:g} cm-1 apart."
        )
    picked = picks.checked_pairs(pairs, position, either_direction)
    contest = Contest(position, intensity, usable, chain([reference], fallbacks))
    axis = _Calibration(position, contest, rough, model, either_direction, overhang).axis(picked)
    return replace(axis, warnings=(*_about_the_range(axis, rough, overhang), *axis.warnings))


def axis_from_pairs(
    position: Array,
    pairs: Sequence[tuple[float, float]],
    reason: str,
    *,
    model: Model = "flexible",
    either_direction: bool = True,
) -> Axis:
    """Where there is no reference to match. ``reason`` says why, as a sentence."""
    _require_model(model)
    return _pairs_alone(
        position, picks.checked_pairs(pairs, position, either_direction), model, reason
    )


@dataclass(frozen=True)
class _Calibration:
    position: Array
    contest: Contest
    rough: Band
    model: Model
    either_direction: bool
    overhang: float

    @property
    def extent(self) -> Band:
        return float(self.position[0]), float(self.position[-1])

    def axis(self, picked: Pairs) -> Axis:
        """The trace is first matched alone, as a check on the picked pairs."""
        warnings: list[str] = []
        try:
            try:
                found = self._unaided(picked)
            except NoMatchError:
                if not len(picked):
                    raise
                if (miss := picks.outvoted(picked, self.extent)).any():
                    return self._without(picked, miss, "the other pairs")
                found = self._through(picked)
            else:
                if np.count_nonzero(picks.misses(picked, found[0].curve)) > len(picked) / 2:
                    found = self._contradicted(picked, found[0], warnings)
        except NoMatchError as refusal:
            return _pairs_alone(self.position, picked, self.model, str(refusal))
        if (miss := picks.misses(picked, found[0].curve)).any():
            return self._without(picked, miss, "the matched lines")
        return assessed_axis(
            self.position, found[0].lines.joined(picked), self.model, found, warnings
        )

    def _without(self, picked: Pairs, miss: Array, judge: str) -> Axis:
        """From the start again, since the mistaken pairs may have steered the search."""
        axis = self.axis(picked.select(miss == 0))
        return replace(axis, warnings=(*picks.left_out(picked, miss, judge), *axis.warnings))

    def _unaided(self, picked: Pairs) -> list[Matched]:
        try:
            return self.contest.matches(self.rough, either_direction=self.either_direction)
        except NoMatchError:
            if len(picked) > 1:
                with suppress(InputError):
                    return self.contest.matches(picks.ends_by(picked, self.extent))
            if self.overhang:
                with suppress(NoMatchError):
                    return self.contest.matches_beyond(
                        self.rough, self.overhang, self.either_direction
                    )
            raise

    def _through(self, picked: Pairs) -> list[Matched]:
        if len(picked) > 1:
            return self.contest.matches(picks.ends_by(picked, self.extent), through=picked)
        return self.contest.matches(
            self.rough, either_direction=self.either_direction, through=picked
        )

    def _contradicted(self, picked: Pairs, own: Matched, warnings: list[str]) -> list[Matched]:
        apart = np.median(np.abs(picked.wavenumber - own.curve(picked.position)))
        doubt = f"By itself the trace matches {apart:.2f} cm-1 away from the picked pairs."
        warnings.append(Notice(f"{doubt} Check them.", code="pairs-contradicted", source="roll"))
        try:
            return self._through(picked)
        except NoMatchError as error:
            raise NoMatchError(f"{doubt} Check or remove them.") from error


def _pairs_alone(position: Array, picked: Pairs, model: Model, reason: str) -> Axis:
    if len(picked) < PAIRS_NEEDED[model]:
        raise NoMatchError(reason)
    extent = float(position[0]), float(position[-1])
    left_out: list[Notice] = []
    while len(picked) > PAIRS_NEEDED[model] and (miss := picks.outvoted(picked, extent)).any():
        left_out += picks.left_out(picked, miss, "the other pairs")
        picked = picked.select(miss == 0)
    picks.ends_by(picked, extent)  # which refuses an absurd scale
    alone = Notice(
        f"The axis rests on the {len(picked)} picked pairs alone, because the match of the "
        f"whole trace failed: {reason}",
        code="axis-from-pairs",
        source="roll",
    )
    return assessed_axis(position, picked, model, [], [alone, *left_out])


def _about_the_range(axis: Axis, rough: Band, overhang: float) -> list[Notice]:
    low, high = np.sort(axis.wavenumber[[0, -1]])
    if max(abs(low - rough[0]), abs(high - rough[1])) <= OFF_RANGE:
        return []
    covers, given = f"The trace covers {low:.1f}:{high:.1f} cm-1", f"{rough[0]:g}:{rough[1]:g}"
    if overhang and low < rough[0] + OFF_RANGE and high > rough[1] - OFF_RANGE:
        text = f"{covers}, which is more than the range {given}. All of it is digitized."
        return [Notice(text, code="beyond-the-range", source="roll")]
    text = f"{covers}, well off the rough range {given}. Check the notes on the roll."
    return [Notice(text, code="off-the-range", source="roll")]


def _require_model(model: Model) -> None:
    if model not in PAIRS_NEEDED:
        raise InputError(f"There is no axis model {model!r}. Choose {', '.join(PAIRS_NEEDED)}.")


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
    if usable.sum() < _FEWEST_POINTS:
        raise NoMatchError(f"The trace has only {usable.sum()} usable points, too few to match.")
    return position, intensity, usable
