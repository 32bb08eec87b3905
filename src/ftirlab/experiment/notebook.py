"""A bench, or one device, to be worked by hand from a notebook or a script."""

import atexit
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from ftirlab.bench.claim import Claim
from ftirlab.bench.clock import ScaledClock
from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Aborted
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.devices import Context, Device, Question
from ftirlab.bench.events import BenchWarned
from ftirlab.bench.rescue import may_not_be_safe
from ftirlab.bench.session import Session
from ftirlab.bench.simulation import start_simulation
from ftirlab.bench.steps import Acquire
from ftirlab.core.errors import DeviceError, FtirlabError, InputError, StorageError
from ftirlab.core.events import Event
from ftirlab.core.frame import Frame, Role
from ftirlab.core.keywords import fields_among, refusing_misspelt
from ftirlab.core.names import PathLike
from ftirlab.core.plugins import load_plugin
from ftirlab.core.settings import validate
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.analyst import Analyst
from ftirlab.experiment.engine import Engine
from ftirlab.pipeline import Pipeline
from ftirlab.runs.recorder import refuse_existing

_SIMULATED_SPEED = 300.0  # times real time, as for a simulated bench


def open_bench(bench: PathLike, *, record: PathLike | None = None) -> "Lab":
    """Connect to a bench, to work it by hand.

    It is locked, watched and guarded as during a run. It is made safe by `Lab.close`, at the end
    of a ``with`` block, or when Python ends.

    Parameters
    ----------
    bench : str or Path
        A bench file, or the name of a shipped bench such as ``"simulated"``.
    record : str or Path, optional
        A new run file for its frames.

    Returns
    -------
    Lab
        The open bench.

    Raises
    ------
    DeviceError
        If a device cannot be reached, or another program of ours is using it.

    References
    ----------
    The manual's page *A live bench*.

    Examples
    --------
    >>> with ftirlab.open_bench("simulated") as lab:
    ...     frame = lab.acquire("wall")
    >>> frame.label
    'wall'
    """
    return Lab(BenchDescription.load(bench), None if record is None else Path(record))


def open_device(driver: str, *, simulated: bool = False, **keys: Any) -> Any:
    """Connect to one device, with no bench file.

    No limits apply, and nothing watches it. It is made safe by ``close``, at the end of a ``with``
    block, or when Python ends.

    Parameters
    ----------
    driver : str
        The driver's name, such as ``"julabo"``.
    simulated : bool
        Talk to the driver's simulator instead.
    **keys : object
        The driver's own keys, as in a bench file. They differ from driver to driver.

    Returns
    -------
    Device
        A blackbody with ``set_temperature`` and ``temperature`` in K, a spectrometer with
        ``acquire``, or a selector with ``select``.

    References
    ----------
    The manual's page *Instruments*, which lists each driver's keys and sources.

    Examples
    --------
    >>> with ftirlab.open_device("julabo", port="COM3", unit="C", simulated=True) as bath:
    ...     print(280 < bath.temperature() < 300)
    True
    """
    return _OpenDevice(driver, keys, simulated=simulated)


class _Closing:
    """Closes once: when asked, when its block ends, or when Python does."""

    def __init__(self, resources: ExitStack) -> None:
        self._resources: ExitStack | None = resources
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Make safe and disconnect. Raises `DeviceError` if a device does not confirm."""
        resources, self._resources = self._resources, None
        atexit.unregister(self.close)
        if resources:
            resources.close()

    def _require_open(self) -> None:
        if self._resources is None:
            raise InputError("This connection is closed. Open it again.")


class Lab(_Closing):
    """An open bench, as `open_bench` gives it. Its methods are a procedure's steps.

    A device's failure, or an interruption, makes the bench safe. It can then be used again.

    Parameters
    ----------
    description : BenchDescription
        The bench file, as read.
    record : Path or None
        A new run file for its frames.

    Examples
    --------
    >>> with ftirlab.open_bench("simulated") as lab:
    ...     lab.set("hot", "40C")
    ...     lab.wait("hot")
    ...     print(round(lab.temperatures()["hot"]))
    313
    """

    def __init__(self, description: BenchDescription, record: Path | None) -> None:
        if record:
            refuse_existing(record)
        first = Analysis(Pipeline(description.analysis), description.file.name, rows={})
        self._analyst = Analyst(first)
        self._bench = Bench(description, operator=_ask, tell=_tell)
        # A notebook holds its user's unsaved work, and any cell may keep Python busy for long.
        self._engine = Engine(self._bench, _show, self._analyst, may_be_killed=False)
        with ExitStack() as resources:
            resources.callback(self._disconnect)
            self._engine.connect()
            if record:
                self._engine.start_recording(record)
            super().__init__(resources.pop_all())

    @property
    def analysis(self) -> Analysis:
        """Of the frames so far, as `replay` would give it."""
        assert self._analyst.analysis
        return self._analyst.analysis

    def set(self, blackbody: str, temperature: str) -> None:
        """Give a blackbody its set point, without waiting for it.

        Parameters
        ----------
        blackbody : str
            Its name in the bench file.
        temperature : str
            With its unit, like ``"40C"`` or ``"313.15K"``, and within the bench file's limits.
        """
        with self._working() as session:
            session.set(blackbody, temperature)

    @refusing_misspelt
    def wait(
        self,
        blackbody: str,
        *,
        tolerance: float = 0.15,
        dwell: float | str = 60.0,
        timeout: float | str = 1800.0,
    ) -> None:
        """Wait until a blackbody is stable at its set point.

        Parameters
        ----------
        blackbody : str
            Its name in the bench file.
        tolerance : float
            How near it must stay, K.
        dwell : float or str
            For how long, in seconds or like ``"2 min"``.
        timeout : float or str
            When to give up, likewise.
        """
        with self._working() as session:
            session.wait(blackbody, tolerance=tolerance, dwell=dwell, timeout=timeout)

    def select(self, scene: str) -> None:
        """Turn the mirror to a scene.

        Parameters
        ----------
        scene : str
            A scene of the bench file, or a blackbody's name.
        """
        with self._working() as session:
            session.select(scene)

    @refusing_misspelt
    def acquire(
        self,
        scene: str | None = None,
        *,
        label: str | None = None,
        role: Role | None = None,
        emissivity: float | None = None,
        scans: int | None = None,
        resolution: float | None = None,
        note: str = "",
    ) -> Frame:
        """Measure a scene.

        Parameters
        ----------
        scene : str, optional
            A scene of the bench file, or a blackbody's name. Default: the one in view.
        label : str, optional
            Its name in the results. Default: the scene's.
        role : str, optional
            As in a `Frame`. Default: ``"blackbody"`` for a blackbody, else ``"surface"``.
        emissivity : float, optional
            Of a surface, where it is known.
        scans : int, optional
            How many to average. Default: the bench file's.
        resolution : float, optional
            In cm-1, for a spectrometer that can be told. Default: the bench file's.
        note : str
            Kept with the frame, as ``note`` in its metadata.

        Returns
        -------
        Frame
            With the spectrometer's own spectrum or interferogram as its ``data``.
        """
        keys = fields_among(locals(), Acquire)
        with self._working() as session:
            frame = session.acquire(**keys)
        assert frame
        return frame

    def prompt(self, message: str, action: str = "") -> None:
        """Ask the operator to do something, and wait for Enter.

        Parameters
        ----------
        message : str
            What to do, such as ``"Fill the cell."``.
        action : str
            What a simulated operator does instead, such as ``"fill-cell"``.
        """
        with self._working() as session:
            session.prompt(message, action)

    def temperatures(self) -> dict[str, float]:
        """Read the blackbodies that a program can read.

        Returns
        -------
        dict of str to float
            Their temperatures in K, by name.
        """
        with self._working() as session:
            return {name: each.temperature for name, each in session.read_blackbodies().items()}

    @contextmanager
    def _working(self) -> Iterator[Session]:
        self._require_open()
        control = self._bench.context.control
        try:
            with self._engine.attending() as session:
                control.check_abort()  # the bench may have failed since the last cell
                if not self._engine.connected:
                    self._engine.connect()
                yield session
        except KeyboardInterrupt:
            self._engine.make_safe()
            raise
        except (Aborted, DeviceError, StorageError) as cause:
            control.clear(abort_too=True)
            for notice in self._bench.unsafe:
                _say(notice)
            if isinstance(cause, Aborted):
                raise FtirlabError("The work was aborted, and the bench made safe.") from None
            raise

    def _disconnect(self) -> None:
        self._engine.close()
        if self._bench.unsafe:
            raise DeviceError(" ".join(self._bench.unsafe))


class _OpenDevice(_Closing):
    """Stands for its driver."""

    def __init__(self, driver: str, keys: dict[str, Any], *, simulated: bool) -> None:
        kind, context = load_plugin("drivers", driver), Context(ask=_ask, tell=_tell)
        settings = validate(kind.settings_model, keys, driver)
        with ExitStack() as resources:
            if simulated:
                context.clock = ScaledClock(_SIMULATED_SPEED)
                lab = start_simulation({driver: {"driver": driver, **keys}}, {}, context.clock)
                resources.callback(lab.close)
                context.ask = context.tell = lambda q: lab.operate(q.action, q.subject, q.value)
                settings = validate(kind.settings_model, {**keys, **lab.addresses[driver]}, driver)
            self._device: Device[Any] = kind(driver, settings, context)
            if not simulated:
                resources.callback(Claim({driver: self._device}, Path(driver)).release)
            resources.callback(self._device.close)
            self.identity = self._device.open()
            resources.callback(self._make_safe)
            self._device.start()
            super().__init__(resources.pop_all())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        self._require_open()  # or its link would connect again, and nothing make it safe
        return getattr(self._device, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *dir(self._device)]

    def __repr__(self) -> str:
        return f"<{self._device.name}: {self.identity}>"

    def _make_safe(self) -> None:
        try:
            self._device.make_safe()
        except DeviceError as error:
            raise DeviceError(may_not_be_safe(self._device, error)) from error


def _ask(question: Question) -> str:
    return input(question.message + (" " if question.expects else " Then press Enter. "))


def _tell(question: Question) -> None:
    _say(question.message)


def _show(event: Event) -> None:
    if isinstance(event, BenchWarned):
        _say(f"Warning: {event.notice}")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
