"""The stage that finds fringes, and takes them out before the temperature and the gas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from ftirlab.analysis.channeling import ChannelingFit, fit_channeling
from ftirlab.analysis.channeling.options import ChannelingOptions
from ftirlab.analysis.channeling.plots import fringe_plot, periodogram_plot
from ftirlab.analysis.channeling.wording import PER_MILLE, beam_table, limit_table, remarks
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice, notices_about
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.core.settings_fields import EVERYDAY
from ftirlab.pipeline.plots import MOST_FITS
from ftirlab.pipeline.stage import Stage, StageSettings, last_few, remember, rounded

# The limit rests on a median of a few dozen values of the periodogram, which scatters by this much.
_LIMIT_SCATTER = 0.15
_MOST_PROCESSED_FIRST = ("transmittance", "radiance", "signal")


class ChannelingStageSettings(ChannelingOptions, StageSettings):
    enabled: bool = False
    """Off by default: the search takes longer than the other stages together."""

    remove: Annotated[bool, EVERYDAY] = True
    """Whether the later stages get the spectrum without its fringes."""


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
    """Makes ``channeling``, of the spectrum that the later stages use."""

    name = "channeling"
    title = "Channeling"
    order = 35
    hint = "Switch Channeling on in Settings, to find fringes and remove them."
    settings_model = ChannelingStageSettings

    def __init__(self, settings: ChannelingStageSettings) -> None:
        self._latest: dict[str, ChannelingFit] = {}
        super().__init__(settings)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        key = next((key for key in _MOST_PROCESSED_FIRST if key in products), None)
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
        fit = products["channeling"]
        return {"Beams": beam_table(fit), "Upper limits": limit_table(fit)}

    def values_used(self, products: Mapping[str, Any]) -> dict[str, Any]:
        fit = products["channeling"]
        return {"range": rounded(fit.measured.band), "model": fit.model}

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        if "channeling" not in products:
            return {}
        fit, readings = products["channeling"], {}
        if fit.beams:
            readings["strongest_fringe"] = fit.beams[0].amplitude.scaled(PER_MILLE, "‰")
        if fit.beams and fit.beams[0].thickness:
            readings["thickness"] = fit.beams[0].thickness
        limit = PER_MILLE * fit.upper_limit
        return {**readings, "fringe_upper_limit": Estimate(limit, _LIMIT_SCATTER * limit, "‰")}

    def report_sections(self, conclusion: Fringes) -> list[Section]:
        fits = last_few(conclusion.by_label, MOST_FITS)
        return [channeling_section(f"Fringes: {label}", fit) for label, fit in fits.items()]


def channeling_section(title: str, fit: ChannelingFit) -> Section:
    parts: list[str | Table | Plot] = [beam_table(fit)] if fit.beams else []
    plots = fringe_plot(fit), periodogram_plot(fit)
    return Section(title, [*parts, *remarks(fit), *plots, limit_table(fit)])
