"""How every command prints, and how it fails."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ftirlab.cli.arguments import files_guarded
from ftirlab.core.errors import FtirlabError
from ftirlab.core.json_text import to_json
from ftirlab.core.names import readable
from ftirlab.core.notice import Notice, notices, warnings_to_json

if TYPE_CHECKING:
    from ftirlab.core.report_parts import ResultLine

T = TypeVar("T")


class Output:
    """With ``as_json``, standard output holds JSON and nothing else."""

    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self._warned: dict[str, None] = {}
        self._about_files: list[Notice] = []

    def say(self, text: str = "") -> None:
        if not self.as_json:
            click.echo(readable(text))

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if self.as_json or sys.stdout is None:
            return
        from rich import box
        from rich.console import Console
        from rich.table import Column, Table
        from rich.text import Text

        columns = [Column(heading, overflow="fold") for heading in headings]
        table = Table(*columns, box=box.SIMPLE_HEAD, show_header=any(headings), show_edge=False)
        for row in rows:
            table.add_row(*(Text(readable(str(cell))) for cell in row))
        Console(width=None if sys.stdout.isatty() else 400).print(table)

    def warn(self, warnings: Iterable[str]) -> None:
        for text in warnings:
            if text not in self._warned:
                if len(self._warned) > 1000:
                    self._warned.clear()
                self._warned[text] = None
                click.secho(f"Warning: {readable(text)}", err=True, fg="yellow")

    def tell_of_file(self, notice: Notice) -> None:
        """It also joins the warnings of the command's document, or of its last event."""
        self._about_files.append(notice)
        self.warn([notice])

    def last_event(self, event: Mapping[str, Any], warnings: Iterable[str] = ()) -> None:
        self.event({**event, **warnings_to_json([*warnings, *self._about_files])})

    def event(self, event: Mapping[str, Any]) -> None:
        """One line of JSON Lines."""
        if self.as_json:
            click.echo(to_json(event))

    def finish(self, document: Mapping[str, Any], warnings: Iterable[str] = ()) -> None:
        unique = notices([*warnings, *self._about_files])
        self.warn(unique)
        if self.as_json:
            click.echo(to_json({**document, **warnings_to_json(unique)}, indent=2))

    def progress(self, items: Sequence[T], description: str) -> Iterable[T]:
        if not (sys.stderr and sys.stderr.isatty()):
            return items
        from rich.console import Console
        from rich.progress import track

        return track(items, description, console=Console(stderr=True), transient=True)

    def results(self, lines: "Sequence[ResultLine]") -> None:
        from ftirlab.core.report_parts import results_table

        if lines:
            table = results_table(lines)
            self.table(table.headings, table.rows)


def reporting(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command ``--json`` and an `Output`, guard its files, and word its errors plainly."""

    @click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
    @functools.wraps(function)
    def wrapper(as_json: bool, **arguments: Any) -> None:
        output = Output(as_json)
        try:
            with files_guarded(click.get_current_context(), output.tell_of_file):
                function(output, **arguments)
        except (FtirlabError, OSError, MemoryError) as error:
            if os.environ.get("FTIRLAB_DEBUG") or isinstance(error, BrokenPipeError):
                raise
            message = str(error) or "There is not enough memory."
            output.event({"event": "error", "error": message})
            raise click.ClickException(readable(message)) from None
        except KeyboardInterrupt:
            click.echo("\nStopped.", err=True)
            sys.exit(130)

    return wrapper
