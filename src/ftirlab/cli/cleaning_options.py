"""What the commands ``clean`` and ``airs`` share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ftirlab.cli.arguments import (
    FILE,
    RANGE,
    changes_by_stage,
    given,
    options,
    output_option,
    settings_option,
)
from ftirlab.cli.output import Output

if TYPE_CHECKING:
    from ftirlab.analysis.cleaning import CleaningLimits

Limits = TypeVar("Limits", bound="CleaningLimits")

model_option = click.option(
    "-m", "--model", type=FILE, metavar="MODEL.h5", required=True, help="Made by 'train'."
)
training_options = options(
    output_option("MODEL.h5", "The model to write.", kind="cleaning model"),
    click.option(
        "--components",
        type=click.IntRange(1, 500),
        default=100,
        metavar="N",
        help="At most this many principal components. Default: 100.",
    ),
    click.option(
        "--most-spectra",
        "most",
        type=click.IntRange(5),
        metavar="N",
        help="Train on no more than this. Default: 20000, or what fits in 200 MB.",
    ),
)
limit_options = options(
    click.option(
        "--keep",
        type=RANGE,
        multiple=True,
        help="Take an outlier in this range for a real line. Repeat it for more ranges.",
    ),
    click.option(
        "--limits", "file", type=FILE, metavar="FILE.toml", help="Limits, as KEY = VALUE."
    ),
    settings_option,
)


def load_limits(
    kind: type[Limits], file: Path | None, changes: Sequence[str], keep: Sequence[object]
) -> Limits:
    from ftirlab.core.settings import load, validate

    stated = load(kind, file).to_json() if file else {}
    stated |= changes_by_stage(changes, only="cleaning").get("cleaning", {})
    return validate(kind, given(**stated | given(keep=keep)), "--set")


def show_model(
    output: Output, summary: dict[str, Any], offered: int, target: Path, warnings: Iterable[str]
) -> None:
    output.say(
        f"Wrote {target}: {summary['components']} components of {summary['channels']} channels, "
        f"from {summary['spectra']} of {offered} spectra.\nIn the median channel, a fill "
        f"is within {summary['fill_error']:.2f} K rms of the measured value, noise included."
    )
    output.finish({"output": target, "offered": offered, **summary}, warnings)
