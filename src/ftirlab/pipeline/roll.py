"""A roll's project as frames and settings for the pipeline, and the outcome as a result."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.pipeline.pipeline import Outcome, Pipeline
from ftirlab.pipeline.roll_stages.paper import SheetStage, tile_frames
from ftirlab.pipeline.settings import merge_settings, roll_stage_classes
from ftirlab.pipeline.stage import Stage
from ftirlab.rolls.axis import NoMatchError
from ftirlab.rolls.calibration import Matcher
from ftirlab.rolls.digitized import Digitized
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.stitch import NOT_LEVELLED

_EDITS_NOT_APPLIED = Notice(
    "The manual edits are not applied: they were made before the tiles changed, "
    "and would land in the wrong places. Clear them, or restore the tiles.",
    code="edits-not-applied",
    source="roll",
)


def is_built_in(stage: type[Stage[Any]]) -> bool:
    """Its settings are keys of the project. Those of others are tables under ``analysis``."""
    return stage.__module__.startswith("ftirlab.")


def stage_settings(project: RollProject) -> dict[str, dict[str, Any]]:
    """Every setting of every stage. None stands for its default."""
    keys, settings = project.to_json(), {}
    for name, stage in roll_stage_classes().items():
        names = stage.settings_model.model_fields
        if is_built_in(stage):
            settings[name] = {key: keys.get(key) for key in names}
        else:
            settings[name] = dict.fromkeys(names) | project.analysis.get(name, {})
    return settings


class Digitizer:
    """Keeps a pipeline for the tiles of a project, so that an edit redoes only what it concerns."""

    def __init__(self, announce: Callable[[str], object] = lambda text: None) -> None:
        self._announce = announce
        self._stages = roll_stage_classes()
        self._pipeline: Pipeline | None = None
        self._tiles: tuple[Path, ...] = ()
        self._modified: dict[Path, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._pipeline:
            self._pipeline.close()
        self._pipeline = None

    def sheet(self, project: RollProject) -> Sheet:
        self._start_anew_if_a_file_changed(project)
        later = [name for name, stage in self._stages.items() if stage.order > SheetStage.order]
        settings = merge_settings(
            stage_settings(project), {name: {"enabled": False} for name in later}
        )
        sheet: Sheet = self._outcome(project.tiles, settings).products["sheet"]
        return sheet

    def run(self, project: RollProject) -> Digitized:
        """The result's own ``project`` says whether the roll turned out to lie upside down."""
        result = self._run(project)
        if result.axis is None and self._matches_inverted(result):
            turned = self._run(project.changed(upside_down=not project.upside_down))
            return turned if turned.axis else result
        return result

    def _run(self, project: RollProject) -> Digitized:
        sheet = self.sheet(project)
        misplaced = project.is_edited and project.edited_on not in (
            None,
            (sheet.width, sheet.height),
        )
        applied = project.without_edits() if misplaced else project
        outcome = self._outcome(project.tiles, stage_settings(applied))
        products = outcome.products
        warnings = [_EDITS_NOT_APPLIED] if misplaced else []
        warnings += (*outcome.warnings, *outcome.errors, *self._missing_stages(project))
        if project.straighten:  # which looks for the ruling harder, and says what follows
            warnings = [each for each in warnings if each != NOT_LEVELLED]
        axis = products.get("axis")
        return Digitized(
            project,
            products["sheet"],
            products["trace"],
            products["zero"],
            axis=axis,
            reference=axis.matched if axis and axis.matched else products.get("reference"),
            failure=products.get("axis_failure"),
            warnings=tuple(warnings),
            products=products,
            readings=outcome.readings,
        )

    def _outcome(self, tiles: tuple[Path, ...], settings: dict[str, dict[str, Any]]) -> Outcome:
        """That of the last tile, which has the products of the whole roll."""
        if not tiles:
            raise InputError("The project has no tiles yet. Scan or add one.")
        if self._pipeline and tiles == self._tiles:
            return self._pipeline.configure_several(settings)[-1]
        self.close()
        pipeline = Pipeline(
            settings,
            strict=[name for name, stage in self._stages.items() if is_built_in(stage)],
            revising=False,
            stages=self._stages,
            announce=self._announce,
        )
        self._pipeline, self._tiles = pipeline, tiles
        return [pipeline.process(frame) for frame in tile_frames(tiles)][-1][-1]

    def _start_anew_if_a_file_changed(self, project: RollProject) -> None:
        """A tile may be retouched, or scanned again under its name, while the window is open."""
        now = {path: path.stat().st_mtime_ns for path in project.files if path.is_file()}
        if any(self._modified.get(path, time) != time for path, time in now.items()):
            self.close()
        self._modified |= now

    def _missing_stages(self, project: RollProject) -> list[Notice]:
        others = [name for name, stage in self._stages.items() if not is_built_in(stage)]
        return [
            Notice(
                f"[analysis.{name}] is not used: no other package has installed such a stage.",
                code="stage-missing",
                source="roll",
            )
            for name in project.analysis
            if name not in others
        ]

    def _matches_inverted(self, result: Digitized) -> bool:
        project, trace = result.project, result.trace
        if project.is_edited or not (project.range and result.reference):
            return False
        try:
            Matcher(project).axis(trace.column, trace.row - trace.row.min())
        except NoMatchError:
            return False
        return True
