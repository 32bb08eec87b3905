"""The stage that compares each sample with the background of its scene."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from ftirlab.analysis.gas import METHODS, GasResult
from ftirlab.analysis.gas.options import SharedGasOptions
from ftirlab.analysis.gas.pair import judge_background
from ftirlab.analysis.gas.retrieve import Retrieval
from ftirlab.core.errors import InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice
from ftirlab.core.plots import Plot
from ftirlab.core.settings import FilePath, Length, Positive, Temperature
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.plots import gas_plot, in_context
from ftirlab.pipeline.stage import Stage, StageSettings, remember
from ftirlab.references.cache import looked_up
from ftirlab.references.loading import load_interferents, load_reference

# Looked up at once, so that a run records the file and not only its name.
_GasFile = Annotated[FilePath, AfterValidator(looked_up)]


class GasStageSettings(SharedGasOptions, StageSettings):
    path_length: Length | None = None
    """Through the gas, m."""

    method: Literal["fit", "pointwise", "ratio", "ridge"] = "fit"
    """For each frame. The final result compares all four."""

    gas_temperature: Temperature | None = None
    """If it was measured. Otherwise 'fit' finds it, and the others assume 20 C."""

    reference: _GasFile | None = None
    """HITRAN lines, a reference spectrum, or the name of a cached gas. Default: built-in NH3."""

    reference_amount: Positive | None = None
    """The column that a reference spectrum shows, ppm m. Default: what it states."""

    reference_gas: str | None = None
    """Which gas to find, if the reference has lines of several."""

    interferents: tuple[_GasFile, ...] = ()
    """References of other gases, for 'fit' and 'ridge'."""


@dataclass(frozen=True, eq=False)
class GasAmounts:
    """``methods`` use the last sample of every scene together; ``samples`` stand alone."""

    methods: dict[str, GasResult]
    chosen: str
    samples: dict[str, GasResult]
    failures: dict[str, str]

    @property
    def warnings(self) -> list[str]:
        own = self.methods[self.chosen].warnings if self.chosen in self.methods else ()
        of_samples = [
            text if label in text else f"{label}: {text}"
            for label, result in self.samples.items()
            for text in result.warnings
            if text not in own and Notice.of(text).code not in ("saturated", "no-lines")
        ]
        return [*own, *of_samples, *self.failures.values()]

    def to_json(self) -> dict[str, Any]:
        return {
            **(self.methods[self.chosen].to_json() if self.chosen in self.methods else {}),
            "methods": {name: result.to_json() for name, result in self.methods.items()},
            "samples": {label: result.to_json() for label, result in self.samples.items()},
        }


class GasStage(Stage[GasStageSettings]):
    """Makes ``gas`` for the frames of samples."""

    name = "gas"
    title = "Gas fit"
    order = 50
    settings_model = GasStageSettings

    def __init__(self, settings: GasStageSettings) -> None:
        self._backgrounds: dict[str, Spectrum] = {}
        self._samples: dict[str, Spectrum] = {}
        self._latest: dict[str, GasResult] = {}
        super().__init__(settings)

    def prepare(self) -> None:
        settings = self.settings
        conditions = settings.gas_temperature, settings.pressure
        self._reference = load_reference(
            settings.reference, settings.reference_amount, settings.reference_gas, *conditions
        )
        self._interferents = load_interferents(settings.interferents, *conditions)
        self._previous: dict[str, Retrieval] = {}

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "radiance" not in products or frame.role not in ("background", "sample"):
            return {}
        store = self._backgrounds if frame.role == "background" else self._samples
        remember(store, frame.scene, products["radiance"])
        if frame.role == "background":
            kelvin = self.settings.gas_temperature
            return {
                "background": judge_background(products["radiance"], kelvin, self.settings.range)
            }
        if frame.scene not in self._backgrounds:
            return {}
        retrieval = self._retrieval([frame.scene], self._previous.pop(frame.label, None))
        result = retrieval.by(self.settings.method)
        self._previous = {**dict(list(self._previous.items())[-3:]), frame.label: retrieval}
        remember(self._latest, frame.label, result)
        return {"gas": result}

    def conclude(self) -> GasAmounts | None:
        if not self._samples:
            return None
        failures = {
            scene: f"{sample.name} has no background of the scene '{scene}', and was not used."
            for scene, sample in self._samples.items()
            if scene not in self._backgrounds
        }
        methods: dict[str, GasResult] = {}
        if scenes := [scene for scene in self._samples if scene in self._backgrounds]:
            retrieval = self._retrieval(scenes, None)
            for method in METHODS:
                try:
                    methods[method] = retrieval.by(method)
                except InputError as error:
                    if method in ("fit", self.settings.method):
                        raise
                    failures[method] = f"The method '{method}' could not be used: {error}"
        return GasAmounts(methods, self.settings.method, dict(self._latest), failures)

    def plot(self, products: Mapping[str, Any]) -> Plot | None:
        if "gas" not in products:
            return None
        plot = gas_plot(products["gas"], 0)
        return in_context(plot, products["radiance"]) if self.settings.method == "fit" else plot

    def readings(self, products: Mapping[str, Any]) -> dict[str, Estimate]:
        return {"mole_fraction": products["gas"].mole_fraction} if "gas" in products else {}

    def _retrieval(self, scenes: list[str], previous: Retrieval | None) -> Retrieval:
        if self.settings.path_length is None:
            raise InputError("The path through the gas is not set. Set gas.path_length, in metres.")
        names = [*SharedGasOptions.model_fields, "gas_temperature"]
        return Retrieval(
            [(self._samples[scene], self._backgrounds[scene]) for scene in scenes],
            self.settings.path_length,
            self._reference,
            self._interferents,
            {name: getattr(self.settings, name) for name in names},
            previous,
        )
