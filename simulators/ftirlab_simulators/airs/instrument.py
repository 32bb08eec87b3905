"""The state of the 2378 detectors, and the channel properties file that describes it."""

from dataclasses import dataclass

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import (
    DETECTORS,
    MODULES,
    RESOLVING_POWER,
    l1b_wavenumbers,
    module_numbers,
)

CROSS_WIRED = np.array([120, 121, 132, 133])
"""The real instrument's, so that a list of permanently bad channels holds here too."""

# NEdT in K at 250 K, at the two ends of each module.
_NEDT = {
    "M-12": (0.5, 0.38), "M-11": (0.36, 0.28), "M-10": (0.26, 0.3), "M-09": (0.32, 0.28),
    "M-08": (0.26, 0.22), "M-07": (0.18, 0.15), "M-06": (0.14, 0.13), "M-05": (0.14, 0.16),
    "M-04d": (0.09, 0.09), "M-04c": (0.09, 0.1), "M-03": (0.09, 0.11), "M-04b": (0.11, 0.14),
    "M-04a": (0.15, 0.2), "M-02b": (0.11, 0.16), "M-01b": (0.14, 0.2), "M-02a": (0.24, 0.34),
    "M-01a": (0.33, 0.48),
}  # fmt: skip
# Table 2 of the Level 1C ATBD: a range, and the lowest AB_State that feels a cloud edge there.
_EDGE_RANGES = (
    (745, 785, 1), (800, 845, 2), (880, 900, 1), (910, 925, 0), (925, 1000, 1),
    (1040, 1150, 1), (1200, 1220, 0), (1340, 1360, 0),
)  # fmt: skip


@dataclass(frozen=True)
class Instrument:
    """One value for each detector."""

    healthy_nedt: Array
    """What the noise would be with no faults."""
    nedt: Array
    ab_state: Array
    dead: Array
    noisy: Array
    popping: Array
    misalignment: Array
    """Response to a cloud edge, relative to the longwave end of M-08."""

    def properties_text(self) -> str:
        """In the 86-column layout of JPL's channel properties files."""
        modules = np.array(list(MODULES))[module_numbers()]
        nedt = np.where(self.dead, 9.9999, self.nedt)
        cij = 0.995 - 0.15 * np.abs(self.misalignment)
        quality = np.select([self.dead, self.popping, nedt > 2], [4, 3, 2], 0)
        remarks = np.select([self.dead, self.popping, self.noisy], ["Dead", "Popping", "Noise"], "")
        remarks[CROSS_WIRED] = "X-wired"
        rows = [
            f"{i + 1:5d}{centre:9.3f} {modules[i]:<5}{DETECTORS - 1 - i:5d}{nedt[i]:7.4f}"
            f"{centre / RESOLVING_POWER:6.3f}{cij[i]:8.4f}{100 * self.misalignment[i]:8.1f}"
            f"{0:8.1f}{0:6.3f}{self.ab_state[i]:3d}{quality[i]:3d}{bool(remarks[i]):3d}"
            f" {remarks[i]:<8}"
            for i, centre in enumerate(l1b_wavenumbers())
        ]
        header = "! SIMULATED channel properties, made by ftirlab. Not for real AIRS granules."
        return "\n".join([header, *rows, ""])


def draw_instrument(seed: int) -> Instrument:
    rng = np.random.default_rng([3, seed])
    order = rng.permutation(np.delete(np.arange(DETECTORS), CROSS_WIRED))
    dead, noisy, suspect, popping, poor, _ = np.split(order, np.cumsum([60, 100, 40, 20, 20]))
    ab_state = rng.choice(3, DETECTORS, p=[0.84, 0.08, 0.08]).astype(np.uint8)
    healthy = np.concatenate(
        [np.geomspace(*_NEDT[name], each.stop - each.start) for name, each in MODULES.items()]
    )
    healthy *= rng.lognormal(0, 0.05, DETECTORS) * np.where(ab_state > 0, np.sqrt(2), 1)
    nedt = healthy.copy()
    nedt[noisy] = np.exp(rng.uniform(np.log(0.9), np.log(6), noisy.size))
    nedt[suspect] = np.minimum(nedt[suspect] * rng.uniform(2, 2.6, suspect.size), 0.82)
    ab_state[np.r_[noisy, popping, poor]] += 3
    ab_state[np.r_[dead, CROSS_WIRED]] = 6
    channels = np.arange(DETECTORS)
    return Instrument(
        healthy_nedt=healthy,
        nedt=nedt,
        ab_state=ab_state,
        dead=np.isin(channels, dead),
        noisy=np.isin(channels, noisy),
        popping=np.isin(channels, popping),
        misalignment=_misalignment(rng, ab_state),
    )


def _misalignment(rng: np.random.Generator, ab_state: Array) -> Array:
    wavenumber = l1b_wavenumbers()
    result = np.zeros(DETECTORS)
    for low, high, state in _EDGE_RANGES:
        inside = (wavenumber >= low) & (wavenumber <= high) & (ab_state >= state)
        result[inside] = rng.choice([-1, 1]) * rng.uniform(0.15, 0.4, inside.sum())
    worst = rng.choice(np.flatnonzero(result), 50, replace=False)
    result[worst] = np.sign(result[worst]) * rng.uniform(0.52, 0.7, worst.size)
    m08 = np.arange(DETECTORS)[MODULES["M-08"]]
    m08 = m08[wavenumber[m08] <= 875]
    fading = np.exp((wavenumber[m08[0]] - wavenumber[m08]) / 12)
    result[m08] = fading / fading[:10].mean()
    return result
