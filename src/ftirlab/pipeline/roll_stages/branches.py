"""Where the ink forks, the reference has a say once there is an axis."""

from collections.abc import Mapping
from typing import Any

from ftirlab.core.frame import Frame
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.on_flat_paper import zero_for_changed
from ftirlab.rolls.pen import guided_by


class BranchStage(Stage[StageSettings]):
    """Gives a new ``trace`` and ``zero``, if the reference prefers another branch somewhere.

    The axis stays as it is, so that it never rests on what the reference chose.
    """

    name, title, order = "branches", "Branches", 75
    reads = ("sheet", "trace", "zero", "axis", "reference")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        axis = products.get("axis")
        if axis is None or axis.reference is None or "reference" not in products:
            return {}
        trace, zero = products["trace"], products["zero"]
        guided = guided_by(products["reference"], trace, axis.wavenumber, zero.row)
        if guided is trace:
            return {}
        return {"trace": guided, "zero": zero_for_changed(guided, products["sheet"], zero)}
