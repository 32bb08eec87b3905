"""The scanner station behind its window: a project that is saved and digitized as it changes."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.bench.control import Aborted
from ftirlab.bench.scanner import Scanner
from ftirlab.core.arrays import Array
from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.events import Event
from ftirlab.core.plots import Photograph
from ftirlab.display.events import Remarked
from ftirlab.display.roll_pictures import Area, reduced_picture, roll_photograph
from ftirlab.display.worker import Worker, explain
from ftirlab.jobs.scanning import describe_check, scan_tiles, scanner_for
from ftirlab.pipeline.roll import Digitizer, is_built_in
from ftirlab.pipeline.settings import checked_settings, roll_stage_classes, stated_keys
from ftirlab.rolls.digitized import Digitized
from ftirlab.rolls.export import export_roll, folder_for_trace
from ftirlab.rolls.file_names import SPECTRUM
from ftirlab.rolls.freshness import doubt_about_results
from ftirlab.rolls.project import EDITS, RollProject, resume_or_start
from ftirlab.rolls.project_keys import SheetKeys
from ftirlab.rolls.ruled_lines import level_line_near, upright_line_near
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.stitch import TileCheck

_PICK_RADIUS = 6  # px
_LINE_RADIUS = 30  # px
_SAME_TICK = 5  # px


@dataclass(frozen=True, eq=False)
class StationState:
    """As far as the stages got. ``problem`` is what stopped them."""

    project: RollProject
    sheet: Sheet | None = None
    result: Digitized | None = None
    problem: str | None = None


@dataclass(frozen=True)
class ProjectChanged(Event):
    pass


@dataclass(frozen=True)
class StageBegun(Event):
    title: str


@dataclass(frozen=True)
class StateChanged(Event):
    pass


@dataclass(frozen=True, eq=False)
class PictureRead(Event):
    area: Area
    pixels: Array


@dataclass(frozen=True, eq=False)
class PhotographRead(Event):
    photograph: Photograph
    path: Path


@dataclass(frozen=True)
class ResultsChecked(Event):
    """``doubt`` says why the spectrum in the folder is not that of the project."""

    exist: bool
    doubt: str | None


@dataclass(frozen=True)
class ScanEnded(Event):
    pass


@dataclass(frozen=True)
class TileChecked(Event):
    path: Path
    good: bool
    message: str


class Station(Worker):
    """Its jobs post the events above. Once there are results, they follow every change."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.project = folder, resume_or_start(folder, {})
        super().__init__("station")
        self.state = StationState(self.project)
        self._earlier: list[RollProject] = []
        self._has_changed = False
        self._editing = threading.RLock()
        self._cancel = threading.Event()
        self._scanners: dict[str, Scanner] = {}
        self._open = ExitStack()
        self._digitizer = self._open.enter_context(
            Digitizer(lambda title: self.post(StageBegun(title)))
        )
        self.submit(self._digitize)

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def change(self, **changes: Any) -> None:
        """Raises `InputError`, and changes nothing, if a value is refused."""
        with self._editing:
            if (sheet := self.state.sheet) and any(changes.get(key) for key in EDITS):
                size = sheet.width, sheet.height
                if self.project.is_edited and self.project.edited_on not in (None, size):
                    raise InputError("Clear the edits first: they belong to other tiles.")
                changes["edited_on"] = size
            before = self.project
            after = before.changed(**changes)
            moved = any(
                getattr(after, key) != getattr(before, key) for key in SheetKeys.model_fields
            )
            if moved and after.is_edited:
                raise InputError("Clear the edits first: this would move the paper under them.")
            if after != before:
                self._adopt(after)
                self._earlier.append(before)

    def configure(self, group: str, changes: Mapping[str, Any]) -> None:
        """As `change`, for a group of the form, which may be a stage from another package."""
        stages = roll_stage_classes()
        if group not in stages or is_built_in(stages[group]):
            self.change(**changes)
            return
        with self._editing:
            table = stated_keys({**self.project.analysis.get(group, {}), **changes})
            checked = checked_settings({group: table}, "roll", self.folder, stages)
            self.change(analysis={**self.project.analysis, **checked})

    def append(self, key: str, *items: object) -> None:
        with self._editing:
            self.change(**{key: (*getattr(self.project, key), *items)})

    def undo(self) -> None:
        with self._editing:
            if self._earlier:
                self._adopt(self._earlier[-1])
                self._earlier.pop()

    def remove_nearest_edit(self, column: float, row: float) -> None:
        """A level that was set by hand is then found unaided again."""
        found: list[tuple[float, str, object]] = []
        for key in EDITS:
            edits = getattr(self.project, key)
            if isinstance(edits, float):
                found.append((abs(edits - row), key, None))
            elif edits:
                nearest = min(edits, key=partial(_distance, key, column=column, row=row))
                rest = [each for each in edits if each is not nearest]
                found.append((_distance(key, nearest, column, row), key, rest))
        if found:
            _, key, left = min(found, key=itemgetter(0))
            self.change(**{key: left})

    def line_near(self, column: float) -> float:
        """The column where the trace is deepest nearby, so that a click need not be exact."""
        if result := self.state.result:
            near = np.abs(result.trace.column - column) <= _LINE_RADIUS
            if near.any():
                return float(result.trace.column[near][result.trace.row[near].argmax()])
        return column

    def pick_ink(self, column: int, row: int) -> None:
        self.submit(partial(self._with_sheet, partial(self._pick_ink, column, row)))

    def pick_tick(self, column: float, row: float, reach: float, printed: float) -> None:
        """On the printed line within reach. A tick that is there already gets the new number."""
        if printed <= 0:
            raise InputError(f"The number at a tick must be positive, and not {printed:g}.")

        def pick(sheet: Sheet) -> None:
            found = round(upright_line_near(sheet, column, row, reach), 1)
            with self._editing:
                others = [tick for tick in self.project.ticks if abs(tick[0] - found) > _SAME_TICK]
                self.change(ticks=sorted([*others, (found, printed)]))

        self.submit(partial(self._with_sheet, pick))

    def pick_level(self, key: str, column: float, row: float, reach: float) -> None:
        """Set ``zero_row`` or ``full_row``, on the line within reach if there is one."""

        def pick(sheet: Sheet) -> None:
            self.change(**{key: round(level_line_near(sheet, column, row, reach), 1)})

        self.submit(partial(self._with_sheet, pick))

    def show(self, left: int, right: int, step: int) -> None:
        """Ask for a ``picture`` of these columns."""

        def read(sheet: Sheet) -> None:
            first, end = max(left, 0), min(right, sheet.width)
            if first < end:
                self.post(PictureRead(*reduced_picture(sheet, first, end, step)))

        self.submit(partial(self._with_sheet, read), replaces="picture")

    def photograph(self, area: Area, path: Path) -> None:
        """Ask for a figure of this part, which is to be saved under that name."""

        def read(sheet: Sheet) -> None:
            trace = self.state.result.trace if self.state.result else None
            self.post(PhotographRead(roll_photograph(sheet, trace, area), path))

        self.submit(partial(self._with_sheet, read))

    def scan(self, which: str) -> None:
        self._cancel.clear()
        self.submit(partial(self._scan, which))

    def goes_on(self, scanner: Scanner, scanned: int) -> bool:
        """The paper must be moved between tiles, so each takes a press of the button."""
        if not scanned:
            self.post(StageBegun(f"Waiting for a scan: {scanner.description}"))
        return not scanned

    def accepts(self, path: Path, check: TileCheck) -> bool:
        """The user may add a doubted tile afterwards."""
        self.post(TileChecked(path, not check.problems, describe_check(check)))
        return not check.problems

    def failed(self, error: FtirlabError) -> None:
        raise error

    def cancel_scan(self) -> None:
        self._cancel.set()

    def export(self) -> None:
        self.submit(self._export)

    def close(self) -> None:
        self._cancel.set()
        self.submit(self._open.close)
        super().close()

    def _adopt(self, project: RollProject) -> None:
        project.save(self.folder)
        self.project, self._has_changed = project, True
        self.post(ProjectChanged())
        self.submit(self._digitize, replaces="digitize")

    def _digitize(self) -> None:
        project, sheet = self.project, None
        try:
            sheet = self._digitizer.sheet(project)
            result = self._digitizer.run(project)
            self.state = StationState(project, result.sheet, result, result.failure)
        except Exception as error:
            self.state = StationState(project, sheet, problem=explain(error))
        else:
            with self._editing:
                if project is self.project and result.project != project:
                    self._adopt(result.project)
        self.post(StateChanged())
        if project is self.project:  # otherwise a newer one is waiting
            self._keep_results_current()

    def _keep_results_current(self) -> None:
        """Only looking at a project rewrites nothing, and no spectrum gives way to a failure."""
        result = self.state.result
        try:
            if self._has_changed and result and result.axis and doubt_about_results(self.folder):
                export_roll(result, self.folder)
        finally:
            self._check_results()

    def _check_results(self) -> None:
        doubt = doubt_about_results(self.folder)
        exist = (self.folder / SPECTRUM).exists()
        self.post(ResultsChecked(exist, doubt.for_the_window() if doubt else None))

    def _with_sheet(self, work: Callable[[Sheet], None]) -> None:
        if self.state.sheet:
            work(self.state.sheet)

    def _pick_ink(self, column: int, row: int, sheet: Sheet) -> None:
        """The pixels nearby that are least like the paper."""
        if not (0 <= column < sheet.width and 0 <= row < sheet.height):
            raise InputError("Click on the pen's line to pick its colour.")
        strip = sheet.read(max(column - _PICK_RADIUS, 0), min(column + _PICK_RADIUS, sheet.width))
        near: Array = strip[max(row - _PICK_RADIUS, 0) : row + _PICK_RADIUS].reshape(-1, 3)
        unlike = np.linalg.norm(near - np.median(strip, axis=(0, 1)), axis=1)
        ink = np.median(near[unlike >= np.quantile(unlike, 0.8)], axis=0)
        self.change(ink=ink.astype(int).tolist())

    def _scan(self, which: str) -> None:
        try:
            if which not in self._scanners:
                self._scanners[which] = self._open.enter_context(scanner_for(which, self))
            if self._scanners[which].tiles_left == 0:
                self.post(Remarked("The roll is scanned to its end."))
            with suppress(Aborted):
                scan_tiles(self._scanners[which], self, self._cancel)
        finally:
            self.post(ScanEnded())

    def _export(self) -> None:
        if (result := self.state.result) is None:
            raise InputError(self.state.problem)
        warnings = export_roll(result, self.folder)["warnings"][len(result.warnings) :]
        what = "the spectrum" if result.axis else "only the trace, which has no axis yet,"
        folder = folder_for_trace(result, self.folder)
        self._check_results()
        self.post(Remarked(" ".join([f"Exported {what} to {folder}.", *warnings])))


def _distance(key: str, item: Sequence[float], column: float, row: float) -> float:
    """From an edit to a click."""
    if key == "points":
        return math.dist(item, (column, row))
    if len(item) != 4:
        return abs(item[0] - column)
    nearest = np.clip((column, row), *np.sort([item[:2], item[2:]], axis=0))
    return math.dist(nearest, (column, row))
