"""From columns to wavenumbers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ftirlab.core.errors import InputError
from ftirlab.core.frame import Frame
from ftirlab.core.notice import Notice
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.axis import Axis, NoMatchError
from ftirlab.rolls.calibration import Matcher, first_reference
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.on_flat_paper import FlatColumns, axis_from_ticks
from ftirlab.rolls.project_keys import AxisKeys, ReferenceKeys
from ftirlab.rolls.references import NotCoveredError

_PAIRS_UNUSED = Notice(
    "The picked pairs are not used, since the printed ticks give the axis.", "pairs-unused", "roll"
)


class ReferenceSettings(ReferenceKeys, StageSettings):
    pass


class ReferenceStage(Stage[ReferenceSettings]):
    """Gives the ``reference``, if there is one for the range, and its own settings."""

    name, title, order = "reference", "Reference", 60
    settings_model = ReferenceSettings
    reads = ("roll",)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        keys = self.settings
        if "roll" not in products:
            return {}
        if keys.range:
            self.announce("Preparing the reference")
            with suppress(NotCoveredError):  # ticks and pairs can do without; else the axis says so
                return {"reference": first_reference(keys, keys.range), "_reference_keys": keys}
        return {"_reference_keys": keys}


class AxisSettings(AxisKeys, StageSettings):
    pass


class AxisStage(Stage[AxisSettings]):
    """Gives the ``axis``; or ``axis_failure``, which says why there is none."""

    name, title, order = "axis", "Axis", 70
    settings_model = AxisSettings
    reads = ("trace", "zero", "reference", "_reference_keys")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "zero" not in products:
            return {}
        self.announce("Calibrating")
        try:
            return {"axis": self._axis(products)}
        except NoMatchError as error:
            return {"axis_failure": str(error)}

    def _axis(self, products: Mapping[str, Any]) -> Axis:
        trace, zero, keys = products["trace"], products["zero"], self.settings
        if keys.ticks:
            try:
                axis = axis_from_ticks(trace, zero, keys)
            except InputError as error:  # the trace is still good, and helps to check the ticks
                raise NoMatchError(str(error)) from error
            return replace(axis, warnings=(*axis.warnings, _PAIRS_UNUSED)) if keys.pairs else axis
        flat = FlatColumns(trace, zero.paper)
        reference_keys = products.get("_reference_keys") or ReferenceKeys()
        pairs = flat.pairs(keys.pairs)
        matcher = Matcher(reference_keys, keys.axis, pairs, products.get("reference"))
        return flat.on_sheet(matcher.axis(flat.position, normalized(trace, zero)[0], trace.usable))
