"""Values in channels that training never saw. No fit uses them, but they must not pass unseen."""

import numpy as np

from ftirlab.analysis.cleaning.flags import Reason
from ftirlab.analysis.cleaning.inspection import Inspection, Values
from ftirlab.analysis.cleaning.scale import TemperatureScale, where
from ftirlab.analysis.cleaning.uncertainty import fill_uncertainty
from ftirlab.core.arrays import Array

# The estimate of such a channel is unsure of its own error, so it overrules only a gross value.
_GROSS = 3.0  # thresholds


def judge_unmeasured(
    inspection: Inspection, expected: Array, sound: Array, reason: Array
) -> Values:
    """The values that lie far from their estimate. In ``reason``, the worst become spikes.

    ``expected`` is the reconstruction in kelvin, and ``sound`` marks the values that it rests on.
    """
    inspector = inspection.inspector
    model, unmeasured = inspector.model, np.flatnonzero(~inspector.model.channels.measured)
    rows, some = where(np.take(inspection.reason, unmeasured, axis=1) == 0)
    values = Values(rows, channels := unmeasured[some])
    if not rows.size:
        return values
    scale = TemperatureScale(model.wavenumber[unmeasured], model.scale.knee[unmeasured])
    estimate = expected[values.index]
    residual = scale.temperature(inspection.radiance[:, unmeasured])[rows, some] - estimate
    error = fill_uncertainty(model, inspection.residual, sound, values.index, estimate)
    noise = inspector.health.noise[channels] / model.scale.slope(estimate, channels)
    threshold = np.maximum(inspector.level * np.hypot(error, noise), inspector.limits.least_outlier)
    gross = (np.abs(residual) > _GROSS * threshold) & ~inspector.kept[channels]
    reason[values[gross].index] = np.where(residual[gross] > 0, Reason.SPIKE_UP, Reason.SPIKE_DOWN)
    return values[np.abs(residual) > threshold]
