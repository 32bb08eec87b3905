"""Runs frames through the stages."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import Frame
from ftirlab.core.plots import Plot
from ftirlab.core.plugins import load_plugin, registered
from ftirlab.core.settings import suggest, validate
from ftirlab.pipeline.stage import Stage

AnalysisSettings: TypeAlias = Mapping[str, Mapping[str, Any]]
"""For each stage's name, the settings that differ from its defaults. None restores one."""

_MOST_WARNINGS = 100
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the stages made of one frame.

    It is ``revised`` if it replaces an earlier outcome, as after the next calibration.
    """

    frame: Frame
    revised: bool = False
    products: dict[str, Any] = field(default_factory=dict)
    readings: dict[str, Estimate] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def stage_classes() -> dict[str, type[Stage[Any]]]:
    classes = [load_plugin("stages", name) for name in registered("stages")]
    return {stage.name: stage for stage in sorted(classes, key=lambda stage: stage.order)}


def merge_settings(*layers: AnalysisSettings) -> dict[str, dict[str, Any]]:
    """Later layers win, key by key."""
    merged: dict[str, dict[str, Any]] = {}
    for layer in layers:
        for name, table in layer.items():
            merged.setdefault(name, {}).update(table)
    return merged


def checked_settings(settings: AnalysisSettings, source: str, folder: Path) -> AnalysisSettings:
    """The same keys, validated, and with paths that no longer depend on their file's folder."""
    classes = stage_classes()
    checked = {}
    for name, table in settings.items():
        if name not in classes:
            raise InputError(f"{source}: there is no stage '{name}'. {suggest(name, [*classes])}")
        model = validate(classes[name].settings_model, _stated(table), f"{source}: {name}", folder)
        checked[name] = dict.fromkeys(table) | model.model_dump(mode="json", exclude_unset=True)
    return checked


def _stated(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


class Pipeline:
    """All stages, in order. A stage that fails spoils only its own products, unless ``strict``."""

    def __init__(
        self,
        settings: AnalysisSettings | None = None,
        *,
        strict: bool = False,
        revising: bool = True,
    ) -> None:
        settings = checked_settings(settings or {}, "settings", Path())
        self._strict = strict
        self._warnings: dict[str, None] = {}
        self._conclusions: dict[str, Any] | None = None
        self.stages = {
            name: stage(validate(stage.settings_model, _stated(settings.get(name, {})), name))
            for name, stage in stage_classes().items()
        }
        for stage in self.stages.values():
            stage.revising = revising

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """Every setting, defaults too, so that a recording does not depend on them."""
        return {name: stage.settings.to_json() for name, stage in self.stages.items()}

    def files(self) -> list[Path]:
        """Those that the settings name."""
        values = [value for stage in self.stages.values() for _, value in stage.settings]
        flat = [
            each for value in values for each in (value if isinstance(value, tuple) else [value])
        ]
        return [value for value in flat if isinstance(value, Path)]

    def configure(self, name: str, changes: Mapping[str, Any]) -> None:
        """Change a stage's settings between frames. If they are refused, the old ones stay."""
        stage = self.stages[name]
        old = stage.settings
        stage.settings = validate(stage.settings_model, _stated({**old.to_json(), **changes}), name)
        try:
            stage.prepare()
        except FtirlabError:
            stage.settings = old
            stage.prepare()
            raise
        self._conclusions = None

    def process(self, frame: Frame) -> list[Outcome]:
        """The frame's outcome, last, after any that it causes to be revised."""
        return [*self._revisit(frame), self._run(frame, revised=False)]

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
            self._conclusions = {}
            for stage in self._enabled():
                with self._guarded(stage, stage.title, []):
                    if (conclusion := stage.conclude()) is not None:
                        self._conclusions[stage.name] = conclusion
        return self._conclusions

    def results(self) -> dict[str, Any]:
        """The conclusions, as plain data."""
        return {name: conclusion.to_json() for name, conclusion in self.conclusions().items()}

    def warnings(self) -> list[str]:
        """What the bench noticed, the stages that failed, and the conclusions' warnings."""
        concluded = [text for each in self.conclusions().values() for text in each.warnings]
        return list(dict.fromkeys([*self._warnings, *concluded]))

    def _enabled(self) -> list[Stage[Any]]:
        return [stage for stage in self.stages.values() if stage.settings.enabled]

    def _revisit(self, upcoming: Frame | None) -> list[Outcome]:
        frames: list[Frame] = []
        for stage in self._enabled():
            with self._guarded(stage, stage.title, []):
                frames += stage.revisit(upcoming) if stage.revising else []
        return [self._run(frame, revised=True) for frame in frames]

    def _run(self, frame: Frame, revised: bool) -> Outcome:
        self._conclusions = None
        outcome = Outcome(frame, revised, {"data": frame.data}, warnings=list(frame.warnings))
        for text in frame.warnings:
            self._note(text)
        for stage in self._enabled():
            with self._guarded(stage, f"{frame.label}, {stage.name}", outcome.errors):
                products = stage.process(frame, outcome.products)
                outcome.products.update(products)
                outcome.readings.update(stage.readings(outcome.products) if products else {})
                for product in products.values():
                    fresh = getattr(product, "warnings", ())
                    outcome.warnings.extend(text for text in fresh if text not in outcome.warnings)
        for name in [name for name in outcome.products if name.startswith("_")]:
            del outcome.products[name]
        return outcome

    @contextmanager
    def _guarded(self, stage: Stage[Any], what: str, errors: list[str]) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._strict:
                raise
            _log.debug("Stage %s failed", stage.name, exc_info=True)
            cause = str(error) if isinstance(error, FtirlabError) else repr(error)
            errors.append(f"{what} failed: {cause}")
            self._note(errors[-1])

    def _note(self, text: str) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings[text] = None
