from pathlib import Path

import click

from ftirlab.cli.arguments import ONE_FILE, output_option
from ftirlab.cli.output import Output, reporting


@click.command("absorbance")
@click.argument("sample", type=ONE_FILE)
@click.argument("background", type=ONE_FILE)
@output_option("OUT.csv", "The file to write; also .nc or .jdx.")
@click.option("--transmittance", "as_ratio", is_flag=True, help="Write that, as a fraction.")
@reporting
def command(output: Output, sample: Path, background: Path, target: Path, as_ratio: bool) -> None:
    """Divide a sample's single beam by its background's.

    The two files hold single-channel spectra or interferograms. Absorbance is to base 10. It is
    nan where the background has no light, and where the sample passes none.
    """
    from ftirlab.analysis.transmission import absorbance, transmittance
    from ftirlab.cli.info import describe
    from ftirlab.formats import write
    from ftirlab.formats.reading import read_raw_together

    beams = read_raw_together([sample, background])
    ratio = transmittance(*beams) if as_ratio else absorbance(*beams)
    warnings = write(target, ratio)
    masked = int((~ratio.valid).sum())
    output.say(f"Wrote {target}: {ratio.unit}, {ratio.describe_grid()}; {masked} masked.")
    document = {"output": target, **describe(ratio), "masked": masked}
    output.finish(document, [*ratio.warnings, *warnings])
