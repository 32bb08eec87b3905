"""From the picture to the height of the pen above zero."""

from collections.abc import Mapping
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.edits import corrected
from ftirlab.rolls.pen import ZeroLevel, column_mean, find_zero, follow_pen
from ftirlab.rolls.project_keys import CorrectionKeys, LevelKeys, TraceKeys
from ftirlab.rolls.sheet import Sheet
from ftirlab.rolls.trace import Trace


class TraceSettings(TraceKeys, StageSettings):
    pass


class TraceStage(Stage[TraceSettings]):
    """Gives ``found_trace``, which is before any correction by hand."""

    name, title, order = "trace", "Tracing", 30
    settings_model = TraceSettings
    reads = ("sheet",)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "sheet" not in products:
            return {}
        self.announce("Following the pen")
        return {"found_trace": self._trace(products["sheet"])}

    def _trace(self, sheet: Sheet) -> Trace:
        keys = self.settings
        if keys.method == "path":
            return follow_pen(
                sheet, ink=keys.ink, masks=keys.masks, remove_upticks=keys.remove_upticks
            )
        if keys.ink or keys.masks:
            raise InputError("The column-mean method takes neither an ink colour nor masks.")
        return column_mean(sheet)


class CorrectionSettings(CorrectionKeys, StageSettings):
    pass


class CorrectionStage(Stage[CorrectionSettings]):
    """Gives the ``trace``."""

    name, title, order = "corrections", "Corrections", 40
    settings_model = CorrectionSettings
    reads = ("found_trace",)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "found_trace" not in products:
            return {}
        return {"trace": corrected(products["found_trace"], self.settings.corrections)}


class LevelSettings(LevelKeys, StageSettings):
    pass


class LevelStage(Stage[LevelSettings]):
    """Gives the ``zero`` level."""

    name, title, order = "levels", "Levels", 50
    settings_model = LevelSettings
    reads = ("sheet", "trace")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "trace" not in products:
            return {}
        self.announce("Finding zero")
        trace, row = products["trace"], self.settings.zero_row
        if row is None:
            return {"zero": find_zero(trace, products["sheet"])}
        return {"zero": ZeroLevel(row, trace.pen_width / 2, "set by hand", ())}
