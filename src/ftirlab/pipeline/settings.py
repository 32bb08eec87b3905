"""The stages that are installed, and the settings of all of them together."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ftirlab.core.errors import InputError
from ftirlab.core.plugins import load_plugin, registered
from ftirlab.core.settings import suggest, validate
from ftirlab.pipeline.stage import Stage

AnalysisSettings: TypeAlias = Mapping[str, Mapping[str, Any]]
"""For each stage's name, the settings that differ from its defaults. None restores one."""

StageClasses: TypeAlias = Mapping[str, type[Stage[Any]]]
"""By name, in the order in which they run."""

# The entry point's name tells the two kinds apart, so that a bench need not import the digitizer.
_OF_ROLLS = "roll."


def stage_classes() -> dict[str, type[Stage[Any]]]:
    """Those for interferograms and spectra."""
    return _loaded(name for name in registered("stages") if not name.startswith(_OF_ROLLS))


def roll_stage_classes() -> dict[str, type[Stage[Any]]]:
    """Those for the tiles of a paper roll."""
    return _loaded(name for name in registered("stages") if name.startswith(_OF_ROLLS))


def _loaded(entry_points: Iterable[str]) -> dict[str, type[Stage[Any]]]:
    classes = [load_plugin("stages", name) for name in entry_points]
    return {stage.name: stage for stage in sorted(classes, key=lambda stage: stage.order)}


def merge_settings(*layers: AnalysisSettings) -> dict[str, dict[str, Any]]:
    """Later layers win, key by key."""
    merged: dict[str, dict[str, Any]] = {}
    for layer in layers:
        for name, table in layer.items():
            merged.setdefault(name, {}).update(table)
    return merged


def checked_settings(
    settings: AnalysisSettings, source: str, folder: Path, classes: StageClasses | None = None
) -> AnalysisSettings:
    """The same keys, validated, and with paths that no longer depend on their file's folder."""
    classes = classes or stage_classes()
    checked = {}
    for name, table in settings.items():
        if name not in classes:
            raise InputError(f"{source}: there is no stage '{name}'. {suggest(name, [*classes])}")
        model = validate(
            classes[name].settings_model, stated_keys(table), f"{source}: {name}", folder
        )
        checked[name] = dict.fromkeys(table) | model.model_dump(mode="json", exclude_unset=True)
    return checked


def stated_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}
