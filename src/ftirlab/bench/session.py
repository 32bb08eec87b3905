"""Carries out steps on a bench, and hands on the frames that they make."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ftirlab.bench.blackbody_watch import BeyondLimit
from ftirlab.bench.connected import Bench
from ftirlab.bench.control import Stopped
from ftirlab.bench.devices import Question, Reading
from ftirlab.bench.events import StepBegun
from ftirlab.bench.steps import Acquire, Action, Prompt, Repeat, Select, Set, Sleep, Step, Wait
from ftirlab.core.errors import InputError
from ftirlab.core.events import Event, ignore
from ftirlab.core.frame import NOTE, OWN_LABEL, UNNAMED, BlackbodyState, Frame, Role
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import format_temperature
from ftirlab.core.settings import Settings, validate

_POLL = 5.0  # s between readings of a settling blackbody: a dozen in the usual dwell
_LONGEST_UNREAD = 30.0  # s, in a pause on a simulated bench; a real one is read every second
# In K from the set point, or of change during a measurement: three times a usual thermometer's
# uncertainty, beyond which the blackbody spoils the calibration.
_UNSETTLED = 0.3

Kind = TypeVar("Kind", bound=Settings)


@dataclass(frozen=True)
class ResumePoint:
    """How far an earlier run got, to continue from there."""

    steps: int = 0
    frames: int = 0
    calibration_round: int = 0


class Session:
    """What a procedure written in Python is given. Its methods take the keys of the steps.

    Attributes
    ----------
    endless
        The procedure has reached a loop that only the operator ends.
    """

    def __init__(
        self,
        bench: Bench,
        on_frame: Callable[[Frame], None],
        on_event: Callable[[Event], None] = ignore,
        done: ResumePoint | None = None,
    ) -> None:
        self.bench, self._on_frame, self._on_event = bench, on_frame, on_event
        self._context = bench.context
        self._done = done or ResumePoint()
        self._skipped: dict[tuple[type, str], Action] = {}
        self._step = 0
        self._counting = True
        self.frames = self._done.frames
        self.calibration_round = self._done.calibration_round
        self.set_points: dict[str, float] = {}
        self.scene: str | None = None
        self.endless = False

    def set(self, blackbody: str, temperature: str) -> None:
        self.do(_step(Set, blackbody=blackbody, temperature=temperature))

    def wait(self, blackbody: str, **keys: Any) -> None:
        self.do(_step(Wait, blackbody=blackbody, **keys))

    def select(self, scene: str) -> None:
        self.do(_step(Select, scene=scene))

    def acquire(self, scene: str | None = None, **keys: Any) -> Frame | None:
        """The frame; None in a dry run, and for a step that a resumed run has behind it."""
        return self.do(_step(Acquire, scene=scene, **keys))

    def prompt(self, message: str, action: str = "") -> None:
        self.do(_step(Prompt, message=message, action=action))

    def sleep(self, duration: str | float) -> None:
        self.do(_step(Sleep, duration=duration))

    def recalibrate(self, steps: Iterable[Action] = ()) -> None:
        """Start a new calibration: by ``steps``, or from every blackbody with a set point."""
        if self._step < self._done.steps:
            return
        self._restore()
        scene = self.scene
        self.calibration_round += 1
        with self._uncounted():
            for step in steps or [Acquire(scene=name) for name in self.set_points]:
                self.do(step)
            if scene is not None:
                self.do(Select(scene=scene))

    def add(self, data: Measurement, label: str, role: Role) -> None:
        """Put a measurement from elsewhere, such as a stored background, into the stream."""
        scene = self.scene or ""
        self._on_frame(
            Frame(
                replace(data, name=label),
                label,
                role,
                scene,
                index=self.frames,
                time=self._now(),
                calibration_round=self.calibration_round,
            )
        )
        self.frames += 1

    def begin_calibration(self) -> None:
        """The blackbodies that follow replace those before, if there were any."""
        self.calibration_round += self.frames > 0

    def successor(self, done: ResumePoint) -> "Session":
        """A session that numbers its steps anew, on the bench as this one leaves it."""
        session = Session(self.bench, self._on_frame, self._on_event, done)
        session.set_points, session.scene = dict(self.set_points), self.scene
        return session

    def forget_state(self, *, keep_set_points: bool = False) -> None:
        """After the devices were made safe, they hold no set point and view no scene."""
        if not keep_set_points:
            self.set_points.clear()
        self.scene = None

    def run(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if isinstance(step, Repeat):
                self._repeat(step)
            else:
                self.do(step)

    def do(self, step: Action) -> Frame | None:
        self._context.control.checkpoint()
        number = self._step if self._counting else None
        if number is not None and number < self._done.steps:
            self._step += 1
            self._skip(step)
            return None
        self._restore()
        self._on_event(StepBegun(number, str(step)))
        frame = self._carry_out(step, number)
        self._step += number is not None
        return frame

    def read_blackbodies(self) -> dict[str, Reading]:
        """Those that can be read without troubling the operator."""
        readings = {name: watch.read() for name, watch in self.bench.readable.items()}
        for event in (*self.bench.warnings(), self.bench.temperatures()):
            self._on_event(event)
        return readings

    def _now(self) -> float:
        return self._context.clock.now()

    def _carry_out(self, step: Action, number: int | None) -> Frame | None:
        match step:
            case Set():
                self.bench.set_temperature(step.blackbody, step.temperature)
                self.set_points[step.blackbody] = step.temperature
            case Wait():
                self._wait(step)
            case Select():
                self._select(step.scene)
            case Acquire():
                return self._acquire(step, number)
            case Prompt():
                self._context.ask(Question(step.message, step.action))
            case Sleep():
                self._sleep(step.duration)
        return None

    def _skip(self, step: Step) -> None:
        """Note what a step left behind on the bench, which must be brought about again."""
        if isinstance(step, Acquire) and step.scene:
            step = Select(scene=step.scene)
        if isinstance(step, Set):
            self._skipped.pop((Wait, step.blackbody), None)
        if isinstance(step, Set | Wait | Select | Prompt):
            self._skipped[type(step), getattr(step, "blackbody", "")] = step

    def _restore(self) -> None:
        skipped, self._skipped = self._skipped, {}
        for step in sorted(skipped.values(), key=lambda step: not isinstance(step, Set)):
            self._on_event(StepBegun(None, f"Again: {step}"))
            self._carry_out(step, None)

    @contextmanager
    def _uncounted(self) -> Iterator[None]:
        """Steps that come by the clock get no number: a resumed run could not count them again."""
        before, self._counting = self._counting, False
        try:
            yield
        finally:
            self._counting = before

    def _repeat(self, loop: Repeat) -> None:
        """A loop that time ends counts as one step, which a resumed run begins anew."""
        self.endless = self.endless or loop.endless
        if not self._counting or (loop.times is not None and loop.duration is None):
            self._loop(loop)
            return
        if self._step < self._done.steps:
            for step in loop.steps:
                self._skip(step)
        else:
            self._restore()
            self._on_event(StepBegun(self._step, "Repeat"))
            with self._uncounted():
                self._loop(loop)
        self._step += 1

    def _loop(self, loop: Repeat) -> None:
        start = self._now()
        resumed = self._done.frames > 0 and self.frames == self._done.frames
        calibrated = -math.inf if resumed else start
        interval = math.inf if loop.recalibrate_every is None else loop.recalibrate_every
        for count in itertools.count() if loop.times is None else range(loop.times):
            began, skipping = self._now(), self._step < self._done.steps
            if loop.duration is not None and count and began - start >= loop.duration:
                break
            if began - calibrated >= interval < math.inf and not skipping:
                self.recalibrate(loop.recalibration)
                calibrated = self._now()
            self.run(loop.steps)
            if self._ends_early(loop, count):
                break
            if not skipping and count + 1 != loop.times:
                self._sleep(began + loop.every - self._now())
        if interval < math.inf and self.frames > self._done.frames:
            self.recalibrate(loop.recalibration)  # so that the last frames lie between two

    def _ends_early(self, loop: Repeat, count: int) -> bool:
        """A hook after each pass, for the dry run, which must not go round for ever."""
        return False

    def _sleep(self, seconds: float) -> None:
        deadline = self._now() + seconds
        while (left := deadline - self._now()) > 1e-6:
            self._context.control.check_stop()
            self._context.sleep(min(left, max(1.0, seconds / 1e4)))
            read_at = [watch.read_at for watch in self.bench.readable.values()]
            if self._now() - min(read_at, default=math.inf) >= _LONGEST_UNREAD:
                self.read_blackbodies()

    def _check_wait(self, step: Wait) -> None:
        self.bench.description.blackbody(step.blackbody)
        if step.blackbody not in self.set_points:
            raise InputError(f"'{step.blackbody}' has no set point to wait for. Set it first.")

    def _wait(self, step: Wait) -> None:
        self._check_wait(step)
        device, target = self.bench.blackbodies[step.blackbody], self.set_points[step.blackbody]
        if device.manual:
            message = f"Wait until the blackbody '{step.blackbody}' is steady."
            self._context.ask(Question(message, "wait", step.blackbody))
            return
        start, within_since = self._now(), None
        while True:
            self._context.control.check_stop()
            reading, now = self.read_blackbodies()[step.blackbody], self._now()
            if not reading.is_near(target, step.tolerance):
                within_since = None
            elif within_since is None:
                within_since = now
            if within_since is not None and now - within_since >= step.dwell:
                return
            if now - start >= step.timeout:
                raise device.error(
                    "wait until stable",
                    f"after {step.timeout:g} s it reads {format_temperature(reading.temperature)} "
                    f"and has not stayed within {step.tolerance:g} K of {target:.2f} K. Check its "
                    "power and cooling, or allow a longer timeout.",
                )
            self._context.sleep(_POLL)

    def _check_scene(self, scene: str) -> None:
        known = self.bench.selector.scenes()
        if known is not None and scene not in known:
            raise InputError(f"The bench has no scene '{scene}'. It has: {', '.join(known)}.")

    def _select(self, scene: str) -> None:
        self._check_scene(scene)
        self.scene = None  # unknown, should the move fail
        self.bench.selector.select(scene)
        self.scene = scene

    def _describe(self, step: Acquire) -> tuple[str, str, bool]:
        """The scene, the label, and whether the frame is to calibrate."""
        scene = step.scene or self.scene or ""
        is_blackbody = scene in self.bench.blackbodies
        if step.role == "blackbody" and not is_blackbody:
            raise InputError(f"The scene '{scene}' is not one of the bench's blackbodies.")
        calibrates = is_blackbody and step.role in (None, "blackbody")
        label = step.label or scene or UNNAMED
        if calibrates and not step.label and scene in self.set_points:
            label = f"{scene} {self.set_points[scene]:.2f} K"
        self.bench.spectrometer.check_label(label)
        return scene, label, calibrates

    def _doubt_after(self, label: str) -> Notice:
        if isinstance(self._context.control.failure, BeyondLimit):
            text = f"{label}: a blackbody was beyond its limits after the measurement."
            return Notice(text, code="beyond-limit", source="bench")
        text = f"{label}: the blackbodies could not be read after the measurement."
        return Notice(text, code="blackbodies-unread", source="bench")

    def _acquire(self, step: Acquire, number: int | None) -> Frame | None:
        scene, label, calibrates = self._describe(step)
        if step.scene:
            self._select(step.scene)
        viewed = self.bench.blackbodies.get(scene)
        by_hand = {scene: viewed.read()} if viewed and viewed.manual else {}
        before, start = self.read_blackbodies() | by_hand, self._now()
        self._context.control.check_stop()
        with self.bench.spectrometer.at_resolution(step.resolution):
            data = self.bench.spectrometer.acquire(label, step.scans)
        if step.note:
            data = replace(data, metadata={**data.metadata, NOTE: step.note})
        end, warnings = self._now(), []
        if label == UNNAMED and OWN_LABEL in data.metadata:  # a file, perhaps long waited for
            label, start = data.metadata[OWN_LABEL], end
        failure: BaseException | None = None
        try:
            after = self.read_blackbodies() | by_hand
        except (Exception, Stopped) as error:  # the measurement is made, so record it first
            after, failure = before, error
            warnings.append(self._doubt_after(label))
        kelvin = {name: (before[name].temperature + after[name].temperature) / 2 for name in before}
        state = None
        if viewed:
            entry = self.bench.description.blackbody(scene)
            usual = None if "uncertainty" in entry.model_fields_set else viewed.usual_uncertainty
            warnings += dict.fromkeys(before[scene].warnings + after[scene].warnings)
            state = BlackbodyState(
                kelvin[scene],
                usual or entry.uncertainty,
                before[scene].emissivity or entry.emissivity,
                entry.emissivity_uncertainty,
                scene,
            )
            data = replace(data, metadata={**data.metadata, **before[scene].details})
            target = self.set_points.get(scene)
            settled = abs(after[scene].temperature - before[scene].temperature) <= _UNSETTLED
            if target is not None and not viewed.manual:
                settled = settled and before[scene].is_near(target, _UNSETTLED)
            if calibrates and not settled:
                warnings.append(
                    Notice(
                        f"{label}: the blackbody had not settled. Wait, and measure again.",
                        code="unsettled",
                        source="bench",
                    )
                )
        frame = Frame(
            data=replace(data, name=label),
            label=label,
            role="blackbody" if calibrates else step.role or "surface",
            scene=scene,
            index=self.frames,
            time=(start + end) / 2,
            blackbody=state,
            emissivity=step.emissivity or (state.emissivity if state else None),
            temperatures=kelvin,
            calibration_round=self.calibration_round,
            step=number,
            warnings=tuple(warnings),
        )
        self._on_frame(frame)
        self.frames += 1
        if failure:
            raise failure
        return frame


def _step(kind: type[Kind], **keys: Any) -> Kind:
    return validate(kind, keys, kind.__name__.lower())
