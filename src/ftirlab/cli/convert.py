from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.laser_channel import LaserChannel, laser_options
from ftirlab.cli.output import Output, reporting


@click.command("convert")
@click.argument("file", type=arguments.ONE_FILE)
@arguments.output_option(
    "OUT", "Ends in .csv, .jdx (JCAMP-DX), .nc (netCDF), .spc, .dpt or .t15asc (SFIT4)."
)
@click.option("--range", "band", type=arguments.RANGE, help="Write only this part, cm-1.")
@arguments.reading_options
@laser_options
@click.option(
    "--header",
    "header",
    multiple=True,
    metavar="KEY=VALUE",
    help="The title, or for SFIT4 time, zenith_angle, latitude, longitude, signal_to_noise.",
)
@reporting
def command(
    output: Output,
    file: Path,
    target: Path,
    band: tuple[float, float] | None,
    block: str | None,
    header: tuple[str, ...],
    laser: Path | None,
    laser_wavelength: float | None,
    laser_block: str | None,
    **options: Any,
) -> None:
    """Write a spectrum in another format.

    The format of FILE is known by its content. Where it is ambiguous, a message names the option
    that settles it; the file written here then serves every other command.
    """
    from ftirlab.cli.info import describe
    from ftirlab.core.settings import validate
    from ftirlab.formats import read, write
    from ftirlab.formats.reading import as_spectrum
    from ftirlab.formats.sfit4_writer import Header

    stated = dict(arguments.parse_assignment(each, "latitude=46.55", "--header") for each in header)
    stated = validate(Header, stated, "--header").model_dump(mode="json", exclude_unset=True)
    options = arguments.given(**options)
    by_laser = LaserChannel(laser, laser_wavelength, laser_block).resample(file, block, options)
    data = by_laser or read(file, block, **options)
    data = as_spectrum(data).crop(band) if band else data
    warnings = write(target, replace(data, metadata={**data.metadata, **stated}))
    output.say(f"Wrote {target}.")
    output.finish({"output": target, **describe(data)}, [*data.warnings, *warnings])
