"""The digitizer's stages: stitch, trace, correct, zero, calibrate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self, TypeVar

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.rolls.axis import Axis, NoMatchError, calibrate_axis
from ftirlab.rolls.digitized import Digitized, normalized
from ftirlab.rolls.edits import corrected
from ftirlab.rolls.pen import ZeroLevel, column_mean, find_zero, follow_pen
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import fallback_references, load_reference
from ftirlab.rolls.sheet import FlippedSheet, Sheet
from ftirlab.rolls.stitch import Roll, open_roll
from ftirlab.rolls.trace import Flag, Trace

T = TypeVar("T")

# The keys of a project that each stage depends on.
_STITCH = ("tiles",)
_TRACE = (*_STITCH, "upside_down", "method", "ink", "masks", "remove_upticks")
_ZERO = (*_TRACE, "corrections", "zero_row")
_REFERENCE = ("reference", "range", "resolution")
_AXIS = (*_ZERO, *_REFERENCE, "axis", "pairs")


class Digitizer:
    """Runs a project through the stages, and again through those that a change concerns."""

    def __init__(self, announce: Callable[[str], object] = lambda text: None) -> None:
        self._announce = announce
        self._done: dict[str, tuple[list[Any], Any]] = {}
        self._roll: Roll | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._roll:
            self._roll.close()
        self._roll, self._done = None, {}

    def sheet(self, project: RollProject) -> Sheet:
        roll = self._stage("Stitching", project, _STITCH, lambda: self._stitch(project))
        return FlippedSheet(roll) if project.upside_down else roll

    def run(self, project: RollProject) -> Digitized:
        """The result's own ``project`` says whether the roll turned out to lie upside down."""
        result = self._run(project)
        if result.axis is None and self._matches_inverted(result):
            turned = self._run(project.changed(upside_down=not project.upside_down))
            return turned if turned.axis else result
        return result

    def _run(self, given: RollProject) -> Digitized:
        sheet, project = self.sheet(given), given
        warnings = list(self._roll.warnings if self._roll else ())
        if given.is_edited and given.edited_on not in (None, (sheet.width, sheet.height)):
            project = given.without_edits()
            warnings.append(
                Notice(
                    "The manual edits are not applied: they were made before the tiles changed, "
                    "and would land in the wrong places. Clear them, or restore the tiles.",
                    code="edits-not-applied",
                    source="roll",
                )
            )
        found = self._stage("Following the pen", project, _TRACE, lambda: _trace(project, sheet))
        trace = corrected(found, project.corrections)
        zero = self._stage("Finding zero", project, _ZERO, lambda: _zero(project, trace, sheet))
        warnings += (*trace.warnings, *zero.warnings)
        result = Digitized(given, sheet, trace, zero, warnings=tuple(warnings))
        if (band := project.range) is None:
            return replace(result, failure="Give the roll's rough range, like 2885:2928.")
        reference = self._stage(
            "Preparing the reference",
            project,
            _REFERENCE,
            lambda: load_reference(project.reference, *band, project.resolution),
        )
        try:
            axis = self._stage(
                "Calibrating", project, _AXIS, lambda: _axis(project, trace, zero, reference)
            )
        except NoMatchError as error:
            return replace(result, reference=reference, failure=str(error))
        warnings += (*reference.warnings, *axis.warnings)
        return replace(result, reference=reference, axis=axis, warnings=tuple(warnings))

    def _matches_inverted(self, result: Digitized) -> bool:
        project, trace = result.project, result.trace
        if project.is_edited or not (project.range and result.reference):
            return False
        try:
            calibrate_axis(
                trace.column, trace.row - trace.row.min(), project.range, result.reference
            )
        except NoMatchError:
            return False
        return True

    def _stitch(self, project: RollProject) -> Roll:
        if not project.tiles:
            raise InputError("The project has no tiles yet. Scan or add one.")
        self.close()
        self._roll = open_roll(project.tiles)
        return self._roll

    def _stage(
        self, title: str, project: RollProject, keys: tuple[str, ...], work: Callable[[], T]
    ) -> T:
        inputs = [getattr(project, key) for key in keys]
        if title not in self._done or self._done[title][0] != inputs:
            self._announce(title)
            product = work()
            self._done[title] = inputs, product
        kept: T = self._done[title][1]
        return kept


def _trace(project: RollProject, sheet: Sheet) -> Trace:
    if project.method == "path":
        return follow_pen(
            sheet, ink=project.ink, masks=project.masks, remove_upticks=project.remove_upticks
        )
    if project.ink or project.masks:
        raise InputError("The column-mean method takes neither an ink colour nor masks.")
    return column_mean(sheet)


def _zero(project: RollProject, trace: Trace, sheet: Sheet) -> ZeroLevel:
    if project.zero_row is None:
        return find_zero(trace, sheet)
    return ZeroLevel(project.zero_row, trace.pen_width / 2, "set by hand", ())


def _axis(project: RollProject, trace: Trace, zero: ZeroLevel, reference: Spectrum) -> Axis:
    assert project.range
    return calibrate_axis(
        trace.column,
        normalized(trace, zero)[0],
        project.range,
        reference,
        usable=trace.flag != Flag.BRIDGED,
        model=project.axis,
        pairs=project.pairs,
        fallbacks=fallback_references(project.reference, *project.range, project.resolution),
    )
