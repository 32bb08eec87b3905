"""The room: its scenes, what the instrument is looking at, and the operator's hands."""

import threading
import zlib
from collections import deque
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import Field

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.settings import NonNegative, Positive, Settings, Temperature
from ftirlab.physics.radiation import greybody, planck
from ftirlab_simulators.world.air import WAVENUMBER, sky_radiance, through_humid_air
from ftirlab_simulators.world.blackbody import ThermalBlackbody
from ftirlab_simulators.world.cell import Cell
from ftirlab_simulators.world.interferometer import Adjustment, Interferometer
from ftirlab_simulators.world.outdoors import Outdoors
from ftirlab_simulators.world.transmission import Mixture, cell_windows, source_radiance

# Lowest and highest temperature in K, and emissivity.
_SURFACES = {
    "skin": (303.0, 307.5, 0.98),
    "wall": (290.0, 295.0, 0.93),
    "roof": (277.0, 289.0, 0.95),
    "ice pack": (248.0, 258.0, 0.96),
}
_APERTURE = 6.0  # mm
_ROOM_UNCERTAINTY = 1.0  # K
# Half a millimetre of coated ZnSe (n = 2.4), whose faces each reflect one percent.
_PLATE_PERIOD, _PLATE_FRINGE = 1 / (2 * 2.4 * 0.05), 0.02  # cm-1, and as a part of the light


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class WorldSettings(Settings):
    """The keys of a bench's [simulation] table. What is not given is drawn from the seed."""

    seed: Annotated[int, Field(ge=0)] = 1
    column: NonNegative | None = None
    """Of ammonia in the filled cell, ppm m."""

    gas_temperature: Temperature | None = None
    path_length: Positive = 0.26

    source: bool = False
    """Whether a source takes the place of the scenes, with the cell before the detector."""

    mixture: dict[str, NonNegative] | None = None
    """What the cell is filled with: ppm m of 'NH3', 'Vapour A' and 'Vapour B'."""

    nonlinearity: Annotated[float, Field(ge=0, le=0.3)] = 0.04
    """About how much sensitivity the detector loses on an 80 C blackbody."""

    noise: NonNegative = 1.0
    """As a multiple of the usual."""

    full_scale: Positive | None = None
    """Where the detector's signal clips."""

    drift: float = 0.0
    """Of the instrument's temperature, K per hour."""

    gain_drift: float = 0.0
    """The part by which the instrument's sensitivity grows in an hour."""

    instrument_temperature: Temperature = 295.0
    own_emissivity: Annotated[float, Field(ge=0, le=1)] = 0.6
    """Of the instrument. Near 1, the burst changes sign for scenes colder than it."""

    burst_wander: Annotated[int, Field(ge=0, le=200)] = 0
    """The most samples by which a sweep starts early or late."""

    phase_jitter: NonNegative = 0.0
    """From view to view, in radians."""

    humidity_change: Positive = 1.0
    """The factor on what the air in the beam absorbs, once the operator has readjusted."""

    gain_change: Positive = 1.0
    """The factor on the amplifier's gain, once the operator has readjusted the instrument."""

    aperture_change: Positive = 1.0
    """The same for the aperture's diameter."""

    axis_stretch: Annotated[float, Field(ge=-0.05, le=0.05)] = 0.0
    """The part by which every wavenumber appears too high."""

    thermometer_errors: dict[str, float] = Field(default_factory=dict)
    """By blackbody: how many kelvin it reads too high, beyond its stated uncertainty."""

    humid_path: NonNegative = 0.0
    """Metres of humid air before every scene but the blackbodies."""

    detector_cooled: bool = True
    """If not, there is no signal until the operator cools it."""


class World:
    def __init__(self, settings: WorldSettings, clock: Clock) -> None:
        self.settings, self.clock = settings, clock
        self.lock = threading.RLock()
        self._start = clock.now()
        unknowns = self.random("unknowns")
        self.room = ROOM_TEMPERATURE + _ROOM_UNCERTAINTY * unknowns.normal()
        self.surfaces = {
            name: unknowns.uniform(low, high) for name, (low, high, _) in _SURFACES.items()
        }
        self._sky = (unknowns.uniform(274, 288), unknowns.uniform(0.5, 1.2))
        self.outdoors = Outdoors(self.random("outdoors"), air_temperature=self._sky[0])
        column, warmth = 300 * 10 ** unknowns.uniform(0, 1.1), unknowns.uniform(0, 3)
        self.cell = Cell(
            self.random("cell"),
            column if settings.column is None else settings.column,
            settings.gas_temperature or self.room + warmth,
            settings.path_length,
        )
        self.mixture = Mixture(
            self.random("mixture"), settings.mixture, self.cell.temperature, settings.path_length
        )
        if settings.mixture is not None:
            self.cell.mixture = lambda: self.mixture.transmittance
        self.interferometer = Interferometer(
            self.random("interferometer"), settings.nonlinearity, settings.noise
        )
        self.blackbodies: dict[str, ThermalBlackbody] = {}
        self.scene = "wall"
        self.detector_cooled = settings.detector_cooled
        self._readjusted = self._has_plate = False
        self._viewed: deque[float] = deque(maxlen=100)

    def random(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that using one does not change the others."""
        return np.random.default_rng([self.settings.seed, zlib.crc32(purpose.encode())])

    def add_blackbody(self, name: str, table: dict[str, Any]) -> ThermalBlackbody:
        self.blackbodies[name] = ThermalBlackbody(
            self.clock.now,
            self.random(f"blackbody {name}"),
            self.room,
            table.get("uncertainty", 0.1),
            table.get("emissivity", 1.0),
            table.get("emissivity_uncertainty", 0.0),
        )
        self.blackbodies[name].sensor_error = self.settings.thermometer_errors.get(name, 0.0)
        return self.blackbodies[name]

    def radiance(self) -> Array:
        """Of the scene in view, on the fine grid. The cell is never before a blackbody."""
        if blackbody := self.blackbodies.get(self.scene):
            kelvin = blackbody.surface()
            self._viewed.append(kelvin)
            return greybody(WAVENUMBER, kelvin, blackbody.emissivity, self.room)
        if self.settings.source:
            return through_humid_air(source_radiance(), self.settings.humid_path, self.room)
        if self.scene == "sky":
            behind = sky_radiance(*self._sky)
        elif self.scene in self.outdoors.SCENES:
            behind = self.outdoors.radiance(self.scene, sky_radiance(*self._sky))
        elif self.scene in _SURFACES:
            emissivity = _SURFACES[self.scene][2]
            behind = greybody(WAVENUMBER, self.surfaces[self.scene], emissivity, self.room)
        else:
            behind = planck(WAVENUMBER, self.room)
        if self.settings.humid_path:
            behind = through_humid_air(behind, self.settings.humid_path, self.room)
        return self.cell.seen_through(behind)

    def sweeps(
        self, spacing: int, reach: int, scans: int, both_ways: bool, kept: int = 1
    ) -> list[Array]:
        """What the detector records now: a forward sweep, and perhaps a backward one.

        The scans are averaged into ``kept`` such sweeps, or pairs of them.
        """
        directions = 1 + both_ways
        each = max(1, scans // (directions * kept))
        if not self.detector_cooled:
            return [
                self.interferometer.noise(spacing, reach, each) for _ in range(directions * kept)
            ]
        hours = (self.clock.now() - self._start) / 3600
        own = self.settings.instrument_temperature + self.settings.drift * hours
        self.interferometer.adjustment = self._adjustment(hours)
        sweeps = self.interferometer.sweeps(
            self.radiance(),
            (self.room, own),
            spacing,
            reach,
            directions=directions,
            scans=each,
            repeats=kept,
            passed=self._before_the_detector(),
        )
        return [np.minimum(sweep, self.settings.full_scale or np.inf) for sweep in sweeps]

    def _before_the_detector(self) -> Array | float:
        plate: Array | float = 1.0
        if self._has_plate:
            plate = 1 + _PLATE_FRINGE * np.cos(2 * np.pi * WAVENUMBER / _PLATE_PERIOD)
        if not self.settings.source:
            return plate
        return plate * cell_windows() * (self.mixture.transmittance if self.cell.filled else 1)

    def _adjustment(self, hours: float) -> Adjustment:
        settings, stated = self.settings, self.stated_settings()
        return Adjustment(
            own_emissivity=settings.own_emissivity,
            gain=stated["gain"] * (1 + settings.gain_drift * hours),
            throughput=(stated["aperture"] / _APERTURE) ** 2,
            stretch=settings.axis_stretch,
            wander=settings.burst_wander,
            jitter=settings.phase_jitter,
            air=settings.humidity_change if self._readjusted else 1.0,
        )

    def stated_settings(self) -> dict[str, float]:
        """What the instrument knows of itself, and may write into its files."""
        if not self._readjusted:
            return {"gain": 1.0, "aperture": _APERTURE}
        settings = self.settings
        return {"gain": settings.gain_change, "aperture": _APERTURE * settings.aperture_change}

    def operate(self, action: str, subject: str = "", value: float | None = None) -> str:
        """What the operator does when prompted. An action's name is the ``action`` of a prompt."""
        with self.lock:
            match action:
                case "cool-detector":
                    self.detector_cooled = True
                case "insert-cell" | "fill-cell" | "remove-cell":
                    self.cell.in_beam = action != "remove-cell"
                    self.cell.filled = action == "fill-cell"
                case "insert-plate" | "remove-plate":
                    self._has_plate = action == "insert-plate"
                case "readjust":
                    self._readjusted = True
                case "point":
                    self.scene = subject
                case "set":
                    self.blackbodies[subject].command(value, enabled=True)
                case "switch-off":
                    self.blackbodies[subject].command(enabled=False)
                case "wait":
                    self.clock.sleep(900.0)
                case "read":
                    return f"{self.blackbodies[subject].reading():.2f}K"
                case "":
                    pass
                case _:
                    raise InputError(
                        f"The simulated operator cannot '{action}'. The actions are: "
                        "cool-detector, insert-cell, fill-cell, remove-cell, insert-plate, "
                        "remove-plate, readjust."
                    )
        return ""

    def truth(self) -> dict[str, Any]:
        return {
            "surfaces": dict(self.surfaces),
            "emissivities": {name: surface[2] for name, surface in _SURFACES.items()},
            "outdoors": self.outdoors.truth(),
            "blackbodies": list(self._viewed),
            "column": self.cell.column,
            "mole_fraction": self.cell.column / self.settings.path_length,
            "gas_temperature": self.cell.temperature,
            **({"mixture": self.mixture.columns} if self.settings.source else {}),
        }
