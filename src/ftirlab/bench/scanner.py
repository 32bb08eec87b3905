"""Document scanners: what their drivers are, and how one is opened from what a user types."""

import threading
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeVar

from pydantic import Field, field_validator

from ftirlab.bench.control import Aborted, Control
from ftirlab.bench.description import DeviceEntry
from ftirlab.bench.devices import Context, Device, DeviceSettings
from ftirlab.core.errors import DeviceError, InputError
from ftirlab.core.plugins import load_plugin
from ftirlab.core.settings import Duration, NonNegative, Positive, load, validate

SIMULATED_RANGE = (2885.0, 2928.0)
"""Of the simulated scanner's roll, cm-1."""

MM_PER_INCH = 25.4


@dataclass(frozen=True)
class Scan:
    """An image file's bytes, exactly as the scanner or its program gave them."""

    data: bytes
    suffix: str


class NoPaper(DeviceError):
    """The scanner had nothing to scan."""


class Scanner(Protocol):
    description: str
    simulated: bool

    @property
    def tiles_left(self) -> int | None:
        """None unless the scanner is simulated."""

    def scan(self, cancel: threading.Event | None = None) -> Scan:
        """One whole image, or a `DeviceError`. Raises `Aborted` once ``cancel`` is set."""


class ScanSettings(DeviceSettings):
    dpi: Annotated[int, Field(ge=1, le=9600, strict=True)] = 600
    colour: bool = True

    area: tuple[NonNegative, NonNegative, Positive, Positive] | None = None
    """Left, top, width and height in mm. The whole bed by default."""

    timeout: Duration = 300.0
    """For one scan."""

    @field_validator("area", mode="before")
    @classmethod
    def _four_numbers(cls, area: object) -> object:
        if area is not None and not (isinstance(area, list | tuple) and len(area) == 4):
            raise ValueError("write left, top, width and height in mm, like [0, 0, 210, 297].")
        return area


S = TypeVar("S", bound=DeviceSettings)


class ScannerDriver(Device[S]):
    """Register a subclass under the entry points ``ftirlab.scanners``."""

    @abstractmethod
    def scan(self) -> Scan:
        """Scan once. While waiting, call ``context.sleep`` or ``context.control.check_abort``."""


class _Cancellation(Control):
    event: threading.Event | None = None

    def check_abort(self) -> None:
        if self.event is not None and self.event.is_set():
            raise Aborted


class _OpenScanner:
    def __init__(self, driver: ScannerDriver[Any], control: _Cancellation, simulator: Any) -> None:
        self._driver, self._control, self._simulator = driver, control, simulator
        self.simulated = simulator is not None
        self.description = driver.open()

    @property
    def tiles_left(self) -> int | None:
        return int(self._simulator.tiles_left) if self.simulated else None

    def scan(self, cancel: threading.Event | None = None) -> Scan:
        self._control.event = cancel
        try:
            self._control.check_abort()
            return self._driver.scan()
        except BaseException:
            self._control.event = None  # or the clean-up would be cancelled too
            self._driver.make_safe()
            raise
        finally:
            self._control.event = None


@contextmanager
def open_scanner(which: str, roll: object | None = None) -> Iterator[Scanner]:
    """``which`` is what follows ``--scanner``. ``roll`` replaces the paper roll of ``sim``."""
    with ExitStack() as stack:
        simulator, source, folder = None, which, Path()
        if which == "sim":
            simulator = stack.enter_context(closing(_start_simulator(roll)))
            keys = {"driver": "escl", "url": simulator.url}
        elif which.lower().endswith(".toml") and not Path(which).is_dir():
            keys, folder = load(DeviceEntry, Path(which)).model_dump(), Path(which).parent
        else:
            keys = _keys_for(which)
        control = _Cancellation()
        driver = build_scanner(keys, source, folder, Context(control=control))
        stack.callback(driver.close)
        stack.callback(driver.make_safe)
        yield _OpenScanner(driver, control, simulator)


def build_scanner(
    keys: Mapping[str, Any], source: str, folder: Path, context: Context
) -> ScannerDriver[Any]:
    """The driver that the keys of a scanner file describe, not yet connected."""
    own = dict(keys)
    name = own.pop("driver")
    try:
        kind = load_plugin("scanners", name)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not (isinstance(kind, type) and issubclass(kind, ScannerDriver)):
        raise InputError(f"{source}: '{name}' does not drive a scanner.")
    return kind(f"scanner ({name})", validate(kind.settings_model, own, source, folder), context)


def _keys_for(which: str) -> dict[str, Any]:
    if which.lower().startswith(("http://", "https://")):
        return {"driver": "escl", "url": which}
    if which in ("sane", "sane:"):
        return {"driver": "sane"}
    if which.startswith("sane:"):
        return {"driver": "sane", "device": which.removeprefix("sane:")}
    if which and Path(which).expanduser().is_dir():
        return {"driver": "folder", "folder": which}
    raise InputError(
        f"'{which}' is not a scanner. Give one of: sim (a simulated one); an existing folder that "
        "the scanner's own program saves into; a network scanner's address, like "
        "http://HOST/eSCL; sane or sane:DEVICE (Linux); a .toml file with a scanner's settings."
    )


def _start_simulator(roll: object | None) -> Any:
    if roll is None:
        from ftirlab.rolls.references import built_in_reference

        reference = built_in_reference(*SIMULATED_RANGE).crop(SIMULATED_RANGE)
        roll = load_plugin("simulations", "roll")(reference.wavenumber, reference.values)
    return load_plugin("simulations", "scanner")(roll)
