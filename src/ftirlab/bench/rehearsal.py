"""The dry run: every step is checked against the bench and timed, and nothing is sent."""

from dataclasses import dataclass, field, replace
from typing import Any

from ftirlab.bench.clock import SimulatedClock
from ftirlab.bench.connected import Bench
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.bench.session import Session
from ftirlab.bench.steps import Acquire, Action, Prompt, Repeat, Select, Set, Sleep, Wait
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.quantities import ROOM_TEMPERATURE

_MOST_STEPS = 20_000
_LISTED_STEPS = 200
_MOVE = 2.0  # s
_OPERATOR = 30.0  # s
_SETTLING = 120.0  # s after a blackbody first reaches its set point


@dataclass
class Plan:
    """If ``endless``, the figures are those up to the end of the loop's first pass.

    It is ``self_contained`` if it measures the blackbodies and backgrounds that it needs.
    """

    steps: list[str] = field(default_factory=list)
    step_count: int = 0
    frames: int = 0
    prompts: int = 0
    seconds: float = 0.0
    endless: bool = False
    self_contained: bool = False

    def to_json(self) -> dict[str, Any]:
        return vars(self)


class _Enough(BaseException):
    pass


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
        self._bounded = False
        self._settled: dict[str, float] = {}

    def _carry_out(self, step: Action, number: int | None) -> Frame | None:
        self.plan.step_count += number is not None
        if len(self.plan.steps) < _LISTED_STEPS:
            self.plan.steps.append(str(step))
        try:
            self._sleep(self._time_for(step))
        except InputError as error:
            raise InputError(f"{self._path}: step {self._step + 1} ({step}): {error}") from None
        if self.plan.step_count >= _MOST_STEPS and not self._bounded:
            raise _Enough
        return None

    def _repeat(self, loop: Repeat) -> None:
        outer, self._bounded = self._bounded, not loop.endless
        super()._repeat(loop)
        self._bounded = outer

    def _passed(self, loop: Repeat, count: int) -> None:
        self._sleep(0.01)  # a pass of steps that take no time must still use up a duration
        if loop.endless:
            if loop.recalibrate_every is not None:
                self.recalibrate(loop.recalibration)
            raise _Enough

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
                moving = self._look_at(step.scene) if step.scene else 0.0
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
