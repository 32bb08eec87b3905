"""Two calibrations of one instrument: the radiance between them, and the drift that they show."""

from collections.abc import Sequence
from dataclasses import replace

from ftirlab.analysis.calibration.drift import Change, Drift
from ftirlab.analysis.calibration.instrument import differences
from ftirlab.analysis.calibration.model import Calibration
from ftirlab.analysis.fourier import Transformed
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.spectrum import Spectrum


def apply_between(
    earlier: Calibration, later: Calibration, time: float, data: Measurement | Transformed
) -> Spectrum:
    """Interpolate linearly. Both must know their times; before the earlier, it alone counts."""
    start, end = earlier.time or 0.0, later.time or 0.0
    part = max(time - start, 0) / (end - start)
    before, after = earlier.apply(data, time), later.apply(data, time)
    nearer = before if part < 0.5 else after
    return replace(
        nearer,
        values=(1 - part) * before.values + part * after.values,
        history=(*nearer.history, f"drift: {part:.0%} of the way to the next calibration"),
    )


def drift_between(
    earlier: Calibration, later: Calibration, views: Sequence[Measurement]
) -> Drift | None:
    changes = changes_between(earlier, later, views)
    return Drift.seen_in(changes, later.wavenumber[later.responsive], later.nesr)


def changes_between(
    earlier: Calibration, later: Calibration, views: Sequence[Measurement]
) -> list[Change]:
    """How differently the two read the later one's blackbodies, which are the ``views``."""
    if earlier.time is None or later.time is None:
        raise InputError(
            "The drift since an earlier calibration needs the time of each, and the blackbodies' "
            f"files of {'the earlier' if earlier.time is None else 'this'} one state none."
        )
    # The instrument's temperature may well differ: that is what makes it drift.
    alike = {key: text for key, text in earlier.instrument.items() if "temperature" not in key}
    if found := differences(alike, later.instrument):
        raise InputError(f"This calibration cannot be compared with the earlier one: {found}.")
    changes = []
    for view in views:
        then, now = earlier.apply(view), later.apply(view)
        if len(then) != len(now):
            raise InputError("The earlier calibration covers another range of wavenumbers.")
        rise = (then.values - now.values)[later.responsive]
        changes.append(Change(now.values[later.responsive], rise, later.time - earlier.time))
    return changes
