"""Arguments that several commands share."""

import glob
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.writing import RESULT, guarded, require_replaceable

if TYPE_CHECKING:
    from ftirlab.analysis.calibration import Calibration
    from ftirlab.core.spectrum import Spectrum
    from ftirlab.pipeline.settings import AnalysisSettings

Function = TypeVar("Function", bound=Callable[..., Any])

FILE = click.Path(path_type=Path)
REPORT_FILES = ("report.html", "results.json", "results.csv", "trends.csv")


class Target(click.Path):
    """What a command writes: a file, or a folder with files of these ``names``."""

    def __init__(self, kind: str = RESULT, names: Sequence[str] | None = None) -> None:
        super().__init__(path_type=Path, file_okay=names is None)
        self.kind, self._names = kind, names

    def files(self, path: Path) -> list[Path]:
        return [path] if self._names is None else [path / name for name in self._names]


report_option = click.option(
    "--report", type=Target(names=REPORT_FILES), metavar="DIR", help="Also write a report here."
)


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


class _Duration(_Parsed):
    """A bare number is seconds, as in a file."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        with suppress(ValueError):
            value = float(value)
        return super().convert(value, param, ctx)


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
DURATION = _Duration("TIME", "parse_duration")
NUMBER = _Parsed("NUMBER", "parse_number")

calibration_option = click.option(
    "-c", "--calibration", type=FILE, metavar="CAL.h5", help="Needed unless the files are radiance."
)
settings_option = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="STAGE.KEY=VALUE",
    help="Change a setting, like temperature.range=850:1100 or cleaning.least_outlier=3.",
)


def options(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Several options as one decorator, in the order of the help."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def output_option(
    metavar: str, text: str, required: bool = True, *, kind: str = RESULT, names: Sequence[str] = ()
) -> Callable[[Function], Function]:
    """``-o``: a file of this ``kind``, or with the metavar DIR a folder with these ``names``."""
    target = Target(kind, names if metavar == "DIR" else None)
    return click.option(
        "-o", "--output", "target", type=target, metavar=metavar, required=required, help=text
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


def changes_by_stage(changes: Sequence[str], only: str | None = None) -> dict[str, dict[str, Any]]:
    """What ``--set`` gave. For a command that runs ``only`` one stage, its name may be left out."""
    example = "cleaning.least_outlier=3" if only else "temperature.range=850:1100"
    settings: dict[str, dict[str, Any]] = {}
    for change in changes:
        name, value = parse_assignment(change, example)
        stage, _, key = name.rpartition(".")
        stage = stage or only or ""
        if not stage or only not in (None, stage):
            raise InputError(f"--set {change}: write it like {example}.")
        settings.setdefault(stage, {})[key] = value
    return settings


def parse_changes(changes: Sequence[str]) -> "AnalysisSettings":
    from ftirlab.pipeline.settings import checked_settings

    return checked_settings(changes_by_stage(changes), "--set", Path())


def load_calibration(path: Path | None) -> "Calibration | None":
    from ftirlab.analysis.calibration import Calibration

    return Calibration.load(path) if path else None


def read_radiance(path: Path, calibration: "Calibration | None") -> "Spectrum":
    from ftirlab.formats import read_raw, read_spectrum

    if calibration is None:
        return read_spectrum(path)
    return calibration.apply(read_raw(path, spectrum=calibration.scan is None))


@contextmanager
def files_guarded(context: click.Context, tell: Callable[[Notice], object]) -> Iterator[None]:
    """Every path among a command's arguments is an input, unless its type is `Target`."""
    inputs, targets = [], []
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if not isinstance(parameter.type, Target):
            inputs += _paths_in(value) if "-o" not in parameter.opts else []
        elif value is not None:
            targets += [(path, parameter.type.kind) for path in parameter.type.files(value)]
    with guarded(inputs, tell):
        for path, kind in targets:
            require_replaceable(path, kind)
        yield


def _paths_in(value: object) -> list[Path]:
    if isinstance(value, tuple):
        return [path for each in value for path in _paths_in(each)]
    # Text may name a file too, as in 'procedure.toml' or 'hot.dpt=80C'.
    with suppress(InputError, OSError, ValueError):  # the command says what is wrong with its input
        if isinstance(value, Path | str):
            return expand([Path(value), Path(str(value).rpartition("=")[0] or value)])
    return []
