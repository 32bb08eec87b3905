"""An etalon that was followed along the range, stated as one beam."""

import math

import numpy as np

from ftirlab.analysis.channeling.etalon import Etalon
from ftirlab.analysis.channeling.result import Film, FittedBeam
from ftirlab.core.estimate import Estimate

_REAL_SLOPE = 4.0  # sigma, as for any other beam
# SFIT4's straight line must not reach zero within the range.
_STEEPEST = 0.9  # of the amplitude, from the centre to an end


def as_beam(etalon: Etalon) -> FittedBeam:
    """The amplitude is the mean where the fringe is seen. Its uncertainty includes any fading."""
    seen, path, (low, high) = etalon.track.seen, etalon.path, etalon.track.band
    centre, period = (low + high) / 2, 1 / path.mean
    amplitudes = etalon.amplitudes
    mean, noise = float(amplitudes.mean()), amplitudes * [each.angle_noise for each in seen]
    variance = float(np.mean(noise**2))
    fading = max(float(amplitudes.var()) - variance, 0.0)
    mean_variance = variance / max(len(seen) / 2, 1)  # stretches overlap by half

    offsets = np.array([each.centre - centre for each in seen])
    offsets -= offsets.mean()
    slope = float(offsets @ amplitudes / (offsets @ offsets + 1e-300)) / mean
    slope_noise = math.sqrt(12 * mean_variance) / mean / (high - low)
    steepest = 2 * _STEEPEST / (high - low) * (abs(slope) > _REAL_SLOPE * slope_noise)

    middle = min(seen, key=lambda each: abs(each.centre - centre))
    maximum = middle.centre - middle.angle / (2 * math.pi * middle.path)
    turns = round((centre - maximum) / period)
    period_noise = path.uncertainty * period**2
    phase_noise = math.hypot(middle.angle_noise * period / (2 * math.pi), turns * period_noise)
    return FittedBeam(
        amplitude=Estimate(mean, math.sqrt(mean_variance + fading), ""),
        period=Estimate(period, period_noise, "cm-1"),
        phase=Estimate(maximum + turns * period, phase_noise, "cm-1"),
        slope=Estimate(np.clip(slope, -steepest, steepest), slope_noise, "1/cm-1"),
        band=(low, high),
        film=Film(
            harmonics=etalon.harmonics,
            amplitudes=(float(amplitudes.min()), float(amplitudes.max())),
            periods=(1 / path.most, 1 / path.least),
        ),
    )
