"""An axis from the ticks that are printed on a chart, with no reference spectrum."""

from collections.abc import Sequence

import numpy as np

from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.rolls.axis.result import Axis, MatchedLine
from ftirlab.rolls.axis.scales import MICROMETRES_PER_CM, Scale, TickUnit, find_scale
from ftirlab.rolls.axis.wander import Bumps, Curve, Prior, fit_wandering

_TICK_ERROR = 1.0  # px: a column is read to the nearest pixel, on a line several pixels wide
# Paper and scanner stretch unevenly by about this share of the length, in bends of this width.
# Sizes from a twentieth to twenty times as much are tried.
_USUAL_STRETCH, _BEND_WIDTH, _LOG_SIZES = 5e-4, 0.15, np.arange(-3.0, 4.0)
_FREE = 10.0  # lengths of the chart: the prior sigma of the scale's own coefficients
_PULL = 2.5  # sigma within which the axis stays if any one tick is left out
_DISCORD = 4.0  # sigma; right ticks seldom reach it, even on stretched paper
_FAR_BEYOND = 0.1  # of the ticks' length
_GRID_POINTS = 4000
# No infrared chart leaves this range, in cm-1. Ticks that do are in the other unit.
_INFRARED = (10.0, 30000.0)
_MOST_TICKS = 60  # this bounds the search for the scale


def printed_axis(
    position: Array,
    ticks: Sequence[tuple[float, float]],
    unit: TickUnit = "cm-1",
    scale_changes: Sequence[float] = (),
) -> Axis:
    """The wavenumber of each position. A mistyped tick is named and left out, or is refused.

    Parameters
    ----------
    position
        Rising columns.
    ticks
        Each a column, and the number that is printed there.
    unit
        Of those numbers. The scale itself may be even in wavenumber or in wavelength.
    scale_changes
        The printed numbers at which the scale changes. By default they are found from the ticks.
    """
    columns, values = _checked(ticks, unit)
    scale = find_scale(columns, values, unit, scale_changes)
    kept = np.delete(np.arange(columns.size), scale.mistaken)
    even = scale.even(values[kept])
    curve = _columns_along(scale, even, columns[kept])

    def wavenumber_of(along: Array) -> Array:
        printed = scale.even(along)
        return printed if unit == "cm-1" else MICROMETRES_PER_CM / printed

    grid = _grid(scale, even, curve, position)
    places = curve(grid)
    if places[0] > places[-1]:
        grid, places = grid[::-1], places[::-1]
    if not (grid.min() > 0 and (np.diff(places) > 0).all()):
        raise InputError("By these ticks, the axis reaches zero within the trace. Check them.")

    def wavenumber_at(column: Array) -> Array:
        return wavenumber_of(np.interp(column, places, grid))

    per_column = np.abs(np.gradient(wavenumber_of(grid), places))
    assert curve.held_out is not None
    checked = _is_checked(scale.design(even))
    pull, surprise = _pull_of_ticks(scale, even, columns[kept], checked, grid, places)
    sigma = np.hypot(curve.sigma(grid), pull / _PULL)
    # Beside a change of scale, a column may belong to the coarser side.
    coarsest = np.max([np.interp(places + n * sigma, places, per_column) for n in (-3, 0, 3)], 0)
    uncertainty = np.interp(position, places, sigma * coarsest)
    expected = wavenumber_at(columns[kept] - np.where(checked, curve.held_out, 0))
    missed = np.where(checked, expected - wavenumber_at(columns[kept]), np.nan)
    rows = zip(columns[kept].tolist(), wavenumber_of(even).tolist(), missed.tolist(), strict=True)
    wavenumber = wavenumber_at(position)
    return Axis(
        wavenumber=wavenumber,
        uncertainty=uncertainty,
        model="printed",
        backward=bool(wavenumber[-1] < wavenumber[0]),
        correlation=np.nan,
        held_out_rms=rms(missed[checked]) if checked.any() else np.nan,
        combined_error=rms(uncertainty),
        lines=tuple(MatchedLine(*row, picked=True) for row in rows),
        comparison=(),
        warnings=(
            *_about_mistakes(scale, columns, values, scale.even(np.interp(columns, places, grid))),
            *_about_discord(values[kept], surprise),
            *_about_the_scale(scale, unit, found=not scale_changes),
            *_about_coverage(position, columns[kept], values[kept][~checked]),
        ),
    )


def _checked(ticks: Sequence[tuple[float, float]], unit: TickUnit) -> tuple[Array, Array]:
    if unit not in ("cm-1", "um"):
        raise InputError(f"Ticks are in cm-1 or um, not in {unit!r}.")
    if any(np.shape(tick) != (2,) or not np.isfinite(tick).all() or tick[1] <= 0 for tick in ticks):
        raise InputError("Each tick must be a column, and the positive number printed there.")
    columns, values = np.array(sorted(set(map(tuple, ticks))), float).reshape(-1, 2).T
    if np.unique(columns).size < 2 or np.unique(values).size < 2 or columns.size > _MOST_TICKS:
        raise InputError(f"A printed axis needs 2 to {_MOST_TICKS} different ticks.")
    usual = np.median(values if unit == "cm-1" else MICROMETRES_PER_CM / values)
    if not _INFRARED[0] < usual < _INFRARED[1] or (unit == "cm-1" and values.max() < 60):
        other = "um" if unit == "cm-1" else "cm-1"
        raise InputError(
            f"Ticks from {values.min():g} to {values.max():g} {unit} do not fit an infrared "
            f"chart. If they are in {other}, give that as the tick unit."
        )
    return columns, values


def _columns_along(scale: Scale, even: Array, columns: Array) -> Curve:
    """The column of each place on the scale. The errors lie in the columns, so they are fitted."""
    length, usual = np.ptp(columns), scale.design(even)
    straight = np.linalg.lstsq(usual, columns)[0]
    centre, size = np.r_[0, usual.mean(axis=0)[1:]], np.r_[1, np.ptp(usual, axis=0)[1:]]
    bumps = Bumps.over(columns.min() - length / 2, columns.max() + length / 2, _BEND_WIDTH * length)

    def basis(along: Array) -> Array:
        design = scale.design(along)
        return np.column_stack([(design - centre) / size, bumps(design @ straight)])

    offset_and_slopes = np.full(straight.size, _FREE * max(length, np.abs(columns).max()))
    priors = [
        Prior(
            np.r_[offset_and_slopes, np.full(bumps.centres.size, _USUAL_STRETCH * length * factor)],
            -(np.log(factor) ** 2) / 2,
        )
        for factor in np.exp(_LOG_SIZES)
    ]
    errors = np.full(columns.size, _TICK_ERROR)
    return fit_wandering(basis, priors, even, columns, errors, np.zeros(columns.size))


def _pull_of_ticks(
    scale: Scale, even: Array, columns: Array, checked: Array, grid: Array, places: Array
) -> tuple[Array, Array]:
    """A tick that is a little off passes for stretched paper, so each is left out in turn.

    Returns how far any one of them moves the ``places`` of the grid, in columns, and by how many
    sigma each misses the curve through the others.
    """
    pull, surprise = np.zeros(grid.size), np.zeros(even.size)
    for tick in np.flatnonzero(checked):
        without = _columns_along(scale, np.delete(even, tick), np.delete(columns, tick))
        pull = np.maximum(pull, np.abs(without(grid) - places))
        miss = columns[tick] - without(even[[tick]])[0]
        surprise[tick] = abs(miss) / np.hypot(without.sigma(even[[tick]])[0], _TICK_ERROR)
    return pull, surprise


def _grid(scale: Scale, even: Array, curve: Curve, position: Array) -> Array:
    """Places on the scale that span the ticks and the trace, with every change among them."""
    ends = np.array([even.min(), even.max()])
    step = np.array([-1e-3, 1e-3]) * np.ptp(even)
    outward = curve(ends + step) - curve(ends)
    steps = ((position[[0, -1], None] - curve(ends)) / outward).max(axis=0)
    # Somewhat further, since the curve is not quite straight out there.
    low, high = ends + step * (1.02 * np.maximum(steps, 0) + 1)
    return np.union1d(np.linspace(low, high, _GRID_POINTS), scale.even(np.array(scale.changes)))


def _is_checked(design: Array) -> Array:
    """Whether the other ticks would still fix the scale without each."""
    leverage = (np.linalg.qr(design)[0] ** 2).sum(axis=1)
    return np.asarray(leverage < 1 - 1e-6)


def _about_mistakes(scale: Scale, columns: Array, values: Array, expected: Array) -> list[Notice]:
    return [
        Notice(
            f"The tick {columns[at]:.0f}={values[at]:g} does not fit the others, which put "
            f"{expected[at]:.4g} there. It is left out. Check it, or say where the scale changes.",
            code="tick-left-out",
            source="roll",
        )
        for at in scale.mistaken
    ]


def _about_discord(values: Array, surprise: Array) -> list[Notice]:
    if surprise.max() < _DISCORD:
        return []
    text = (
        "The ticks agree less well than they should, above all the one at "
        f"{values[surprise.argmax()]:g}. The uncertainty allows for that. Check that each lies on "
        "its mark, and where the scale changes."
    )
    return [Notice(text, code="ticks-disagree", source="roll")]


def _about_the_scale(scale: Scale, unit: TickUnit, found: bool) -> list[Notice]:
    notices = []
    if scale.changes and found:
        where = " and ".join(f"{change:g}" for change in scale.changes)
        text = f"By its ticks, the scale changes at {where} {unit}. Check that on the chart."
        notices.append(Notice(text, code="scale-change-found", source="roll"))
    if scale.reciprocal:
        even_in = "wavelength" if unit == "cm-1" else "wavenumber"
        text = f"By its ticks, the scale is even in {even_in}. Check that on the chart."
        notices.append(Notice(text, code="scale-reciprocal", source="roll"))
    return notices


def _about_coverage(position: Array, columns: Array, unchecked: Array) -> list[Notice]:
    notices = []
    if unchecked.size:
        named = ", ".join(f"{value:g}" for value in unchecked)
        text = (
            f"No other tick checks those at {named}, so a mistake in them would go unnoticed. "
            "Give three ticks for each part of the scale."
        )
        notices.append(Notice(text, code="axis-unchecked", source="roll"))
    beyond = max(columns.min() - position[0], position[-1] - columns.max())
    if beyond > _FAR_BEYOND * np.ptp(columns):
        text = (
            f"The trace goes on for {beyond:.0f} columns beyond the ticks. If the scale changes "
            "there, the axis is wrong. Give a tick near each end."
        )
        notices.append(Notice(text, code="beyond-the-ticks", source="roll"))
    return notices
