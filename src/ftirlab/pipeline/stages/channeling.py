"""The stage that finds fringes, and takes them out before the temperature and the gas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ftirlab.analysis.channeling import ChannelingFit, causes, fit_channeling
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice, notices_about
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.core.settings_fields import EVERYDAY
from ftirlab.pipeline.plots import MOST_FITS
from ftirlab.pipeline.stage import Stage, StageSettings, last_few, remember, rounded

_PER_MILLE = 1000


class ChannelingStageSettings(ChannelingOptions, StageSettings):
    enabled: bool = False
    """Off by default: the search takes longer than the other stages together."""

    remove: Annotated[bool, EVERYDAY] = True
    """Whether the later stages get the radiance without its fringes."""


@dataclass(frozen=True, eq=False)
class Fringes:
    by_label: dict[str, ChannelingFit]

    @property
    def warnings(self) -> list[Notice]:
        fits = self.by_label.items()
        return [notice for label, fit in fits for notice in notices_about(label, fit.warnings)]

    def to_json(self) -> dict[str, Any]:
        return {label: fit.to_json() for label, fit in self.by_label.items()}


class ChannelingStage(Stage[ChannelingStageSettings]):
    """Makes ``channeling``, of the radiance if there is one and else of the raw spectrum."""

    name = "channeling"
    title = "Channeling"
    order = 35
    hint = "Switch Channeling on in Settings, to find fringes and remove them."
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

    def forget(self, frame: Frame) -> None:
        self._latest.pop(frame.label, None)

    def conclude(self) -> Fringes | None:
        return Fringes(dict(self._latest)) if self._latest else None

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        return fringe_plot(products["channeling"]) if "channeling" in products else None

    def more_plots(self, products: Mapping[str, Any]) -> dict[str, Plot]:
        fit = products.get("channeling")
        return {"periodogram": periodogram_plot(fit)} if fit else {}

    def tables(self, products: Mapping[str, Any]) -> dict[str, Table]:
        return {"Beams": beam_table(products["channeling"])}

    def values_used(self, products: Mapping[str, Any]) -> dict[str, Any]:
        fit = products["channeling"]
        return {"range": rounded(fit.measured.band), "model": fit.model}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        beams = products["channeling"].beams if "channeling" in products else ()
        sizes = [beam.amplitude.scaled(_PER_MILLE, "‰") for beam in beams]
        return {"strongest_fringe": max(sizes, key=lambda size: size.value)} if sizes else {}

    def report_sections(self, conclusion: Fringes) -> list[Section]:
        fits = last_few(conclusion.by_label, MOST_FITS)
        return [channeling_section(f"Fringes: {label}", fit) for label, fit in fits.items()]


def channeling_section(title: str, fit: ChannelingFit) -> Section:
    parts: list[str | Table | Plot] = [beam_table(fit)] if fit.beams else []
    return Section(title, [*parts, *remarks(fit), fringe_plot(fit), periodogram_plot(fit)])


def beam_table(fit: ChannelingFit) -> Table:
    headings = ["Amplitude", "Period", "A maximum at", "Optical thickness", "Could be"]
    rows: list[list[object]] = [
        [
            beam.amplitude.scaled(1000, "per mille"),
            beam.period,
            beam.phase,
            f"{causes.optical_thickness(beam.period.value):.3g} mm",
            _could_be(beam.period.value),
        ]
        for beam in fit.beams
    ]
    if len(fit.pieces) > 1:
        headings.append("Range")
        for row, beam in zip(rows, fit.beams, strict=True):
            row.append(f"{beam.band[0]:.0f}:{beam.band[1]:.0f}")
    return Table(headings, rows)


def remarks(fit: ChannelingFit) -> list[str]:
    low, high = fit.measured.band
    if not fit.beams:
        return [f"No fringe stands above the noise in {low:.1f}:{high:.1f} cm-1."]
    lines = [str(fit.verdict)]
    if survey := causes.survey_at((low + high) / 2):
        strongest = max(beam.amplitude.value for beam in fit.beams)
        lines.append(
            f"The strongest fringe is {1000 * strongest:.2g} per mille. NDACC's spectrometers "
            f"({survey.detector}) have {1000 * survey.least:g} to {1000 * survey.most:g}, with a "
            f"median of {1000 * survey.median:g} (Blumenstock et al. 2021)."
        )
    return lines


def _could_be(period: float) -> str:
    if parts := causes.usual_parts(period):
        return ", or ".join(parts)
    plates = causes.thicknesses(period)
    return ", or ".join(f"{plates[name]:.2g} mm of {name}" for name in ("air", "KBr", "ZnSe"))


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
