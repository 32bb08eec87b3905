from functools import partial
from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import FILE
from ftirlab.cli.batch import batch_options, run_and_report
from ftirlab.cli.cleaning_options import (
    limit_options,
    load_limits,
    show_model,
    training_options,
)
from ftirlab.cli.output import Output, reporting


@click.group("airs")
def command() -> None:
    """Turn AIRS Level 1B granules into Level 1C.

    Start with 'l1c', which needs only a granule; 'simulate' makes some up. The tables are our
    own, so the output is not NASA's operational product. Each of these commands takes --json.
    """


@command.command("simulate")
@arguments.output_option("DIR", "The folder to write into.")
@click.option("--granules", type=click.IntRange(1, 240), default=6, help="Default: 6.")
@click.option("--scans", type=click.IntRange(1, 135), default=15, help="Default: 15. Real: 135.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the detectors. Default: 0.")
@reporting
def simulate(output: Output, target: Path, granules: int, scans: int, seed: int) -> None:
    """Make up granules and training spectra, to try the other commands on."""
    from ftirlab.jobs.airs_training import write_simulated

    files = write_simulated(target, granules, scans, seed, output.progress)
    output.say(f"Wrote into {target}:")
    output.table(("", ""), [(path.name, what) for path, what in files.items()])
    output.finish({"output": target, "files": list(files)})


@command.command("train")
@click.argument("files", metavar="GRANULE...", type=FILE, nargs=-1, required=True)
@training_options
@click.option(
    "--gaps",
    type=FILE,
    multiple=True,
    metavar="SPECTRA.npz",
    help="Spectra without gaps, such as IASI's, in place of the shipped gap weights.",
)
@click.option(
    "--first-set",
    type=FILE,
    metavar="SPECTRA.npz",
    help="Computed spectra of all 2378 channels, in place of the shipped ones' statistics.",
)
@click.option(
    "--select",
    type=click.Choice(["diverse", "scenes", "random"]),
    default="diverse",
    help="Spread the choice over module temperatures (default), over kinds of scene, or not.",
)
@limit_options
@reporting
def train(
    output: Output,
    files: tuple[Path, ...],
    target: Path,
    components: int,
    most: int | None,
    gaps: tuple[Path, ...],
    first_set: Path | None,
    select: str,
    **options: Any,
) -> None:
    """Train one model on many granules, for 'l1c -m'.

    A GRANULE may also be an .npz file of spectra on the 2378 channels.
    """
    from ftirlab.airs.screening import AirsLimits
    from ftirlab.jobs.airs_training import train_airs

    paths, gap_free = arguments.expand(files), arguments.expand(gaps)
    model, offered = train_airs(
        paths,
        gap_free=gap_free,
        first_set=first_set,
        limits=load_limits(AirsLimits, **options),
        components=components,
        most=most,
        select=select,
        progress=output.progress,
    )
    model.save(target)
    show_model(output, model.to_json(), offered, target, model.warnings)


@command.command("l1c")
@click.argument("files", metavar="GRANULE...", type=FILE, nargs=-1, required=True)
@click.option(
    "-m",
    "--model",
    type=FILE,
    metavar="MODEL.h5",
    help="Made by 'train'. Default: learn from each granule itself.",
)
@arguments.output_option("DIR", "The folder for a netCDF file and a picture of each granule.")
@click.option("--properties", type=FILE, metavar="FILE", help="JPL's channel properties, for Cij.")
@click.option(
    "--baseline",
    type=FILE,
    metavar="FILE",
    help="Each channel's baseline NEdT. Default: from its neighbours.",
)
@click.option("--shift", is_flag=True, help="Move the spectra to the nominal frequencies.")
@click.option(
    "--shift-coefficients",
    type=FILE,
    metavar="FILE",
    help="Shift, with this table of a and b in place of the model's.",
)
@click.option("--picture/--no-picture", default=True, help="Default: draw a quick look.")
@limit_options
@batch_options
@reporting
def l1c(
    output: Output,
    files: tuple[Path, ...],
    target: Path,
    workers: int | None,
    cluster: str | None,
    timeout: float | None,
    overwrite: bool,
    file: Path | None,
    changes: tuple[str, ...],
    keep: tuple[object, ...],
    **choices: Any,
) -> None:
    """Clean granules, and fill them out to the 2645 channels of Level 1C.

    A GRANULE is an HDF4 file of the product AIRIBRAD, from NASA's GES DISC.
    """
    from ftirlab.airs.screening import AirsLimits
    from ftirlab.jobs import airs

    recipe = airs.GranuleRecipe.of(limits=load_limits(AirsLimits, file, changes, keep), **choices)
    output.warn(warnings := recipe.check())
    run_and_report(
        output,
        partial(airs.convert_granule, recipe=recipe),
        [airs.job_for(path, target) for path in arguments.expand(files)],
        workers=workers,
        cluster=cluster,
        timeout=timeout,
        overwrite=overwrite,
        is_done=partial(airs.is_converted, recipe=recipe),
        describe=airs.describe,
        warnings=warnings,
    )
