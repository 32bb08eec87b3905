from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.cleaning_options import (
    limit_options,
    load_limits,
    model_option,
    show_model,
    training_options,
)
from ftirlab.cli.output import Output, reporting


@click.group("clean")
def command() -> None:
    """Repair dead, noisy and spiking channels of any instrument.

    SPECTRA are radiances: .npz files with the arrays 'wavenumber' and 'radiance' (spectrum,
    channel; NaN is dead), recorded runs, or spectrum files. Each of these commands takes --json.
    """


@command.command("train")
@click.argument("files", metavar="SPECTRA...", type=arguments.FILE, nargs=-1, required=True)
@training_options
@click.option(
    "--select",
    type=click.Choice(["diverse", "random"]),
    default="diverse",
    help="How to choose when there are more than --most-spectra. Default: diverse.",
)
@reporting
def train(
    output: Output,
    files: tuple[Path, ...],
    target: Path,
    components: int,
    most: int | None,
    select: str,
) -> None:
    """Learn how the channels follow each other, from varied scenes."""
    from ftirlab.jobs.cleaning import train_from_files

    paths = arguments.expand(files)
    model, offered = train_from_files(
        paths,
        components=components,
        most=most,
        diverse=select == "diverse",
        progress=output.progress,
    )
    model.save(target)
    show_model(output, model.to_json(), offered, target, model.warnings)


@command.command("apply")
@click.argument("files", metavar="SPECTRA...", type=arguments.FILE, nargs=-1, required=True)
@model_option
@arguments.output_option("OUT.npz", "The cleaned spectra. One spectrum may go to a .csv file.")
@limit_options
@reporting
def apply(
    output: Output, files: tuple[Path, ...], model: Path, target: Path, **options: Any
) -> None:
    """Replace bad values, and say why in the array 'reason' (0: untouched)."""
    from ftirlab.analysis.cleaning import CleaningLimits, CleaningModel
    from ftirlab.jobs.cleaning import clean_files, doubts_left_out

    paths, limits = arguments.expand(files), load_limits(CleaningLimits, **options)
    trained = CleaningModel.load(model)
    tally = clean_files(paths, trained, target, limits, output.progress)
    rows = [(reason.replace("_", " "), count) for reason, count in tally.replaced.items()]
    output.table(("Replaced, since", "Values"), rows or [("nothing", 0)])
    output.say(f"Wrote {target}: {tally.spectra} spectra.")
    warnings = [*trained.warnings, *tally.warnings, *doubts_left_out(tally, target)]
    output.finish({"output": target, **tally.to_json()}, warnings)
