"""Arguments that several commands share."""

import glob
import tomllib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ftirlab.core.errors import InputError

if TYPE_CHECKING:
    from ftirlab.analysis.calibration import Calibration
    from ftirlab.core.spectrum import Spectrum
    from ftirlab.pipeline.pipeline import AnalysisSettings

Function = TypeVar("Function", bound=Callable[..., Any])

FILE = click.Path(path_type=Path)
FOLDER = click.Path(path_type=Path, file_okay=False)


class _Parsed(click.ParamType[Any]):
    """Parsed by a function of ``ftirlab.core.quantities``."""

    def __init__(self, name: str, parser: str) -> None:
        self.name, self._parser = name, parser

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from ftirlab.core import quantities

        try:
            return getattr(quantities, self._parser)(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


class _OneFile(click.Path):
    """An input, which a wildcard may name if it matches nothing else."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return expand_to_one(Path(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


ONE_FILE = _OneFile()
RANGE = _Parsed("LO:HI", "parse_band")
TEMPERATURE = _Parsed("TEMP", "parse_temperature")
NUMBER = _Parsed("NUMBER", "parse_number")

calibration_option = click.option(
    "-c", "--calibration", type=FILE, metavar="CAL.h5", help="Needed unless the files are radiance."
)
settings_option = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="STAGE.KEY=VALUE",
    help="Change a setting of the analysis, like temperature.range=850:1100.",
)


def options(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Several options as one decorator, in the order of the help."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def output_option(metavar: str, text: str, required: bool = True) -> Callable[[Function], Function]:
    kind = FOLDER if metavar == "DIR" else FILE
    return click.option(
        "-o", "--output", "target", type=kind, metavar=metavar, required=required, help=text
    )


reading_options = options(
    click.option("--block", metavar="NAME", help="As 'info' lists. Default: the most processed."),
    click.option("--axis", type=click.Choice(["cm-1", "um", "nm"]), help="The unit of the axis."),
    click.option("--unit", help="Of the values, like absorbance, %T or 'W/(cm2 sr cm-1)'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark in text."),
    click.option("--encoding", metavar="NAME", help="Of text, like cp1251."),
    click.option("--step", type=NUMBER, metavar="CM", help="Between an interferogram's samples."),
)


def given(**values: Any) -> dict[str, Any]:
    """The options that the user gave, so that defaults live in one place."""
    return {name: value for name, value in values.items() if value not in (None, ())}


def expand(patterns: Iterable[Path]) -> list[Path]:
    """Wildcards, which Windows shells pass on as they are."""
    paths = []
    for pattern in patterns:
        if pattern.exists() or not any(mark in str(pattern) for mark in "*?["):
            paths.append(pattern)
            continue
        # Brackets in the folder's own name are no wildcard.
        parent = glob.escape(str(pattern.parent)) if pattern.parent.is_dir() else pattern.parent
        matches = sorted(map(Path, glob.glob(str(Path(parent, pattern.name)))))  # noqa: PTH207
        if not (files := [path for path in matches if path.is_file()]):
            raise InputError(f"No file matches {pattern}.")
        paths += files
    return paths


def expand_to_one(pattern: Path) -> Path:
    path, *others = expand([pattern])
    if others:
        raise InputError(f"{len(others) + 1} files match {pattern}, and one is needed.")
    return path


def protect(target: Path, sources: Iterable[Path | None] = (), kind: str | None = None) -> None:
    """Results may replace older results, but never an input, a run or a measurement.

    Of our stored files, only one of this ``kind`` is replaced.
    """
    from ftirlab.core.stored import stored_kind
    from ftirlab.formats import is_foreign_measurement

    if not target.is_file() or not target.stat().st_size:
        return
    if any(source and source.exists() and target.samefile(source) for source in sources):
        what = "is also an input"
    elif (found := stored_kind(target)) not in (None, kind):
        what = f"is a {found}"
    elif is_foreign_measurement(target):
        what = "holds a measurement"
    else:
        return
    raise InputError(f"{target} {what}, and is never overwritten. Choose another name.")


def parse_assignment(change: str, example: str, flag: str = "--set") -> tuple[str, Any]:
    """KEY=VALUE, with the value as in TOML or as bare text. ``default`` is None."""
    name, equals, text = change.partition("=")
    if not equals:
        raise InputError(f"{flag} {change}: write it like {example}.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    return name.strip(), None if value == "default" else value


def parse_changes(changes: Sequence[str]) -> "AnalysisSettings":
    from ftirlab.pipeline.pipeline import checked_settings

    settings: dict[str, dict[str, Any]] = {}
    for change in changes:
        name, value = parse_assignment(change, example := "temperature.range=850:1100")
        stage, dot, key = name.partition(".")
        if not dot:
            raise InputError(f"--set {change}: write it like {example}.")
        settings.setdefault(stage, {})[key] = value
    return checked_settings(settings, "--set", Path())


def load_calibration(path: Path | None) -> "Calibration | None":
    from ftirlab.analysis.calibration import Calibration

    return Calibration.load(path) if path else None


def read_radiance(path: Path, calibration: "Calibration | None") -> "Spectrum":
    from ftirlab.formats import read_raw, read_spectrum

    if calibration is None:
        return read_spectrum(path)
    return calibration.apply(read_raw(path, spectrum=calibration.scan is None))
