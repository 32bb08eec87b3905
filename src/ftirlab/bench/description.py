"""Bench files: which devices there are, how to reach them, and their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from ftirlab.bench.devices import Blackbody, Context, Device, SceneSelector, Spectrometer
from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.plugins import load_plugin
from ftirlab.core.quantities import format_temperature
from ftirlab.core.settings import (
    Emissivity,
    NonNegative,
    Positive,
    Settings,
    Temperature,
    load,
    validate,
)
from ftirlab.core.shipped import locate

if TYPE_CHECKING:
    from ftirlab.pipeline.settings import AnalysisSettings

SPECTROMETER, SELECTOR = "spectrometer", "selector"


class DeviceEntry(Settings):
    """A device's table. The keys that are not named here belong to its driver."""

    model_config = ConfigDict(extra="allow")

    driver: str

    @property
    def driver_keys(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class BlackbodyEntry(DeviceEntry):
    lowest: Temperature
    highest: Temperature
    emissivity: Emissivity = 1.0
    emissivity_uncertainty: NonNegative = 0.0
    uncertainty: NonNegative = 0.1
    """Of the measured temperature, K."""

    rate: Positive = 5.0
    """About how fast it heats and cools, K/min, for the dry run's estimate."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lowest >= self.highest:
            raise ValueError("'lowest' must be below 'highest'.")
        return self


class SimulationEntry(Settings):
    """Keys that are not named here describe the simulated world."""

    model_config = ConfigDict(extra="allow")

    seed: Annotated[int, Field(ge=0)] = 1
    speed: Annotated[float, Field(gt=0, allow_inf_nan=True)] = 300.0
    """How many times faster than real time."""


class BenchFile(Settings):
    name: str = "bench"
    spectrometer: DeviceEntry
    blackbodies: dict[str, BlackbodyEntry] = Field(default_factory=dict)
    selector: DeviceEntry = DeviceEntry(driver="manual-selector")
    simulation: SimulationEntry | None = None
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)


@dataclass(frozen=True)
class BenchDescription:
    """A checked bench file. Nothing has been connected."""

    file: BenchFile
    path: Path
    analysis: "AnalysisSettings"

    @classmethod
    def load(cls, name: PathLike) -> "BenchDescription":
        """From a file, or the name of a shipped bench."""
        from ftirlab.pipeline.settings import checked_settings  # the guardian needs no science

        path = locate("benches", name)
        file = load(BenchFile, path)
        if taken := {SPECTROMETER, SELECTOR} & file.blackbodies.keys():
            raise InputError(f"{path}: a blackbody cannot be named '{taken.pop()}'.")
        analysis = checked_settings(file.analysis, f"{path}: analysis", path.parent)
        description = cls(file, path, analysis)
        description.build(Context())
        return description

    @property
    def entries(self) -> dict[str, DeviceEntry]:
        file = self.file
        return {SPECTROMETER: file.spectrometer, **file.blackbodies, SELECTOR: file.selector}

    def simulated(self, **changes: Any) -> "BenchDescription":
        """The same bench with simulators behind its drivers. ``changes`` go to [simulation]."""
        own = self.file.simulation.model_dump() if self.file.simulation else {}
        given = {key: value for key, value in changes.items() if value is not None}
        simulation = validate(SimulationEntry, own | given, "simulation")
        return replace(self, file=self.file.model_copy(update={"simulation": simulation}))

    def leading_to(self, addresses: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """The content of a bench file whose drivers reach simulators that are served elsewhere."""
        content = self.file.model_dump(mode="json", exclude_unset=True, exclude={"simulation"})
        content |= {"name": f"{self.file.name} (SIMULATED)", "analysis": dict(self.analysis)}
        for name, keys in addresses.items():
            if keys:
                tables = content if name in (SPECTROMETER, SELECTOR) else content["blackbodies"]
                tables[name].update(keys)
        return content

    def build(
        self, context: Context, addresses: Mapping[str, Mapping[str, Any]] | None = None
    ) -> dict[str, Device[Any]]:
        """The drivers, not yet connected. ``addresses`` replace some of their keys."""
        devices = {}
        for name, entry in self.entries.items():
            kind = {SPECTROMETER: Spectrometer, SELECTOR: SceneSelector}.get(name, Blackbody)
            table = f"blackbodies.{name}" if kind is Blackbody else name
            source = f"{self.path}: [{table}]"
            try:
                driver = load_plugin("drivers", entry.driver)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            if not issubclass(driver, kind):
                raise InputError(f"{source}: '{entry.driver}' does not drive a {kind.__name__}.")
            keys = {**entry.driver_keys, **(addresses or {}).get(name, {})}
            settings = validate(driver.settings_model, keys, source, self.path.parent)
            devices[name] = driver(f"{name} ({entry.driver})", settings, context)
        return devices

    def scenes(self) -> list[str] | None:
        """Those that the selector can reach, or None for any."""
        selector = self.build(Context())[SELECTOR]
        known = selector.scenes() if isinstance(selector, SceneSelector) else None
        return None if known is None else list(known)

    def blackbody(self, name: str) -> BlackbodyEntry:
        if name not in self.file.blackbodies:
            known = ", ".join(self.file.blackbodies) or "none"
            raise InputError(f"The bench has no blackbody '{name}'. It has: {known}.")
        return self.file.blackbodies[name]

    def check_set_point(self, name: str, kelvin: float) -> None:
        entry = self.blackbody(name)
        if not entry.lowest <= kelvin <= entry.highest:
            low, high = map(format_temperature, (entry.lowest, entry.highest))
            raise InputError(
                f"{format_temperature(kelvin)} is outside the limits of the blackbody '{name}', "
                f"{low} to {high}. Nothing was sent."
            )
