"""The dry run: every step is checked against the bench and timed, and nothing is sent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ftirlab.bench.clock import SimulatedClock
from ftirlab.bench.connected import Bench
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.session import Session
from ftirlab.bench.steps import Acquire, Action, Prompt, Repeat, Select, Set, Sleep, Step, Wait
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.quantities import ROOM_TEMPERATURE

# A loop's passes are gone through one by one for this many steps, which take a tenth of a second.
# Later passes are only counted: they repeat what has been checked.
_MOST_TIMED_STEPS = 5_000
# A loop in Python cannot be seen to be endless, so the check must give up at some point. This many
# steps take about two seconds, and are eleven days of measuring every ten seconds.
_MOST_PYTHON_STEPS = 100_000
_LISTED_STEPS = 200  # a few screens
# Guesses, which serve only the estimate of the time.
_MOVE = 2.0  # s
_OPERATOR = 30.0  # s
_SETTLING = 120.0  # s after a blackbody first reaches its set point
_QUICKEST_PASS = 0.01  # s; a pass of steps that take no time must still use up a duration


@dataclass
class Plan:
    """If ``endless``, the figures are those up to the end of the loop's first pass.

    It is ``self_contained`` if it measures the blackbodies and backgrounds that it needs.
    Unless ``all_checked``, it is a procedure in Python that was still going on after these steps.
    """

    steps: list[str] = field(default_factory=list)
    step_count: int = 0
    frames: int = 0
    prompts: int = 0
    seconds: float = 0.0
    endless: bool = False
    self_contained: bool = False
    all_checked: bool = True

    def to_json(self) -> dict[str, Any]:
        return vars(self)


class _Enough(BaseException):
    pass


class _Tally(NamedTuple):
    steps: int
    frames: int
    prompts: int
    seconds: float


def rehearse(procedure: Procedure, description: BenchDescription) -> Plan:
    """Raises `InputError` for the first step that the bench would refuse."""
    real = replace(description, file=description.file.model_copy(update={"simulation": None}))
    bench = Bench(real)
    clock = bench.context.clock = SimulatedClock()
    rehearsal = _Rehearsal(bench, procedure)
    try:
        procedure.carry_out(rehearsal)
    except _Enough:
        rehearsal.plan.endless = True
    rehearsal.plan.seconds = clock.elapsed
    rehearsal.plan.self_contained = (
        len(rehearsal.blackbodies) > 1 and not rehearsal.lacks_background
    )
    return rehearsal.plan


class _Rehearsal(Session):
    def __init__(self, bench: Bench, procedure: Procedure) -> None:
        super().__init__(bench, on_frame=lambda frame: None)
        self.plan = Plan()
        self.blackbodies: set[str] = set()
        self.lacks_background = False
        self._backgrounds: set[str] = set()
        self._path = procedure.path
        self._carried_out = 0
        self._in_list = False
        self._after_first_pass: dict[int, _Tally] = {}
        self._deadlines: dict[int, float] = {}
        self._settled: dict[str, float] = {}

    def run(self, steps: Iterable[Step]) -> None:
        """A list of steps has an end or is known to have none, so it is always checked whole."""
        self._give_up_if_too_long()
        outer, self._in_list = self._in_list, self._in_list or isinstance(steps, list | tuple)
        try:
            super().run(steps)
        finally:
            self._in_list = outer

    def _carry_out(self, step: Action, number: int | None) -> Frame | None:
        self._give_up_if_too_long()
        self._carried_out += 1
        self.plan.step_count += number is not None
        if len(self.plan.steps) < _LISTED_STEPS:
            self.plan.steps.append(str(step))
        try:
            self._sleep(self._time_for(step))
        except InputError as error:
            raise InputError(f"{self._path}: step {self._step + 1} ({step}): {error}") from None
        return None

    def _give_up_if_too_long(self) -> None:
        if self._carried_out >= _MOST_PYTHON_STEPS and not self._in_list:
            self.plan.all_checked = False
            raise _Enough

    def _loop(self, loop: Repeat) -> None:
        self._deadlines[id(loop)] = self._now() + (loop.duration or 0.0)
        super()._loop(loop)

    def _ends_early(self, loop: Repeat, count: int) -> bool:
        self._sleep(_QUICKEST_PASS)
        if loop.endless:
            if loop.recalibrate_every is not None:
                self.recalibrate(loop.recalibration)
            raise _Enough
        if count == 0:  # the second differs, as it begins with the bench as the first leaves it
            self._after_first_pass[id(loop)] = self._tally()
        elif self._carried_out >= _MOST_TIMED_STEPS:
            self._count_the_rest(loop, count)
            return True
        return False

    def _tally(self) -> _Tally:
        return _Tally(self.plan.step_count, self.plan.frames, self.plan.prompts, self._now())

    def _count_the_rest(self, loop: Repeat, count: int) -> None:
        """They take what the ``count`` passes since the first took, on average."""
        pairs = zip(self._tally(), self._after_first_pass[id(loop)], strict=True)
        steps, frames, prompts, seconds = ((now - first) / count for now, first in pairs)
        left = math.inf if loop.times is None else loop.times - count - 1
        if loop.duration is not None:
            time_left = max(self._deadlines[id(loop)] - self._now(), 0)
            left = min(left, time_left // max(seconds, _QUICKEST_PASS))
        if not math.isfinite(left * (steps + frames + prompts + seconds)):
            raise InputError(f"{self._path}: its loops repeat more often than can be counted.")
        self._step += round(left * steps)
        self.plan.step_count += round(left * steps)
        self.plan.frames += round(left * frames)
        self.plan.prompts += round(left * prompts)
        self._sleep(left * seconds)

    def _sleep(self, seconds: float) -> None:
        self._context.clock.sleep(max(seconds, 0))

    def _time_for(self, step: Action) -> float:
        description = self.bench.description
        match step:
            case Set(blackbody=name, temperature=kelvin):
                description.check_set_point(name, kelvin)
                change = abs(kelvin - self.set_points.get(name, ROOM_TEMPERATURE))
                travel = 60 * change / description.blackbody(name).rate
                self._settled[name] = self._now() + travel + _SETTLING
                self.set_points[name] = kelvin
                return 0.0
            case Wait():
                self._check_wait(step)
                return max(self._settled[step.blackbody] - self._now(), 0) + step.dwell
            case Select():
                return self._look_at(step.scene)
            case Acquire():
                self._note_role(step)
                self.plan.frames += 1
                self.frames += 1
                moving = self._look_at(step.scene) if step.scene else 0.0
                with self.bench.spectrometer.at_resolution(step.resolution):
                    return moving + self.bench.spectrometer.duration(step.scans)
            case Prompt():
                self.plan.prompts += 1
                return _OPERATOR
            case Sleep():
                return step.duration

    def _note_role(self, step: Acquire) -> None:
        scene, label, calibrates = self._describe(step)
        if calibrates:
            self.blackbodies.add(label)
        elif step.role == "background":
            self._backgrounds.add(scene)
        elif step.role == "sample" and scene not in self._backgrounds:
            self.lacks_background = True

    def _look_at(self, scene: str) -> float:
        self._check_scene(scene)
        moves, self.scene = scene != self.scene, scene
        return _MOVE * moves
