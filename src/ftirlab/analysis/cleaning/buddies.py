"""Filling a channel from the channels of its module that follow it most closely."""

from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.cleaning.scale import where
from ftirlab.analysis.cleaning.screening import column_median
from ftirlab.core.arrays import Array

_RANGE_EDGES = np.arange(235.0, 356.0, 15.0)  # K; the first and last of the ten ranges are open
_RANGES = _RANGE_EDGES.size + 1
# With 20, a spread is known to a sixth, which is enough to rank by.
_FEWEST_IN_RANGE = 20  # spectra
# These three are those of the AIRS Level 1C algorithm document (Manning et al. 2014).
_LISTED, _USED = 100, 4
_BIAS_SCALES = np.linspace(0, 2, 9)
_PENALTIES = 1 + 3 * np.abs(_BIAS_SCALES - 1)
# Far below any noise: it only keeps a weight finite.
_LEAST_DEVIATION = 1e-3  # K


@dataclass(frozen=True, eq=False)
class Buddies:
    """Lists of buddies, best first. Ranges with too few spectra share the nearest range's.

    Attributes
    ----------
    module
        Each channel's module.
    lists
        (range of scene temperature, channel): which row of ``channel`` and ``deviation`` holds.
    mean
        (range, channel), K. The bias between two channels is the difference of their means.
    channel, deviation
        The buddies, padded with -1, and the spread of their differences after the bias, K.
    """

    module: Array
    lists: Array
    mean: Array
    channel: Array
    deviation: Array

    def fill(self, temperature: Array, unusable: Array) -> Array:
        """A copy with the unusable values replaced; by NaN where no buddy is usable."""
        filled = np.where(unusable, np.float32(np.nan), temperature)
        rows, channels = where(unusable)
        ranges = _ranges(module_medians(filled, self.module))[rows, self.module[channels]]
        buddy, weight = self._best(unusable, rows, self.lists[ranges, channels])
        some = weight[:, 0] > 0
        rows, channels, ranges, buddy, weight = (
            each[some] for each in (rows, channels, ranges, buddy, weight)
        )
        bias = self.mean[ranges, channels][:, None] - self.mean[ranges[:, None], buddy]
        filled[rows, channels] = _blend(temperature[rows[:, None], buddy], bias, weight)
        return filled

    def _best(self, unusable: Array, rows: Array, lists: Array) -> tuple[Array, Array]:
        """The first usable buddies of each list, and their weights; zero where it ran out."""
        buddy = np.zeros((rows.size, _USED), int)
        weight = np.zeros((rows.size, _USED), np.float32)
        found, waiting = np.zeros(rows.size, int), np.arange(rows.size)
        for rank in range(_LISTED):
            offered = self.channel[lists[waiting], rank]
            usable = (offered >= 0) & ~unusable[rows[waiting], offered]
            takers = waiting[usable]
            buddy[takers, found[takers]] = offered[usable]
            weight[takers, found[takers]] = 1 / self.deviation[lists[takers], rank]
            found[takers] += 1
            waiting = waiting[(found[waiting] < _USED) & (offered >= 0)]
        return np.where(weight > 0, buddy, buddy[:, :1]), weight


def _blend(values: Array, bias: Array, weight: Array) -> Array:
    """The weighted mean, with the bias scaled so that the buddies agree best.

    Clouds flatten a spectrum's contrast, and with it the bias between channels.
    """
    share = (weight > 0) / np.count_nonzero(weight, axis=1)[:, None]
    own, lift = (each - (each * share).sum(1, keepdims=True) for each in (values, bias))
    constant, linear, square = (
        (a * b * share).sum(1, keepdims=True) for a, b in ((own, own), (own, lift), (lift, lift))
    )
    variance = constant + 2 * linear * _BIAS_SCALES + square * _BIAS_SCALES**2
    # The small term lets the penalty decide where the buddies agree at every scale.
    scale = _BIAS_SCALES[np.argmin((variance + 1e-8) * _PENALTIES**2, axis=1)]
    return np.asarray(((values + scale[:, None] * bias) * weight).sum(1) / weight.sum(1))


def train_buddies(temperature: Array, module: Array, measured: Array) -> Buddies:
    """From complete spectra. Only ``measured`` channels serve as buddies."""
    lists = np.zeros((_RANGES, module.size), np.int32)
    mean = np.zeros((_RANGES, module.size), np.float32)
    ranges = _ranges(module_medians(temperature, module))
    tables: list[tuple[Array, Array]] = []
    for number in np.unique(module):
        members = np.flatnonzero(module == number)
        own = temperature[:, members]
        rich = np.flatnonzero(np.bincount(ranges[:, number]) >= _FEWEST_IN_RANGE)
        groups = [ranges[:, number] == each for each in rich] or [np.ones(len(own), bool)]
        nearest = np.abs(np.arange(_RANGES)[:, None] - (rich if rich.size else 0)).argmin(1)
        for place, group in enumerate(groups):
            served = np.ix_(nearest == place, members)
            lists[served] = sum(len(table) for table, _ in tables) + np.arange(members.size)
            mean[served] = own[group].mean(0, dtype=float)
            tables.append(_ranked(own[group], members, measured[members]))
    channel, deviation = (np.concatenate(each) for each in zip(*tables, strict=True))
    return Buddies(module, lists, mean, channel, deviation)


def _ranked(temperature: Array, members: Array, measured: Array) -> tuple[Array, Array]:
    anomaly = temperature - temperature.mean(0, dtype=float)
    covariance = anomaly.T @ anomaly / len(anomaly)
    variance = np.add.outer(covariance.diagonal(), covariance.diagonal()) - 2 * covariance
    spread = np.sqrt(np.maximum(variance, _LEAST_DEVIATION**2))
    spread[np.eye(members.size, dtype=bool) | ~measured] = np.inf
    best = np.argsort(spread, axis=1)[:, :_LISTED]
    deviation = np.full((members.size, _LISTED), np.inf, np.float32)
    channel = np.full(deviation.shape, -1, np.int32)
    deviation[:, : best.shape[1]] = np.take_along_axis(spread, best, 1)
    channel[:, : best.shape[1]] = members[best]
    return np.where(np.isfinite(deviation), channel, -1), deviation


def module_medians(temperature: Array, module: Array) -> Array:
    """(spectrum, module), of the values that are not NaN."""
    medians = [column_median(temperature[:, module == each].T) for each in range(module.max() + 1)]
    return np.stack(medians, axis=1)


def _ranges(scene_temperature: Array) -> Array:
    return np.searchsorted(_RANGE_EDGES, scene_temperature, "right")
