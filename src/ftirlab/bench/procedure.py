"""Procedure files: TOML with a list of steps, or Python with a function ``procedure(lab)``."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ftirlab.bench.session import Session
from ftirlab.bench.sleeping import procedure_builtins
from ftirlab.bench.steps import Step
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.names import PathLike
from ftirlab.core.settings import Settings, load
from ftirlab.core.shipped import locate
from ftirlab.pipeline.settings import AnalysisSettings, checked_settings


class ProcedureFile(Settings):
    name: str = ""
    description: str = ""
    steps: Annotated[tuple[Step, ...], Field(min_length=1)]
    analysis: dict[str, dict[str, Any]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Procedure:
    """``text`` is the file as written, which is recorded with each run."""

    name: str
    path: Path
    text: str
    analysis: AnalysisSettings
    carry_out: Callable[[Session], None]

    @classmethod
    def load(cls, name: PathLike) -> "Procedure":
        """From a file, or the name of a shipped procedure."""
        path = locate("procedures", name)
        text = read_text(path)
        if path.suffix.lower() == ".py":
            return _from_python(path, text)
        file = load(ProcedureFile, path)
        analysis = checked_settings(file.analysis, f"{path}: analysis", path.parent)
        return cls(file.name or path.stem, path, text, analysis, lambda lab: lab.run(file.steps))


def _from_python(path: Path, text: str) -> Procedure:
    names: dict[str, Any] = {
        "__name__": path.stem,
        "__file__": str(path),
        "__builtins__": procedure_builtins(),
    }
    _in_user_code(path, lambda: exec(compile(text, path, "exec"), names))
    if not callable(names.get("procedure")):
        raise InputError(f"{path} must define a function 'procedure(lab)'.")
    analysis = checked_settings(names.get("ANALYSIS", {}), f"{path}: ANALYSIS", path.parent)

    def carry_out(lab: Session) -> None:
        _in_user_code(path, lambda: names["procedure"](lab))

    return Procedure(path.stem, path, text, analysis, carry_out)


def _in_user_code(path: Path, call: Callable[[], object]) -> None:
    """Turn a mistake in the user's file into a message with its line."""
    try:
        call()
    except FtirlabError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        raise InputError(f"{path}: line {line}: {type(error).__name__}: {error}") from error
