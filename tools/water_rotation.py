"""Water's rotational lines, estimated for a range in which no line list is at hand.

A HITRAN list of any band names the levels that its lines start from, with their energies. The
differences are the exact positions of the rotational lines. Their strengths are those of a rotor
whose centrifugal distortion is fitted to the rotational lines that the lists do hold.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ftirlab.physics.constants import C2
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList

A, B, C = 27.88, 14.52, 9.28  # cm-1, the rotational constants
DIPOLE = 1.855  # debye, along the b axis
STRENGTH_UNIT = 4.1623e-19  # 8 pi^3 / 3hc, in cm2 per squared debye
SAME_LINE = 0.003  # cm-1
FAINTEST = 1e-26  # cm/molecule
GROUND_STATE = ["0", "0", "0"]


class Level(NamedTuple):
    j: int
    ka: int
    kc: int


def ground_levels(records: list[str]) -> dict[Level, tuple[float, float]]:
    """The energy of each, and the median air width of the lines that start from it."""
    found = defaultdict(list)
    for record in records:
        if record[:3] == " 11" and record[82:97].split() == GROUND_STATE:
            level = Level(*(int(record[at : at + 3]) for at in (112, 115, 118)))
            if level.ka >= 0 and level.ka + level.kc - level.j in (0, 1):
                found[level].append((float(record[45:55]), float(record[35:40])))
    return {level: tuple(np.median(rows, axis=0)) for level, rows in found.items()}


@cache
def wave_function(level: Level, distortion: tuple[float, ...]) -> np.ndarray:
    """Over the projections -J to J on the a axis. Without distortion, that of a rigid rotor."""
    j, ka, kc = level
    k, squared = np.arange(-j, j + 1), j * (j + 1)
    steps = np.sqrt(squared - k[:-1] * k[1:])
    overall, by_j, by_k = distortion
    asymmetry = (B - C) / 4 * np.exp(overall + (by_j * squared + by_k * k[1:-1] ** 2) / 100)
    mixing = np.diag(asymmetry * steps[:-1] * steps[1:], 2) if j else np.zeros((1, 1))
    energy = np.diag((A - (B + C) / 2) * k**2) + mixing + mixing.T
    # Levels of opposite symmetry can be almost degenerate, so each symmetry is solved apart.
    sign = 1 if ka + kc == j else -1
    kept = [each for each in range(ka % 2, j + 1, 2) if each or sign > 0]
    basis = np.array([1.0 * (k == each) + sign * (k == -each) for each in kept]).T
    basis /= np.linalg.norm(basis, axis=0)
    states = np.linalg.eigh(basis.T @ energy @ basis).eigenvectors
    return np.asarray(basis @ states[:, kept.index(ka)])


def coupling(j: int, k: np.ndarray, final: int) -> np.ndarray:
    """The Clebsch-Gordan coefficient <j k, 1 1 | final k+1>."""
    if final > j:
        squared = (j + k + 1) * (j + k + 2) / ((2 * j + 1) * (2 * j + 2))
    elif final == j:
        squared = (j + k + 1) * (j - k) / (2 * j * (j + 1))
    else:
        squared = (j - k - 1) * (j - k) / (2 * j * (2 * j + 1))
    return np.asarray(np.sqrt(squared) * (-1 if final == j else 1))


def squared_moment(lower: Level, upper: Level, distortion: tuple[float, ...]) -> float:
    """By symmetry, lowering K gives as much as raising it."""
    k = np.arange(-lower.j, lower.j + 1)
    k = k[np.abs(k + 1) <= upper.j]
    overlap = wave_function(lower, distortion)[k + lower.j]
    overlap = overlap * wave_function(upper, distortion)[k + 1 + upper.j]
    return 2 * (2 * lower.j + 1) * float(overlap @ coupling(lower.j, k, upper.j)) ** 2


def rotational_lines(records: list[str], known: LineList, lowest: float) -> tuple[LineList, float]:
    """The lines above ``lowest``, and the median factor by which a known strength is missed."""
    levels, rows, transitions = ground_levels(records), [], []
    warmth = C2 / REFERENCE_TEMPERATURE
    scale = STRENGTH_UNIT * DIPOLE**2 / known.partition_sum(REFERENCE_TEMPERATURE)
    for lower, upper in product(levels, levels):
        energy, width = levels[lower]
        position = levels[upper][0] - energy
        allowed = (upper.ka - lower.ka) % 2 and (upper.kc - lower.kc) % 2
        if position >= lowest and abs(upper.j - lower.j) <= 1 and allowed:
            spins = 3 if (lower.ka + lower.kc) % 2 else 1
            share = spins * np.exp(-warmth * energy) * -np.expm1(-warmth * position)
            rows.append((position, scale * position * share, energy, width))
            transitions.append((lower, upper))
    position, per_moment, energy, width = np.array(rows).T

    def strengths(distortion: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        moments = [squared_moment(*transitions[each], tuple(distortion)) for each in chosen]
        return np.asarray(per_moment[chosen] * moments)

    known = known.select(known.strength > FAINTEST)
    same = np.abs(position[:, None] - known.position) < SAME_LINE
    same &= np.abs(energy[:, None] - known.lower_energy) < SAME_LINE
    listed = np.flatnonzero(same.sum(axis=1) == 1)
    true = known.strength[same[listed].argmax(axis=1)]

    def misfit(distortion: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(strengths(distortion, listed) / true))

    fit = least_squares(misfit, np.zeros(3), loss="soft_l1")
    usual = {
        name: np.full(position.size, np.median(getattr(known, name)))
        for name in ("self_width", "width_exponent", "mass")
    }
    lines = LineList(
        name="H2O",
        position=position,
        strength=strengths(fit.x, np.arange(position.size)),
        lower_energy=energy,
        air_width=width,
        air_shift=np.zeros(position.size),
        partition_sum=known.partition_sum,
        **usual,
    )
    return lines.select(lines.strength > FAINTEST), float(np.exp(np.median(np.abs(fit.fun))))
