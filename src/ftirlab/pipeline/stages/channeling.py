"""The stage that finds fringes, and takes them out before the temperature and the gas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ftirlab.analysis.channeling import ChannelingFit, fit_channeling
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Curve, Plot
from ftirlab.pipeline.stage import Stage, StageSettings, remember

_PER_MILLE = 1000


class ChannelingStageSettings(ChannelingOptions, StageSettings):
    enabled: bool = False
    """Off by default: the search takes longer than the other stages together."""

    remove: bool = True
    """Whether the later stages get the radiance without its fringes."""


@dataclass(frozen=True, eq=False)
class Fringes:
    by_label: dict[str, ChannelingFit]

    @property
    def warnings(self) -> list[str]:
        return [
            text if label in text else f"{label}: {text}"
            for label, fit in self.by_label.items()
            for text in fit.warnings
        ]

    def to_json(self) -> dict[str, Any]:
        return {label: fit.to_json() for label, fit in self.by_label.items()}


class ChannelingStage(Stage[ChannelingStageSettings]):
    """Makes ``channeling``, of the radiance if there is one and else of the raw spectrum."""

    name = "channeling"
    title = "Channeling"
    order = 35
    settings_model = ChannelingStageSettings

    def __init__(self, settings: ChannelingStageSettings) -> None:
        self._latest: dict[str, ChannelingFit] = {}
        super().__init__(settings)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        key = next((key for key in ("radiance", "signal") if key in products), None)
        if key is None:
            return {}
        options = self.settings.model_dump(include=set(ChannelingOptions.model_fields))
        fit = fit_channeling(products[key], **{k: v for k, v in options.items() if v is not None})
        remember(self._latest, frame.label, fit)
        return {"channeling": fit, **({key: fit.corrected} if self.settings.remove else {})}

    def conclude(self) -> Fringes | None:
        return Fringes(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        return fringe_plot(products["channeling"]) if "channeling" in products else None

    def more_plots(self, products: Mapping[str, Any]) -> dict[str, Plot]:
        fit = products.get("channeling")
        return {"periodogram": periodogram_plot(fit)} if fit else {}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        beams = products["channeling"].beams if "channeling" in products else ()
        sizes = [beam.amplitude.scaled(_PER_MILLE, "‰") for beam in beams]
        return {"strongest_fringe": max(sizes, key=lambda size: size.value)} if sizes else {}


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
    for beam in sorted(fit.beams, key=lambda beam: -beam.amplitude.value)[:5]:
        place = np.array([1 / beam.period.value])
        size = np.array([_PER_MILLE * beam.amplitude.value])
        curves.append(Curve(f"{beam.period.value:.4g} cm⁻¹", place, size, "points"))
    shortest = min((beam.period.value for beam in fit.beams), default=0.0)
    reach = float(min(search.path[-1], 2 / shortest) if shortest else search.path[-1])
    usual = float(np.median(search.threshold[search.path <= reach]))
    top = 1.3 * _PER_MILLE * max([1.5 * usual, *(beam.amplitude.value for beam in fit.beams)])
    return Plot(
        "Periodogram",
        "Amplitude (‰)",
        (
            Curve("Periodogram", search.path, _PER_MILLE * search.amplitude),
            Curve("Detection limit", search.path, _PER_MILLE * search.threshold, "context"),
            *curves,
        ),
        "Path difference, one over the period (cm)",
        x_range=(0.0, reach),
        y_range=(0.0, top),
    )
