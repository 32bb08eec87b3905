"""Options that give an axis by hand, or add to its reference."""

from pathlib import Path

import click

from ftirlab.cli.arguments import FILE, NUMBER, expand, options
from ftirlab.core.errors import InputError


def _tied_numbers(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[float, float]] | None:
    """The word ``none`` clears those that a project has stored."""
    from ftirlab.core.quantities import parse_number

    if [text.lower() for text in texts] == ["none"]:
        return []
    tied = []
    for text in texts:
        place, equals, value = text.replace(":", "=").partition("=")
        try:
            if not equals:
                raise InputError(f"Write '{text}' as {parameter.metavar}, like 4642=2905.7.")
            tied.append((parse_number(place), parse_number(value)))
        except InputError as error:
            raise click.BadParameter(str(error), context, parameter) from None
    return tied or None


def _line_lists(
    context: click.Context, parameter: click.Parameter, paths: tuple[Path, ...]
) -> tuple[Path, ...]:
    if not paths:
        return ()
    from ftirlab.references.cache import file_or_cached

    try:
        return tuple(file_or_cached(path).absolute() for path in expand(paths))
    except InputError as error:
        raise click.BadParameter(str(error), context, parameter) from None


lines_option = click.option(
    "--lines",
    type=FILE,
    multiple=True,
    callback=_line_lists,
    metavar="FILE",
    help="Add SFIT4's solar.dat, a HITRAN line list or a fetched gas to the reference. Repeatable.",
)

pair_option = click.option(
    "--pair",
    "pairs",
    multiple=True,
    callback=_tied_numbers,
    metavar="PLACE=CM-1",
    help="A known line: its column, or its old wavenumber, and its true one. Repeatable.",
)

chart_options = options(
    click.option(
        "--tick",
        "ticks",
        multiple=True,
        callback=_tied_numbers,
        metavar="COLUMN=NUMBER",
        help="A printed tick. Two or more give the axis, with no reference. Repeatable.",
    ),
    click.option("--tick-unit", type=click.Choice(["cm-1", "um"]), help="Default: cm-1."),
    click.option(
        "--scale-change",
        "scale_changes",
        type=NUMBER,
        multiple=True,
        help="Where the printed scale changes, like 2000. Default: found from the ticks.",
    ),
    click.option("--full-row", type=NUMBER, help="Of the 100 % level. It gives a transmittance."),
)
