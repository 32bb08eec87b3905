"""The nu2 band of ammonia (700 to 1250 cm-1), computed from its band constants.

The constants are effective ones, fitted to the lines of HITRAN2020 (Gordon et al., J. Quant.
Spectrosc. Radiat. Transfer 277, 107949, 2022). They are not literature values.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.physics.constants import C2
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList

# E0, B, C-B, DJ, DJK, DK, HJ, HJK, HKJ, HK in cm-1, for each inversion symmetry.
# fmt: off
_GROUND = {
    "s": (0.0, 9.946525, -3.718972, 8.4496e-4, -1.5669e-3, 9.0708e-4,
          2.1821e-7, -7.8257e-7, 9.5260e-7, -3.7236e-7),
    "a": (0.79395, 9.941496, -3.711985, 8.2975e-4, -1.5251e-3, 8.7811e-4,
          1.9733e-7, -6.9573e-7, 8.2773e-7, -3.1287e-7),
}
_EXCITED = {
    "s": (932.43617, 10.069763, -3.98137, 1.1181e-3, -2.3907e-3, 1.5008e-3,
          4.6266e-7, -1.8800e-6, 2.4866e-6, -1.0522e-6),
    "a": (968.11955, 9.890343, -3.73054, 7.0607e-4, -1.2544e-3, 7.2482e-4,
          3.1144e-8, -1.2740e-7, 1.4553e-7, -2.6696e-8),
}
_TWICE_EXCITED_A = (1882.17692, 9.690816, -3.51981, 2.69183e-4, -1.01416e-4, -3.54447e-5,
                    -3.33232e-7, 1.41542e-6, -1.81792e-6, 7.59523e-7)
# fmt: on


class _Band(NamedTuple):
    lower_symmetry: str
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    dipole: tuple[float, ...]  # debye, the factors of 1, m, J(J+1) + m and K^2
    highest_j: int


_BANDS = (
    _Band("s", _GROUND["s"], _EXCITED["a"], (0.2345, -2.081e-4, -3.327e-5, 9.523e-5), 20),
    _Band("a", _GROUND["a"], _EXCITED["s"], (0.2447, -2.288e-4, -1.054e-4, 1.938e-4), 20),
    # The hot band at 950 cm-1 is a hundredth as strong, but it shows once the others saturate.
    _Band("s", _EXCITED["s"], _TWICE_EXCITED_A, (0.2931, -5.991e-4, 2.481e-4, -2.883e-4), 12),
)
_STRENGTH_PER_DEBYE_SQUARED = 4.16237e-19
_ABUNDANCE = 0.995872
_MASS = 17.026549
_HIGHEST_J_IN_PARTITION_SUM = 25


@cache
def ammonia_lines() -> LineList:
    """Give the built-in lines of ammonia, from 700 to 1250 cm-1.

    They are those of the nu2 band and of its strongest hot band, without 15NH3. They are
    computed from effective constants that were fitted to HITRAN2020.

    Returns
    -------
    LineList
        With each line's ``position`` in cm-1 and its ``strength`` in cm/molecule at 296 K.

    References
    ----------
    Gordon et al. (2022), The HITRAN2020 molecular spectroscopic database. J. Quant. Spectrosc.
    Radiat. Transfer 277, 107949. https://doi.org/10.1016/j.jqsrt.2021.107949

    Examples
    --------
    >>> lines = ftirlab.ammonia_lines()
    >>> print(lines.name, round(lines.position[lines.strength.argmax()]))
    NH3 931
    """
    branches = [_branch(band, change) for band in _BANDS for change in (-1, 0, 1)]
    columns = np.concatenate(branches, axis=1)
    position, strength, lower_energy, air_width = columns[:, np.argsort(columns[0])]
    each = np.ones(position.size)
    return LineList(
        name="NH3",
        position=position,
        strength=strength,
        lower_energy=lower_energy,
        air_width=air_width,
        self_width=0.46 * each,
        width_exponent=0.73 * each,
        air_shift=0 * each,
        mass=_MASS * each,
        partition_sum=partition_sum,
    )


def partition_sum(temperature: float) -> float:
    """Rotational sum over both inversion states, times the two bending modes."""
    rotation = 0.0
    for symmetry in "sa":
        j, k = _levels(symmetry, _HIGHEST_J_IN_PARTITION_SUM)
        energy = _energy(_GROUND[symmetry], j, k)
        rotation += float(np.sum(_degeneracy(j, k) * np.exp(-C2 * energy / temperature)))
    umbrella, bend = -np.expm1(-C2 * np.array([950.0, 1627.0]) / temperature)
    return rotation / float(umbrella * bend**2)


def _branch(band: _Band, change: int) -> Array:
    """Position, strength, lower energy and air width of a P (-1), Q (0) or R (1) branch."""
    j, k = _levels(band.lower_symmetry, band.highest_j)
    allowed = k > 0 if change == 0 else k <= j + change
    j, k = j[allowed], k[allowed]
    higher_j = j + max(change, 0)
    if change == 0:
        honl_london = k**2 / (j * (j + 1))
    else:
        honl_london = (higher_j**2 - k**2) / (higher_j * (2 * j + 1))

    lower = _energy(band.lower, j, k)
    position = _energy(band.upper, j + change, k) - lower
    m = change * higher_j
    constant, by_m, by_j, by_k = band.dipole
    dipole = constant + by_m * m + by_j * (j * (j + 1) + m) + by_k * k**2
    beta = C2 / REFERENCE_TEMPERATURE
    population = _degeneracy(j, k) * np.exp(-beta * lower) / partition_sum(REFERENCE_TEMPERATURE)
    absorbing = _ABUNDANCE * population * -np.expm1(-beta * position)
    strength = _STRENGTH_PER_DEBYE_SQUARED * position * honl_london * dipole**2 * absorbing
    air_width = np.clip(0.10974 - 0.00607 * higher_j + 0.00537 * k, 0.05, 0.12)
    return np.array([position, strength, lower, air_width])


@cache
def _levels(symmetry: str, highest_j: int) -> tuple[Array, Array]:
    """J and K of the levels that exist: for K = 0, odd J in s and even J in a."""
    j, k = np.tril_indices(highest_j + 1)
    exists = (k > 0) | (j % 2 == (symmetry == "s"))
    return j[exists], k[exists]


def _degeneracy(j: Array, k: Array) -> Array:
    return np.asarray(np.where(k % 3 == 0, 12, 6) * (2 * j + 1))


def _energy(constants: tuple[float, ...], j: Array, k: Array) -> Array:
    x, y = j * (j + 1.0), k**2.0
    terms = [x**0, x, y, -(x**2), -x * y, -(y**2), x**3, x**2 * y, x * y**2, y**3]
    return np.asarray(np.dot(constants, terms))
