"""What a driver is: the three kinds of device, and what they may ask of their surroundings."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeAlias, TypeVar

from ftirlab.bench.clock import Clock, RealClock
from ftirlab.bench.control import Control
from ftirlab.core.errors import DeviceError, InputError
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import format_temperature
from ftirlab.core.settings import Settings

_SLICE = 0.1  # s of real time between looks at the control


@dataclass(frozen=True)
class Question:
    """Something for the operator to do or to tell.

    ``action`` and ``subject`` say the same to a simulated operator, who cannot read.
    ``expects`` names the answer wanted (``temperature``), or is empty for a mere Enter.
    """

    message: str
    action: str = ""
    subject: str = ""
    value: float | None = None
    expects: str = ""


Operator: TypeAlias = Callable[[Question], str]


def nobody(question: Question) -> str:
    raise InputError(f"Nobody is there to answer: {question.message}")


@dataclass
class Context:
    """A driver's clock, operator and abort switch. ``ask`` waits for an answer; ``tell`` not."""

    clock: Clock = field(default_factory=RealClock)
    ask: Operator = nobody
    control: Control = field(default_factory=Control)
    tell: Callable[[Question], object] = lambda question: None

    def sleep(self, seconds: float) -> None:
        """Wait by the bench's clock, giving way to an abort."""
        longest = _SLICE * getattr(self.clock, "speed", 1.0)
        while seconds > 0:
            self.control.check_abort()
            self.clock.sleep(min(seconds, longest))
            seconds -= min(seconds, longest)

    def polls(self, timeout: float, interval: float) -> Iterator[None]:
        """Yield until ``timeout`` has passed on the bench's clock and in real time."""
        deadline, real_deadline = self.clock.now() + timeout, time.monotonic() + min(timeout, 1.0)
        yield
        while self.clock.now() < deadline or time.monotonic() < real_deadline:
            self.sleep(interval)
            yield


@dataclass(frozen=True)
class Reading:
    """A blackbody's state.

    Attributes
    ----------
    controlled
        What its set point means, if not ``temperature``.
    emissivity
        The one for which an apparent ``temperature`` holds. It prevails over the bench file's.
    warnings
        What the controller reports, such as an alarm that does not stop it.
    """

    temperature: float
    controlled: float | None = None
    stable: bool = True
    details: Mapping[str, float] = field(default_factory=dict)
    emissivity: float | None = None
    warnings: tuple[Notice, ...] = ()

    def is_near(self, set_point: float, tolerance: float) -> bool:
        kelvin = self.temperature if self.controlled is None else self.controlled
        return self.stable and abs(kelvin - set_point) <= tolerance + 1e-9


class DeviceSettings(Settings):
    """A driver's own keys in the bench file."""


S = TypeVar("S", bound=DeviceSettings)


class Device(ABC, Generic[S]):
    """Register a subclass of one of the three kinds under the entry points ``ftirlab.drivers``.

    Every failure is a `DeviceError` made by `error`, and every wait has a timeout.
    """

    settings_model: ClassVar[type[DeviceSettings]] = DeviceSettings

    def __init__(self, name: str, settings: S, context: Context) -> None:
        self.name, self.settings, self.context = name, settings, context

    @abstractmethod
    def open(self) -> str:
        """Connect, changing nothing on the device, and return what it says it is."""

    def start(self) -> None:
        """Get ready for a run, as by homing."""

    def status(self) -> dict[str, str]:
        """Readings for ``ftirlab doctor``. Changes nothing."""
        return {}

    def make_safe(self) -> None:
        """Leave the device so that it can be left alone. Called after any run, however it ends."""

    def close(self) -> None:
        """Release the connection. Harmless if there is none."""

    def error(self, command: str, problem: str) -> DeviceError:
        error = DeviceError(f"{self.name}: {command}: {problem}")
        error.device = self.name
        return error


class Spectrometer(Device[S]):
    adjustable: ClassVar[tuple[str, ...]] = ("scans",)
    """What a step may choose. With ``resolution``, `acquire` reads that setting each time."""

    @contextmanager
    def at_resolution(self, resolution: float | None) -> Iterator[None]:
        """Within the block it takes the place of the bench file's, unless it is None."""
        usual = self.settings
        if resolution is not None:
            if "resolution" not in self.adjustable:
                raise InputError(f"{self.name} cannot be told a resolution for one measurement.")
            self.settings = usual.model_copy(update={"resolution": resolution})
        try:
            yield
        finally:
            self.settings = usual

    @abstractmethod
    def acquire(self, label: str, scans: int | None = None) -> Measurement:
        """Measure once. A measurement that fails is never repeated by the driver."""

    def check_label(self, label: str) -> None:
        """Raise `InputError` if this text cannot be passed to the instrument as mere text."""

    def duration(self, scans: int | None) -> float:
        """A rough number of seconds per measurement, for the dry run."""
        return 10.0


class Blackbody(Device[S]):
    """Temperatures are in kelvin."""

    manual: ClassVar[bool] = False
    """The operator vouches for stability, so it is not polled."""

    usual_uncertainty: ClassVar[float | None] = None
    """Of this model's temperature, in K, for a bench file that states none."""

    @abstractmethod
    def set_temperature(self, kelvin: float) -> None:
        """Set the target and switch control on."""

    @abstractmethod
    def temperature(self) -> float:
        """The measured temperature of the emitting surface. A broken sensor is an error."""

    @abstractmethod
    def make_safe(self) -> None:
        """Switch heating and cooling off."""

    def is_heating(self) -> bool | None:
        """Whether it heats or cools, so that `make_safe` has work to do. None if it cannot tell."""
        return None

    def read(self) -> Reading:
        return Reading(self.temperature())

    def status(self) -> dict[str, str]:
        return {} if self.manual else {"temperature": format_temperature(self.temperature())}


class SceneSelector(Device[S]):
    @abstractmethod
    def select(self, scene: str) -> None:
        """Return once the spectrometer looks at the scene."""

    def scenes(self) -> Sequence[str] | None:
        """The scenes that it can reach, or None for any."""
        return None
