"""The doubt that a fork leaves, and the reference spectrum's say in it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.pen.expectation import expect
from ftirlab.rolls.trace import Branch, Flag, Trace

# The other branch lies within three sigma however unlikely it is, and within two at even odds.
_SIGMAS_IF_UNLIKELY, _SIGMAS_IF_EVEN = 2.8, 2.0
_APART = 1.0  # pen widths; branches that stay closer are one stroke
_DECISIVE = 3.0  # a logarithm of odds, beyond the handicap, for the reference to overrule the ink


def with_branches(trace: Trace, branches: Sequence[Branch]) -> Trace:
    """Flagged wherever a branch runs beside it, with an error bar that reaches that branch."""
    uncertainty, flag, apart = trace.uncertainty.copy(), trace.flag.copy(), []
    for branch in branches:
        place = branch.column - trace.column[0]
        distance = np.abs(branch.row - trace.row[place]) * (flag[place] != Flag.SHUTTER)
        if distance.max(initial=0) > _APART * trace.pen_width:
            odds = np.exp(-max(branch.handicap, 0))
            sigmas = _SIGMAS_IF_UNLIKELY + odds * (_SIGMAS_IF_EVEN - _SIGMAS_IF_UNLIKELY)
            uncertainty[place] = np.maximum(uncertainty[place], distance / sigmas)
            flag[place[np.isin(flag[place], (Flag.SEEN, Flag.UPTICK))]] = Flag.FORKED
            apart.append(branch)
    forked = replace(trace, uncertainty=uncertainty, flag=flag, branches=tuple(apart))
    return replace(forked, warnings=(*trace.warnings, _forks_notice(forked))) if apart else forked


def _forks_notice(trace: Trace) -> Notice:
    beside = np.unique(np.concatenate([branch.column for branch in trace.branches]))
    places = np.split(beside, np.flatnonzero(np.diff(beside) > 1) + 1)
    widest = max(places, key=lambda place: trace.uncertainty[place - trace.column[0]].max())
    return Notice(
        f"In {len(places)} place(s) another stroke in the pen's colour leaves the trace and "
        f"rejoins it, most widely from column {widest[0]} to {widest[-1]}. Those points are "
        "flagged, and their uncertainty reaches the other stroke. Check which is the pen's, and "
        "mask the other.",
        code="forked-ink",
        source="roll",
    )


def guided_by(reference: Spectrum, trace: Trace, wavenumber: Array, zero_row: float) -> Trace:
    """The trace with those of its branches taken that the reference clearly prefers.

    Every row is still read from the ink: the reference only chooses, and those points are flagged
    as guided. Where it agrees with the ink or cannot tell, nothing changes, and if that is so
    everywhere the same object is returned.

    Parameters
    ----------
    reference
        A transmittance or an intensity at the roll's resolution.
    wavenumber
        The axis, in cm-1 for each point of the trace.
    zero_row
        The row of no light.
    """
    if not trace.branches:
        return trace
    expectation = expect(reference, trace, wavenumber, zero_row)
    if expectation is None:
        return trace

    def advantage(branch: Branch) -> float:
        place = branch.column - trace.column[0]
        return expectation.preference(branch.row, trace.row[place], place) - branch.handicap

    row, uncertainty, flag = trace.row.copy(), trace.uncertainty.copy(), trace.flag.copy()
    branches, chosen = list(trace.branches), []
    for branch in sorted(filter(lambda b: advantage(b) > _DECISIVE, branches), key=advantage)[::-1]:
        place = branch.column - trace.column[0]
        if not np.isin(flag[place], (Flag.GUIDED, Flag.EDITED, Flag.SHUTTER)).any():
            branches[branches.index(branch)] = Branch(branch.column, row[place], 0.0)
            distance = np.abs(branch.row - row[place])
            uncertainty[place] = np.maximum(uncertainty[place], distance / _SIGMAS_IF_EVEN)
            row[place], flag[place] = branch.row, Flag.GUIDED
            chosen.append(f"{wavenumber[place[distance.argmax()]]:.2f}")
    if not chosen:
        return trace
    notice = Notice(
        f"At {', '.join(sorted(chosen, key=float))} cm-1 the ink forks, and the reference chose "
        "the branch. Those points are flagged as guided: they are no independent check of a model.",
        code="reference-chose",
        source="roll",
    )
    return replace(
        trace,
        row=row,
        uncertainty=uncertainty,
        flag=flag,
        branches=tuple(branches),
        warnings=(*trace.warnings, notice),
    )
