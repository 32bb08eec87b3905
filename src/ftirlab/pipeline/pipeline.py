"""Runs frames through the stages."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from ftirlab.core.errors import InputError, as_notice
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame, FrameHeading
from ftirlab.core.notice import Notice, notices, notices_about
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import ResultLine, Section
from ftirlab.core.settings import suggest, validate
from ftirlab.core.spectrum import Spectrum
from ftirlab.pipeline.history import MOST_LABELS, SERIES, Context, History
from ftirlab.pipeline.reuse import ReusedProducts
from ftirlab.pipeline.settings import (
    AnalysisSettings,
    StageClasses,
    checked_settings,
    stage_classes,
    stated_keys,
)
from ftirlab.pipeline.stage import Readings, Stage, StageSettings, remember

STAGE_FAILED = "stage-failed"
"""The code of a notice whose source is the stage that failed."""

_LABELS_DROPPED = Notice(
    f"There are more than {MOST_LABELS} labels, and the results hold only the last {MOST_LABELS}. "
    "The report of a recording or of files has the readings and radiances of all.",
    code="labels-dropped",
    source="run",
)

# Code that runs many times over stays in the processor's cache. Longer batches gain no more, and
# the products of larger ones would not fit into it.
_LONGEST_BATCH = 32
_MOST_BYTES_IN_A_BATCH = 4 * 2**20

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the stages made of one frame.

    It is ``revised`` if it replaces an earlier outcome, as after the next calibration.
    ``made_by`` names the stages that gave products, each with the warnings of those.
    """

    frame: Frame
    revised: bool = False
    products: dict[str, Any] = field(default_factory=dict)
    readings: dict[str, Estimate] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    errors: list[Notice] = field(default_factory=list)
    made_by: dict[str, list[Notice]] = field(default_factory=dict)


Batch: TypeAlias = list[tuple[Context, Frame]]


class _Passage(NamedTuple):
    """A frame on its way through the stages, and the outcome whose place it takes."""

    context: Context
    outcome: Outcome
    replaced: Outcome | None


class Pipeline:
    """The installed stages, which each frame passes in order.

    Parameters
    ----------
    settings : dict, optional
        For each stage's name, the keys to change, like ``{"temperature": {"range": (850, 1100)}}``.
    strict : bool or list of str
        Raise the error of any stage, or of those named. Otherwise a stage that fails spoils only
        its own products.
    revising : bool
        Do frames again once a later calibration serves them better.
    stages : dict of str to type, optional
        The classes to run, by name. Default: all that are installed for spectra.
    announce : callable
        Is told when a stage begins slow work.

    Examples
    --------
    >>> x = np.arange(700.0, 1400)
    >>> wall = ftirlab.Spectrum(x, ftirlab.planck(x, 295), ftirlab.RADIANCE)
    >>> (outcome,) = ftirlab.Pipeline().process(ftirlab.Frame(wall, "wall"))
    >>> round(outcome.readings["temperature"].value, 2)
    295.0
    """

    postpone: Callable[[list[Context], list[Context], AnalysisSettings], None] | None = None
    """If set, as to `Backlog.take`, it gets the outdated frames that no standing result needs."""

    def __init__(
        self,
        settings: AnalysisSettings | None = None,
        *,
        strict: bool | Collection[str] = False,
        revising: bool = True,
        stages: StageClasses | None = None,
        announce: Callable[[str], object] = lambda text: None,
    ) -> None:
        stages = stages or stage_classes()
        settings = checked_settings(settings or {}, "settings", Path(), stages)
        self._strict = set(strict if isinstance(strict, Collection) else stages if strict else ())
        self._reused = ReusedProducts()
        self._conclusions: dict[str, Any] | None = None
        self._failures: list[Notice] = []
        self._revised: list[Outcome] = []
        self._latest: dict[tuple[str, str, str], tuple[Context, Outcome]] = {}
        self._firsts: dict[tuple[str, str, str], tuple[Context, Outcome]] = {}
        self._views: WeakKeyDictionary[Context, list[Notice]] = WeakKeyDictionary()
        self.history = History(self._needs, revising=revising)
        self.stages = {
            name: stage(validate(stage.settings_model, stated_keys(settings.get(name, {})), name))
            for name, stage in stages.items()
        }
        for stage in self.stages.values():
            stage.revising, stage.announce = revising, announce
            stage.attach(self.history)
        # An error that is raised must be the first frame's, and a revisit comes between two frames.
        self._takes_batches = not self._strict and all(
            stage.revisit is Stage.revisit for stage in stages.values()
        )

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """Every setting, defaults too, so that a recording does not depend on them."""
        return {name: stage.settings.to_json() for name, stage in self.stages.items()}

    def files(self, stage: str | None = None) -> list[Path]:
        """Those that the settings name: of all stages, or of one."""
        stages = [self.stages[stage]] if stage else self.stages.values()
        values = [value for each in stages for _, value in each.settings]
        flat = [
            each for value in values for each in (value if isinstance(value, tuple) else [value])
        ]
        return [value for value in flat if isinstance(value, Path)]

    def configure(self, name: str, changes: Mapping[str, Any]) -> list[Outcome]:
        """Change a stage's settings between frames. If they are refused, the old ones stay.

        The blackbodies and the last frame of each label are done again, and their outcomes given.
        """
        return self.configure_several({name: changes})

    def configure_several(self, changes: AnalysisSettings) -> list[Outcome]:
        """As `configure`, for several stages at once: all changes are made, or none."""
        new = {name: self._changed_settings(name, keys) for name, keys in changes.items()}
        self._revised += self._redo(self.history.outdated())  # after a refusal, the next call's
        old = {}
        try:
            for name, settings in new.items():
                old[name] = self.stages[name].settings
                self._adopt(name, settings)
        except Exception:
            for name, settings in old.items():
                self._adopt(name, settings)
            raise
        self._conclusions = None
        return self._revise(self.history.note_change())

    def process(self, frame: Frame[Any]) -> list[Outcome]:
        """The frame's outcome, last, after any that it causes to be revised."""
        (outcomes,) = self.process_all([frame])
        return outcomes

    def process_all(self, frames: Iterable[Frame[Any]]) -> Iterator[list[Outcome]]:
        """What `process` gives for each frame, but sooner, for frames that are all at hand.

        Frames that do not rest on each other pass each stage as a batch. So it reads ahead, and
        the pipeline must be given nothing else until the last outcome has been taken.
        """
        batch: Batch = []
        for frame in frames:
            if batch and not self._has_room(batch, frame):
                yield from ([each] for each in self._run_batch(batch))
                batch = []
            revised = [] if batch else self._revisit(frame)
            context = self.history.add(FrameHeading.of(frame), frame)
            if not (revised or context.partners) and self._has_room(batch, frame):
                batch.append((context, frame))
                continue
            yield from ([each] for each in self._run_batch(batch))
            batch, outcome = [], self._run(context, frame)
            self._trim()
            yield [*revised, outcome]
        yield from ([each] for each in self._run_batch(batch))

    def process_in(self, context: Context, load: Callable[[int], Frame] | None = None) -> Outcome:
        """One frame out of turn. Contexts from a `ReplayPlan` need ``load`` for their frames."""

        def frame_of(each: Context) -> Frame:
            frame = load(each.position) if load else each.frame
            assert frame
            return frame

        self._trim(contexts := context.with_partners())
        for each in contexts:
            for view in each.rounds.views() if each.rounds else ():
                if view not in self._views:
                    self._run(view, frame_of(view))
            if each is not context and self._kept(each) is None:
                self._run(each, frame_of(each))
        return self._run(context, replace(frame_of(context), role=context.heading.role))

    def plots(self, outcome: Outcome) -> dict[str, Plot]:
        """Each stage's picture of an outcome, by the stage's name."""
        plots = {}
        for stage in self._enabled():
            with self._guarded(stage, f"Drawing {stage.name}", outcome.errors):
                if plot := stage.plot(outcome.products):
                    plots[stage.name] = plot
                plots.update(stage.more_plots(outcome.products))
        return plots

    def finish(self) -> list[Outcome]:
        """Revise what was waiting for the end of the frames."""
        return self._revisit(None)

    def conclusions(self) -> dict[str, Any]:
        """Each stage's result of all frames so far, as objects."""
        if self._conclusions is None:
            self.finish()
            conclusions, self._failures = {}, []
            for stage in self._enabled():
                with self._guarded(stage, stage.title, self._failures):
                    if (conclusion := stage.conclude()) is not None:
                        conclusions[stage.name] = conclusion
                    elif stage.latest_readings:
                        conclusions[stage.name] = self._readings_of(stage)
            self._conclusions = conclusions
        return self._conclusions

    def results(self) -> dict[str, Any]:
        """The conclusions, as plain data."""
        return {name: conclusion.to_json() for name, conclusion in self.conclusions().items()}

    def result_lines(self) -> list[ResultLine]:
        return [line for lines in self._described("result_lines") for line in lines]

    def report_sections(self) -> list[Section]:
        return [section for sections in self._described("report_sections") for section in sections]

    def result_files(self) -> dict[str, Mapping[str, Spectrum]]:
        return {
            name: each for files in self._described("result_files") for name, each in files.items()
        }

    def warnings(self) -> list[Notice]:
        """Those of the results that stand: what the bench noticed, what failed, and the doubts."""
        concluded = [
            notice
            for name, conclusion in self.conclusions().items()
            for notice in notices(conclusion.warnings, name)
        ]
        of_views = [
            each for view in self.history.views_in_use() for each in self._views.get(view, ())
        ]
        of_frames = [each for outcome in self._standing() for each in _own_notices(outcome)]
        of_labels = [_LABELS_DROPPED] if self.history.overflowed else []
        return notices([*of_labels, *of_views, *of_frames, *self._failures, *concluded])

    def close(self) -> None:
        """Release what products hold open, such as the temporary file of a large roll."""
        self._reused = ReusedProducts()
        for stage in self.stages.values():
            stage.close()

    def _changed_settings(self, name: str, changes: Mapping[str, Any]) -> StageSettings:
        if name not in self.stages:
            raise InputError(f"There is no stage '{name}'. {suggest(name, [*self.stages])}")
        stage = self.stages[name]
        keys = stated_keys({**stage.settings.to_json(), **changes})
        return validate(stage.settings_model, keys, name)

    def _adopt(self, name: str, settings: StageSettings) -> None:
        self.stages[name].settings = settings
        self.stages[name].prepare()

    def _enabled(self) -> list[Stage[Any]]:
        return [stage for stage in self.stages.values() if stage.settings.enabled]

    def _standing(self) -> list[Outcome]:
        known = (self._latest.get(each.heading.identity) for each in self.history.standing)
        return [outcome for _, outcome in filter(None, known)]

    def _needs(
        self, frame: FrameHeading, earlier: Sequence[FrameHeading]
    ) -> list[tuple[str, FrameHeading]]:
        needed = []
        for stage in self._enabled():
            with self._guarded(stage, stage.title, []):  # it then fails for want of them
                needed += [(stage.name, each) for each in stage.needs(frame, earlier)]
        return needed

    def _readings_of(self, stage: Stage[Any]) -> Readings:
        doubts = [
            notice
            for outcome in self._standing()
            for notice in notices_about(outcome.frame.label, outcome.made_by.get(stage.name, ()))
        ]
        return Readings(dict(stage.latest_readings), tuple(doubts))

    def _described(self, method: str) -> list[Any]:
        """What each stage says of its conclusion. One that cannot must not cost the others'."""
        descriptions = []
        for name, conclusion in self.conclusions().items():
            stage = self.stages[name]
            with self._guarded(stage, f"Describing {name}", self._failures):
                descriptions.append(getattr(stage, method)(conclusion))
        return descriptions

    def _revisit(self, upcoming: Frame | None) -> list[Outcome]:
        complete = upcoming is None or upcoming.role != "blackbody"
        contexts = self.history.outdated() if complete else []
        for stage in self._enabled():
            with self._guarded(stage, stage.title, []):
                frames = stage.revisit(upcoming) if stage.revising else []
                contexts += self.history.again(frames)
        return self._revise(contexts)

    def _revise(self, contexts: list[Context]) -> list[Outcome]:
        """All revised outcomes that the caller has not had yet."""
        earlier, self._revised = self._revised, []
        return earlier + self._redo(contexts)

    def _redo(self, contexts: list[Context]) -> list[Outcome]:
        if self.postpone and contexts:
            urgent = {each for context in self.history.standing for each in context.with_partners()}
            urgent |= {each for each in contexts if each.heading.role == "blackbody"}
            later = [each for each in contexts if each not in urgent]
            contexts = [each for each in contexts if each in urgent]
            self.postpone(later, contexts, self.settings)
        outcomes = []
        partners = {partner for each in contexts for _, partner in each.partners}
        for batch in self._in_batches(contexts):
            outcomes += self._run_batch(batch, revised=True)
            self._trim(partners)
        self._trim()
        return outcomes

    def _in_batches(self, contexts: list[Context]) -> Iterator[Batch]:
        batch: Batch = []
        for context, frame in ((each, each.frame) for each in contexts if each.frame):
            if batch and (context.partners or not self._has_room(batch, frame)):
                yield batch
                batch = []
            batch.append((context, frame))
        yield batch

    def _has_room(self, batch: Batch, frame: Frame) -> bool:
        """Whether the frame can join, with nothing to be done between it and those before."""
        return (
            self._takes_batches
            and frame.role != "blackbody"
            and not (batch and batch[0][1].role == "blackbody")
            and len(batch) < _LONGEST_BATCH
            and sum(context.heading.size for context, _ in batch) < _MOST_BYTES_IN_A_BATCH
            and len(self._latest) + len(batch) < MOST_LABELS  # or else a label may have to go
        )

    def _run(self, context: Context, frame: Frame) -> Outcome:
        return self._run_batch([(context, frame)])[0]

    def _run_batch(self, batch: Batch, revised: bool = False) -> list[Outcome]:
        """Stage by stage. Each stage gets the calls that single frames would have caused."""
        if not batch:
            return []
        self._conclusions = None
        passages: list[_Passage] = []
        newest: dict[tuple[str, str, str], Outcome] = {}
        for context, frame in batch:
            products: dict[str, Any] = {"data": frame.data, "_context": context}
            products["_first"] = next(iter(self._products_for(SERIES, context)), {})
            outcome = Outcome(frame, revised, products, warnings=notices(frame.warnings, "bench"))
            identity = context.heading.identity
            _, replaced = self._latest.get(identity, (None, None))
            passages.append(_Passage(context, outcome, newest.get(identity, replaced)))
            newest[identity] = outcome
        for stage in self.stages.values():
            if stage.settings.enabled:
                self._run_stage(stage, passages)
            else:
                for each in passages:
                    self._forget_if_outdated(stage, each)
        for context, outcome, _ in passages:
            for name in [name for name in outcome.products if name.startswith("_")]:
                del outcome.products[name]
            if outcome.frame.role == "blackbody":
                self._views[context] = _own_notices(outcome)
            else:
                self._keep(context, outcome)
        return [each.outcome for each in passages]

    def _run_stage(self, stage: Stage[Any], passages: list[_Passage]) -> None:
        for context, outcome, _ in passages:
            outcome.products["_needed"] = self._products_for(stage.name, context)
        together = _made_together(stage, [each.outcome for each in passages])
        for each in passages:
            context, outcome, _ = each
            with self._guarded(stage, f"{outcome.frame.label}, {stage.name}", outcome.errors):
                if (products := next(together, None)) is None:
                    products = self._reused.of(stage, context, outcome.frame, outcome.products)
                if products:
                    self._take(stage, products, outcome)
            self._forget_if_outdated(stage, each)

    def _forget_if_outdated(self, stage: Stage[Any], passage: _Passage) -> None:
        _, outcome, replaced = passage
        if replaced and stage.name in replaced.made_by and stage.name not in outcome.made_by:
            self._forget(outcome.frame, [stage.name])

    def _take(self, stage: Stage[Any], products: dict[str, Any], outcome: Outcome) -> None:
        outcome.products.update(products)
        doubts = [text for each in products.values() for text in getattr(each, "warnings", ())]
        outcome.made_by[stage.name] = found = notices(doubts, stage.name)
        outcome.warnings.extend(each for each in found if each not in outcome.warnings)
        if readings := stage.readings(outcome.products):
            outcome.readings.update(readings)
            remember(stage.latest_readings, outcome.frame.label, readings)

    def _products_for(self, name: str, context: Context) -> list[dict[str, Any]]:
        outcomes = (self._kept(partner) for of, partner in context.partners if of == name)
        return [outcome.products for outcome in outcomes if outcome]

    def _kept(self, context: Context) -> Outcome | None:
        for store in (self._latest, self._firsts):
            known, outcome = store.get(context.heading.identity, (None, None))
            if known is context:
                return outcome
        return None

    def _keep(self, context: Context, outcome: Outcome) -> None:
        self._latest[context.heading.identity] = context, outcome
        if context.first_of_series is context:
            self._firsts[context.heading.identity] = context, outcome

    def _trim(self, in_use: Iterable[Context] = ()) -> None:
        """A frame that no longer stands is never done again, so its results must go."""
        if len(self._latest) <= MOST_LABELS:
            return
        wanted = {each.heading.identity for each in (*in_use, *self.history.standing)}
        for identity in self._latest.keys() - wanted:
            _, outcome = self._latest.pop(identity)
            self._firsts.pop(identity, None)
            self._reused.forget(identity)
            stages = set(outcome.made_by)
            for _, other in self._latest.values():
                if other.frame.label == outcome.frame.label:  # in another role or scene
                    stages -= other.made_by.keys()
            self._forget(outcome.frame, stages)

    def _forget(self, frame: Frame, stages: Iterable[str]) -> None:
        for name in stages:
            self.stages[name].latest_readings.pop(frame.label, None)
            self.stages[name].forget(frame)

    @contextmanager
    def _guarded(self, stage: Stage[Any], what: str, errors: list[Notice]) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if stage.name in self._strict:
                raise
            _log.debug("Stage %s failed", stage.name, exc_info=True)
            errors.append(as_notice(error, STAGE_FAILED, stage.name, f"{what} failed: "))


def _made_together(stage: Stage[Any], outcomes: list[Outcome]) -> Iterator[dict[str, Any]]:
    """It ends early if the stage fails. Then `Stage.process` shows which frame was at fault."""
    if len(outcomes) > 1:
        frames, products = [each.frame for each in outcomes], [each.products for each in outcomes]
        try:
            yield from stage.process_batch(frames, products)
        except Exception:
            _log.debug("Stage %s failed on a batch", stage.name, exc_info=True)


def _own_notices(outcome: Outcome) -> list[Notice]:
    """Those that no stage's conclusion repeats."""
    return [*notices(outcome.frame.warnings, "bench"), *outcome.errors]
