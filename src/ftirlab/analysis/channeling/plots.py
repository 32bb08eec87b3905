"""The pictures of a channeling fit, for a notebook, the window and the report alike."""

import numpy as np

from ftirlab.analysis.channeling.result import ChannelingFit
from ftirlab.analysis.channeling.wording import PER_MILLE
from ftirlab.core.plots import Curve, Plot


def fringe_plot(fit: ChannelingFit) -> Plot:
    x, measured = fit.measured.wavenumber, fit.measured
    count = f"{len(fit.beams)} beam" + ("s" if len(fit.beams) != 1 else "")
    curves = (
        Curve("Measured", x, measured.values),
        Curve(f"{fit.model}, {count}", x, np.where(fit.used, fit.modelled, np.nan), "model"),
    )
    residual = Curve("", x, np.where(fit.used, fit.residual, np.nan))
    label = f"Spectrum ({measured.unit})" if measured.unit else "Spectrum"
    return Plot("Fringes", label, curves, residual=residual, span=measured.band)


def periodogram_plot(fit: ChannelingFit) -> Plot:
    """Linear in path difference, where a fringe is one narrow peak."""
    search, curves = fit.search, []
    for beam in fit.beams[:5]:
        place = np.array([1 / beam.period.value])
        size = np.array([PER_MILLE * beam.amplitude.value])
        curves.append(Curve(f"{beam.period.value:.4g} cm⁻¹", place, size, "points"))
    multiple = 1 + max((beam.film.harmonics for beam in fit.beams if beam.film), default=1)
    shortest = min((beam.period.value for beam in fit.beams), default=0.0)
    reach = float(min(search.path[-1], multiple / shortest) if shortest else search.path[-1])
    usual = float(np.median(search.threshold[search.path <= reach]))
    top = 1.3 * PER_MILLE * max([1.5 * usual, *(beam.amplitude.value for beam in fit.beams)])
    return Plot(
        "Periodogram",
        "Amplitude (‰)",
        (
            Curve("Periodogram", search.path, PER_MILLE * search.amplitude),
            Curve("Detection limit", search.path, PER_MILLE * search.threshold, "context"),
            *curves,
        ),
        "Path difference, one over the period (cm)",
        x_range=(0.0, reach),
        y_range=(0.0, top),
    )
