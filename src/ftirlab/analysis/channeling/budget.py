"""What fringes of unknown phase do to a retrieved quantity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

# What the retrieval code PROFFIT assumes by default: periods in cm-1, and 0.5 per mille in all.
PROFFIT_PERIODS = (0.005, 0.2, 1.0, 3.0)
PROFFIT_AMPLITUDE = 0.0005


@dataclass(frozen=True)
class ChannelingError:
    """In the quantity's unit. ``random`` and ``systematic`` are rms over all phases.

    ``unseen`` are the periods too short for the spectrum to hold, which count for nothing.
    """

    random: float
    systematic: float
    worst_case: float
    unseen: tuple[float, ...]

    @property
    def total(self) -> float:
        return math.hypot(self.random, self.systematic)

    def to_json(self) -> dict[str, object]:
        return {**vars(self), "unseen": list(self.unseen), "total": self.total}


def channeling_error(
    sensitivities: Sequence[tuple[Array, Array]],
    periods: Sequence[float] = PROFFIT_PERIODS,
    amplitudes: Sequence[float] = (PROFFIT_AMPLITUDE,),
    systematic_share: float = 0.5,
    shortest: float = 0.0,
) -> ChannelingError:
    """Propagate fringes through a retrieval.

    Parameters
    ----------
    sensitivities
        For each spectrum, its wavenumbers and the retrieval's gain times what the fringe rides
        on: the modelled spectrum for PS, the background for IP.
    amplitudes
        One for each period; or a total, which the periods share equally in quadrature.
    systematic_share
        Of the variance. That part has one phase in all spectra, and the rest a phase in each.
    shortest
        The shortest period that the instrument passes: one over its greatest path difference.
    """
    if len(amplitudes) not in (1, len(periods)):
        raise InputError("Give one total amplitude of channeling, or one for each period.")
    sizes = np.broadcast_to(amplitudes, len(periods)) * math.sqrt(len(amplitudes) / len(periods))
    shortest = max(shortest, *(2 * float(np.median(np.diff(x))) for x, _ in sensitivities))
    shifts = np.array(
        [
            [
                size * (period > shortest) * (row @ np.exp(2j * math.pi * x / period))
                for x, row in sensitivities
            ]
            for period, size in zip(periods, sizes, strict=True)
        ]
    )
    return ChannelingError(
        math.sqrt((1 - systematic_share) * np.sum(np.abs(shifts) ** 2) / 2),
        math.sqrt(systematic_share * np.sum(np.abs(shifts.sum(axis=1)) ** 2) / 2),
        float(np.abs(shifts).sum()),
        tuple(period for period in periods if period <= shortest),
    )
