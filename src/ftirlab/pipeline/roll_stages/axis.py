"""From columns to wavenumbers."""

from collections.abc import Mapping
from typing import Any

from ftirlab.core.frame import Frame
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.axis import Axis, NoMatchError, calibrate_axis
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.project_keys import AxisKeys, ReferenceKeys
from ftirlab.rolls.references import fallback_references, load_reference
from ftirlab.rolls.trace import Flag


class ReferenceSettings(ReferenceKeys, StageSettings):
    pass


class ReferenceStage(Stage[ReferenceSettings]):
    """Gives the ``reference``, and the settings that it was made for, once there is a range."""

    name, title, order = "reference", "Reference", 60
    settings_model = ReferenceSettings
    reads = ("roll",)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        keys = self.settings
        if "roll" not in products or keys.range is None:
            return {}
        self.announce("Preparing the reference")
        reference = load_reference(keys.reference, *keys.range, keys.resolution)
        return {"reference": reference, "_reference_keys": keys}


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
        if "reference" not in products:
            return {"axis_failure": "Give the roll's rough range, like 2885:2928."}
        self.announce("Calibrating")
        try:
            return {"axis": self._matched(products)}
        except NoMatchError as error:
            return {"axis_failure": str(error)}

    def _matched(self, products: Mapping[str, Any]) -> Axis:
        trace = products["trace"]
        keys: ReferenceKeys = products["_reference_keys"]
        assert keys.range
        return calibrate_axis(
            trace.column,
            normalized(trace, products["zero"])[0],
            keys.range,
            products["reference"],
            usable=trace.flag != Flag.BRIDGED,
            model=self.settings.axis,
            pairs=self.settings.pairs,
            fallbacks=fallback_references(keys.reference, *keys.range, keys.resolution),
        )
