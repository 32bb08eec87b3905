from dataclasses import replace
from pathlib import Path

import click

from ftirlab.cli.arguments import (
    FILE,
    ONE_FILE,
    load_calibration,
    output_option,
    read_radiance,
)
from ftirlab.cli.output import Output, reporting


@click.command("radiance")
@click.argument("file", type=ONE_FILE)
@click.option(
    "-c", "--calibration", type=FILE, metavar="CAL.h5", required=True, help="From 'calibrate'."
)
@output_option("OUT.csv", "The file to write; also .nc or .jdx.")
@reporting
def command(output: Output, file: Path, calibration: Path, target: Path) -> None:
    """Turn a raw spectrum or interferogram into radiance.

    The columns are wavenumber, radiance in mW/(m2 sr cm-1), noise, the calibration's uncertainty,
    and brightness temperature. Where the instrument does not respond, they hold nan.
    """
    from ftirlab.analysis.calibration.instrument import describe_age
    from ftirlab.cli.info import describe
    from ftirlab.formats import write
    from ftirlab.pipeline.stages.calibration import describe_unchecked

    loaded = load_calibration(calibration)
    assert loaded is not None
    radiance = read_radiance(file, loaded)
    radiance = replace(radiance, warnings=(*loaded.warnings, *radiance.warnings))
    warnings = write(target, radiance)
    masked = int((~radiance.valid).sum())
    output.say(f"Wrote {target}: {radiance.describe_grid()}; {masked} masked.")
    if (age := radiance.metadata.get("calibration_age")) is not None:
        output.say(f"It was measured {describe_age(age)}.")
    for sentence in describe_unchecked(loaded):
        output.say(sentence)
    document = {"output": target, **describe(radiance), "masked": masked, "calibration_age": age}
    document["unchecked"] = list(loaded.unchecked)
    output.finish(document, [*radiance.warnings, *warnings])
