"""What the commands for surfaces share: a sky, and files of which one may fail alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import click

from ftirlab.cli.output import Output
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice

T = TypeVar("T")


def check_the_sky(options: Mapping[str, Any]) -> None:
    if options["sky"] and options["surroundings"]:
        raise InputError("Give --surroundings or --sky, not both.")
    describes_a_plate = options["plate_temperature"] or options["plate_emissivity"] is not None
    if describes_a_plate and not options["sky"]:
        raise InputError("--plate-temperature and --plate-emissivity describe a --sky. Give one.")


@dataclass
class EachFile(Generic[T]):
    """The results of the files that have one, and the errors of the rest."""

    output: Output
    results: list[tuple[Path, T]] = field(default_factory=list)
    _errors: list[tuple[Path, InputError]] = field(default_factory=list)

    def analyse(self, paths: Sequence[Path], function: Callable[[Path], T]) -> None:
        for path in self.output.progress(paths, "Fitting"):
            try:
                self.results.append((path, function(path)))
            except InputError as error:
                if len(paths) == 1:
                    raise
                self._errors.append((path, error))

    def finish(self, document: Mapping[str, Any], warnings: Iterable[str]) -> None:
        """Prints the document, and then fails if any file did."""
        source = click.get_current_context().command.name or ""
        failures = [{"file": path, "error": str(error)} for path, error in self._errors]
        texts = [str(e) if path.name in str(e) else f"{path}: {e}" for path, e in self._errors]
        not_fitted = [Notice(text, code="not-fitted", source=source) for text in texts]
        self.output.finish({**document, "failures": failures}, [*warnings, *not_fitted])
        if failures:
            count = len(failures) + len(self.results)
            raise click.ClickException(f"{len(failures)} of {count} files could not be fitted.")
