"""From the trace and its axis to a spectrum like any other."""

from collections.abc import Mapping
from typing import Any

from ftirlab.core.frame import Frame
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.digitized import as_spectrum, spectrum_columns


class SpectrumStage(Stage[StageSettings]):
    """Gives the ``signal``, under the name that it has on a bench."""

    name, title, order = "spectrum", "Spectrum", 80
    reads = ("sheet", "trace", "zero", "axis")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "axis" not in products:
            return {}
        columns = spectrum_columns(products["trace"], products["zero"], products["axis"])
        return {"signal": as_spectrum(columns, products["sheet"].name)}
