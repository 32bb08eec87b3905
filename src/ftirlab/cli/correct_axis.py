from pathlib import Path

import click

from ftirlab.cli.arguments import NUMBER, ONE_FILE, given, output_option
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError


@click.command("correct-axis")
@click.argument("file", type=ONE_FILE)
@output_option("OUT.csv", "The file to write; also .nc or .jdx.")
@click.option("--stretch", type=NUMBER, help="As 'gas' reports it: 0.005 if lines lie 0.5 % high.")
@click.option("--offset", type=NUMBER, help="As 'gas' reports it, cm-1.")
@click.option("--block", metavar="NAME", help="As 'info' lists. Default: the most processed.")
@reporting
def command(
    output: Output, file: Path, target: Path, block: str | None, **error: float | None
) -> None:
    """Move a spectrum to its true wavenumbers, by what a gas has shown.

    A line that shows at  v (1 + stretch) + offset  is put at v. The values stay as they are.
    """
    from ftirlab.analysis.gas import AxisCorrection
    from ftirlab.cli.info import describe
    from ftirlab.formats import read_spectrum, write

    if not given(**error):
        raise InputError("Give --stretch, --offset or both. 'ftirlab gas' finds them from a gas.")
    correction = AxisCorrection(**given(**error))
    spectrum = correction.apply(read_spectrum(file, block))
    warnings = write(target, spectrum)
    output.say(f"Wrote {target}: {spectrum.describe_grid()}.")
    document = {"output": target, **describe(spectrum), **vars(correction)}
    output.finish(document, [*spectrum.warnings, *warnings])
