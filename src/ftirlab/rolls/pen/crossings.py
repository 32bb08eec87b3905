"""Where a note in the pen's ink crosses the trace, the pen took the smoothest branch."""

from itertools import product

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d

from ftirlab.core.arrays import Array
from ftirlab.rolls.pen.path import best_path, crowded
from ftirlab.rolls.pen.runs import Runs
from ftirlab.rolls.pen.stroke import Stroke, odd, roughness

_NUDGE = 0.03  # per column: enough to take a branch, too little to pay for a leap


def untangle(runs: Runs, path: Array, pen: float) -> Array:
    """Try the nearest and the outermost branch on both sides of each fork; keep the smoothest."""
    forks = maximum_filter1d(crowded(runs, path, pen), odd(3 * pen))
    if not forks.any():
        return path
    columns = runs.column[path]
    for outermost, side in product((False, True), (-1, 1)):
        # Away from the forks only the path itself is on offer, which keeps the search short.
        offered = np.union1d(path, np.flatnonzero(np.isin(runs.column, columns[forks])))
        bonus = _NUDGE * (np.isin(offered, path + side) & ~np.isin(offered, path))
        if outermost:
            away = runs.middle[offered] - np.interp(
                runs.column[offered], columns, runs.middle[path]
            )
            bonus = _NUDGE * np.clip(side * away / (10 * pen), 0, 2)
        found = offered[best_path(runs[offered], pen, bonus)]
        other = path.copy()
        _, ours, theirs = np.intersect1d(columns, runs.column[found], return_indices=True)
        other[ours] = found[theirs]
        for (branch,) in find_objects(label(other != path)[0]):
            around = slice(max(0, branch.start - int(5 * pen)), branch.stop + int(5 * pen))
            trial = path.copy()
            trial[branch] = other[branch]
            if _cost(runs[trial[around]], pen) < _cost(runs[path[around]], pen):
                path = trial
    return path


def _cost(chosen: Runs, pen: float) -> float:
    everywhere = np.ones(len(chosen), dtype=bool)
    return roughness(Stroke(chosen.top, chosen.bottom, everywhere, everywhere), pen)
