"""The products of slow stages, kept until what they were made from changes."""

from collections.abc import Mapping
from operator import is_
from typing import Any, NamedTuple

from ftirlab.core.frame import Frame
from ftirlab.pipeline.history import Context
from ftirlab.pipeline.stage import Stage, StageSettings


class _Made(NamedTuple):
    settings: StageSettings
    inputs: list[object]
    products: dict[str, Any]

    def holds_for(self, settings: StageSettings, inputs: list[object]) -> bool:
        """Products are frozen, so the same object means the same content."""
        same_inputs = len(inputs) == len(self.inputs) and all(map(is_, inputs, self.inputs))
        return same_inputs and settings == self.settings


class ReusedProducts:
    """Only for stages that say what they read, and only of the last frame of each label."""

    def __init__(self) -> None:
        self._made: dict[tuple[str, str, str], dict[str, _Made]] = {}

    def of(
        self, stage: Stage[Any], context: Context, frame: Frame, products: Mapping[str, Any]
    ) -> dict[str, Any]:
        """What `Stage.process` gives, which is called only if that may have changed."""
        if stage.reads is None:
            return stage.process(frame, products)
        sources = [products, *products["_needed"]]
        inputs = [frame, *(each.get(name) for each in sources for name in stage.reads)]
        made = self._made.setdefault(context.heading.identity, {})
        if stage.name not in made or not made[stage.name].holds_for(stage.settings, inputs):
            made.pop(stage.name, None)  # first, so that a failure leaves nothing outdated
            made[stage.name] = _Made(stage.settings, inputs, stage.process(frame, products))
        return made[stage.name].products

    def forget(self, identity: tuple[str, str, str]) -> None:
        self._made.pop(identity, None)
