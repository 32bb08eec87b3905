"""From the picture to the height of the pen above zero."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Advice, Notice
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.digitized import doubts_about_levels
from ftirlab.rolls.edits import corrected, segments_through, traced_by_hand
from ftirlab.rolls.on_flat_paper import found_zero, given_zero, with_level_shutter
from ftirlab.rolls.pen import ZeroLevel, column_mean, follow_pen
from ftirlab.rolls.project_keys import CorrectionKeys, LevelKeys, TraceKeys
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Trace

_BY_HAND = Advice(
    "To trace by hand, open the folder in the window, or give 'points' in roll.toml.",
    "To trace by hand, choose Trace, and click along the line.",
)
_ZERO_NOT_GIVEN = Notice(
    "The 100 % level is given, but the 0 % level was found unaided, and may not be the chart's.",
    "zero-in-doubt",
    "roll",
    Advice("Give it with --zero-row.", "Choose Zero, and click on it."),
)


class TraceSettings(TraceKeys, StageSettings):
    pass


class TraceStage(Stage[TraceSettings]):
    """Gives ``found_trace``, before any correction; or ``trace_refusal``, why there is none."""

    name, title, order = "trace", "Tracing", 30
    settings_model = TraceSettings
    reads = ("sheet",)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "sheet" not in products:
            return {}
        keys = self.settings
        if keys.method == "hand":
            return {}
        if keys.method == "column-mean" and (keys.ink or keys.masks):
            raise InputError("The column-mean method takes neither an ink colour nor masks.")
        self.announce("Following the pen")
        try:
            return {"found_trace": self._trace(products["sheet"])}
        except InputError as refusal:
            return {"trace_refusal": str(refusal)}

    def _trace(self, sheet: Sheet) -> Trace:
        keys = self.settings
        if keys.method == "path":
            return follow_pen(
                sheet, ink=keys.ink, masks=keys.masks, remove_upticks=keys.remove_upticks
            )
        return column_mean(sheet)


class CorrectionSettings(CorrectionKeys, StageSettings):
    pass


class CorrectionStage(Stage[CorrectionSettings]):
    """Gives the ``trace``. Where none was found, what was drawn by hand stands alone."""

    name, title, order = "corrections", "Corrections", 40
    settings_model = CorrectionSettings
    reads = ("sheet", "paper", "found_trace", "trace_refusal")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "sheet" not in products:
            return {}
        drawn = (*segments_through(self.settings.points), *self.settings.corrections)
        if "found_trace" in products:
            trace = corrected(products["found_trace"], drawn, products["sheet"])
            return {"trace": with_level_shutter(trace, products["paper"])}
        refusal = products.get("trace_refusal")
        if not drawn:
            raise InputError(refusal or "Nothing is traced yet.", advice=_BY_HAND)
        trace = traced_by_hand(drawn, products["sheet"])
        if refusal:
            reason = Notice(f"The tracer found no trace. {refusal}", "tracer-refused", "roll")
            trace = replace(trace, warnings=(*trace.warnings, reason))
        return {"trace": with_level_shutter(trace, products["paper"])}


class LevelSettings(LevelKeys, StageSettings):
    pass


class LevelStage(Stage[LevelSettings]):
    """Gives the ``zero`` level."""

    name, title, order = "levels", "Levels", 50
    settings_model = LevelSettings
    reads = ("sheet", "trace", "paper")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "trace" not in products:
            return {}
        self.announce("Finding zero")
        zero = self._zero(products)
        if (full_row := self.settings.full_row) is not None:
            unaided = () if self.settings.zero_row is not None else (_ZERO_NOT_GIVEN,)
            zero = replace(zero, full_row=full_row, warnings=(*zero.warnings, *unaided))
        doubts = doubts_about_levels(products["trace"], zero)
        return {"zero": replace(zero, warnings=(*zero.warnings, *doubts))}

    def _zero(self, products: Mapping[str, Any]) -> ZeroLevel:
        trace, row = products["trace"], self.settings.zero_row
        if row is None:
            return found_zero(trace, products["sheet"], products["paper"])
        return given_zero(trace, row, products["paper"])
