"""From tiles to one picture of the paper, and the shape of that paper."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ftirlab.core.frame import TILE, Frame, FrameHeading, ScannedTile
from ftirlab.pipeline.stage import Stage, StageSettings
from ftirlab.rolls.project_keys import SheetKeys, StraighteningKeys
from ftirlab.rolls.sheet import FlippedSheet
from ftirlab.rolls.stitch import open_roll
from ftirlab.rolls.straighten import PaperShape, survey_paper


def tile_frames(paths: Sequence[Path]) -> list[Frame[ScannedTile]]:
    """The images of one roll, in scanning order."""
    return [
        Frame(
            ScannedTile(path, index == len(paths) - 1), f"tile {index + 1}", scene=TILE, index=index
        )
        for index, path in enumerate(paths)
    ]


class StitchStage(Stage[StageSettings]):
    """Gives ``tiles``, the images so far, and with the last of them the ``roll``."""

    name, title, order = "stitch", "Stitching", 10
    reads = ("tiles",)

    def __init__(self, settings: StageSettings) -> None:
        super().__init__(settings)
        self._open = ExitStack()

    def needs(self, frame: FrameHeading, earlier: Sequence[FrameHeading]) -> list[FrameHeading]:
        before = (TILE, frame.index - 1)
        return [each for each in earlier if (each.scene, each.index) == before][:1]

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if not isinstance(tile := products["data"], ScannedTile):
            return {}
        tiles = (*(path for each in products["_needed"] for path in each["tiles"]), tile.path)
        if not tile.is_last:
            return {"tiles": tiles}
        self.announce("Stitching")
        self.close()  # there may be room for only one roll
        return {"tiles": tiles, "roll": self._open.enter_context(open_roll(tiles))}

    def close(self) -> None:
        self._open.close()


class SheetSettings(SheetKeys, StageSettings):
    pass


class SheetStage(Stage[SheetSettings]):
    """Gives the ``sheet``: the picture that all columns and rows count in."""

    name, title, order = "sheet", "Paper", 20
    settings_model = SheetSettings
    reads = ("roll",)

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "roll" not in products:
            return {}
        roll = products["roll"]
        return {"sheet": FlippedSheet(roll) if self.settings.upside_down else roll}


class StraighteningSettings(StraighteningKeys, StageSettings):
    pass


class StraighteningStage(Stage[StraighteningSettings]):
    """Gives the ``paper``, which takes pixels of the sheet to where they lie on flat paper."""

    name, title, order = "straighten", "Straightening", 35
    settings_model = StraighteningSettings
    reads = ("sheet", "found_trace")

    def process(self, frame: Frame, products: Mapping[str, Any]) -> dict[str, Any]:
        if "sheet" not in products:
            return {}
        if not self.settings.straighten:
            return {"paper": PaperShape()}
        self.announce("Measuring the ruling")
        return {"paper": survey_paper(products["sheet"], products.get("found_trace"))}
