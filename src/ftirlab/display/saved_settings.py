"""The analysis settings as a file of their own, with the same tables as a bench file has."""

from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from ftirlab.core.errors import InputError
from ftirlab.core.settings import Settings, load
from ftirlab.core.writing import write_bytes
from ftirlab.pipeline.settings import AnalysisSettings, checked_settings, stage_classes

_FORMAT = 1


class _SettingsFile(Settings):
    """The other keys are those of a bench file, a procedure or a guide."""

    model_config = ConfigDict(extra="ignore")

    settings_format: int = _FORMAT
    analysis: dict[str, dict[str, Any]] | None = None


def save_settings(path: Path, settings: AnalysisSettings) -> None:
    """Defaults too, so that the file means the same if those ever change."""
    import tomli_w

    text = tomli_w.dumps({"settings_format": _FORMAT, "analysis": dict(settings)})
    # It may well be the file that was loaded, and so counts as an input.
    write_bytes(path, text.encode(errors="replace"), "settings", updating=True)


def changes_to_load(path: Path, current: AnalysisSettings) -> dict[str, dict[str, Any]]:
    """What turns the current settings into the file's. A key that it lacks gets its default."""
    file = load(_SettingsFile, path)
    if file.settings_format > _FORMAT:
        raise InputError(f"{path} was saved by a newer ftirlab. Update this one to load it.")
    if file.analysis is None:
        raise InputError(f"{path} holds no settings: it has no table like [analysis.gas].")
    stated = checked_settings(file.analysis, f"{path}: analysis", path.parent)
    changes = {}
    for name, stage in stage_classes().items():
        wanted = stage.settings_model.model_validate(stated.get(name, {})).to_json()
        now = current.get(name, {})
        if keys := [key for key in now.keys() | wanted.keys() if now.get(key) != wanted.get(key)]:
            changes[name] = {key: wanted.get(key) for key in sorted(keys)}
    return changes
