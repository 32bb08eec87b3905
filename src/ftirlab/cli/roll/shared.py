"""Options and output that the roll commands share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from ftirlab.cli.arguments import FILE, NUMBER, RANGE, options
from ftirlab.cli.output import Output
from ftirlab.cli.roll.axis_options import lines_option
from ftirlab.core.errors import InputError

_OF_ONE_ROLL = ("title", "start", "end", "temperature", "humidity", "notes", "zero_row", "full_row")
_REPEATED = ("pairs", "ticks")  # also of one roll; their flags are singular


calibration_options = options(
    click.option("--range", type=RANGE, help="Rough range in cm-1, each end within 3."),
    click.option("--reference", type=FILE, metavar="FILE", help="Default: the built-in one."),
    lines_option,
    click.option("--resolution", type=NUMBER, help="Of the roll, cm-1. Default: 0.25."),
    click.option(
        "--axis",
        type=click.Choice(["flexible", "linear", "quadratic", "cubic"]),
        help="Default: flexible.",
    ),
)


record_options = options(
    click.option("--title", help="What the catalogue calls the roll."),
    click.option("--start", metavar="TIME", help='With its zone: "1951-10-12 14:55 UTC".'),
    click.option("--end", metavar="TIME", help="When the recording ended."),
    click.option("--site", metavar="SITE", help="LATITUDE:LONGITUDE:METRES, or jungfraujoch."),
    click.option("--temperature", metavar="TEMP", help="As noted on the roll, like -5C."),
    click.option("--humidity", type=NUMBER, help="As noted on the roll, in percent."),
    click.option("--notes", help="Anything else."),
    click.option("--credit", help="Whom to name when the spectrum is used."),
    click.option("--licence", "--license", "licence", help='Its terms, like "CC BY 4.0".'),
)


def changes_for_all(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Checked before a batch starts, and with a reference that its workers can find."""
    from ftirlab.rolls.project import RollProject

    own = [f"--{key.replace('_', '-')}" for key in _OF_ONE_ROLL if key in changes]
    if own := own + [f"--{key[:-1]}" for key in _REPEATED if key in changes]:
        raise InputError(f"A batch cannot take {', '.join(own)}: each roll has its own.")
    reference = RollProject().changed(**changes).reference
    return {**changes, "reference": reference.absolute()} if reference else dict(changes)


def describe_summary(summary: Mapping[str, Any]) -> str:
    low, high = summary["range"]
    error = _wavenumbers(summary["combined_error"], "cm-1")
    return f"{low:.3f} to {high:.3f} cm-1, combined error {error}"


def _wavenumbers(error: float | None, unit: str) -> str:
    """An axis from just enough pairs has NaN for its error, which JSON turns into None."""
    return "unknown" if error is None or math.isnan(error) else f"{error:.3f} {unit}"


def _basis_of(housekeeping: Mapping[str, Any]) -> str:
    axis = housekeeping["axis"]
    if reference := housekeeping["matched_reference"]:
        return f"correlation {axis['correlation']:.2f} with {reference}"
    return f"from {len(axis['lines'])} {'ticks' if axis['model'] == 'printed' else 'pairs'}"


def show_results(output: Output, housekeeping: Mapping[str, Any], folder: Path) -> None:
    axis, (low, high) = housekeeping["axis"], housekeeping["range"]
    rows = [
        (
            "Range",
            f"{low:.3f} to {high:.3f} cm-1" + (", running backward" if axis["backward"] else ""),
        ),
        ("Axis", f"{axis['model']}; {_basis_of(housekeeping)}"),
        ("Held-out error", _wavenumbers(axis["held_out_rms"], "cm-1 rms")),
        ("Combined error", _wavenumbers(axis["combined_error"], "cm-1")),
        ("Least certain point", _wavenumbers(axis["largest_uncertainty"], "cm-1")),
    ]
    if trace := housekeeping.get("trace"):
        rows += [
            ("Pen", f"colour {trace['ink']}, {trace['pen_width']:.1f} px wide"),
            ("Points", ", ".join(f"{n} {flag}" for flag, n in trace["points"].items() if n)),
            ("Upticks removed", str(len(trace["upticks"]))),
            ("Doubtful places", f"{len(trace['doubtful_places'])}; the window's F3 visits them"),
            ("Zero level", f"row {trace['zero_row']:.0f}: {trace['zero_source']}"),
        ]
    output.table(("", ""), rows)
    if comparison := axis["comparison"]:
        output.say("\nEach kind of --axis; the smaller the held-out error in cm-1, the better:")
        output.table(
            [key.replace("_", " ").capitalize() for key in comparison[0]],
            [
                [f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row.values()]
                for row in comparison
            ],
        )
    output.say(f"\nThe results are in {folder}.")
