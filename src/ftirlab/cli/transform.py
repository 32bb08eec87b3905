from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ftirlab.cli.arguments import NUMBER, ONE_FILE, given, output_option
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand


@click.command(
    "transform",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.transform:TransformStageSettings",
)
@click.argument("file", type=ONE_FILE)
@output_option("OUT.csv", "The file to write; also .nc or .jdx.")
@click.option("--block", metavar="NAME", help="igrf for the reference. Default: the sample's.")
@click.option("--step", type=NUMBER, metavar="CM", help="Between samples, if the file lacks it.")
@click.option("--phase", type=click.Choice(["mertz", "power", "complex"]), help="Phase correction.")
@click.option("--phase-resolution", type=NUMBER, help="In cm-1.")
@click.option(
    "--direction", type=click.Choice(["forward", "backward"]), help="Default: their mean."
)
@click.option("--linear", is_flag=True, help="Skip the file's own non-linearity correction.")
@reporting
def command(
    output: Output,
    file: Path,
    target: Path,
    block: str | None,
    step: float | None,
    direction: str | None,
    linear: bool,
    **changes: Any,
) -> None:
    """Turn an interferogram into a single-channel spectrum.

    Whatever is not given here comes from the file's own settings.
    """
    from ftirlab.analysis.fourier import transform, transform_directions
    from ftirlab.cli.info import describe
    from ftirlab.core.errors import InputError
    from ftirlab.core.interferogram import Interferogram
    from ftirlab.formats import MeasurementFile, write

    source = MeasurementFile(file, **given(step=step))
    data = source.read(block) if block else source.raw()
    if not isinstance(data, Interferogram):
        raise InputError(
            f"{file}: no interferogram to transform. It holds: {', '.join(source.blocks)}. "
            "For bare samples in text, give their distance with --step."
        )
    if linear:
        data = replace(data, settings=replace(data.settings, nonlinearity=None))
    if direction is None:
        spectrum = transform(data, **given(**changes))
    elif direction == "backward" and not any(data.backward):
        raise InputError(f"{file} holds no backward sweep.")
    else:
        spectrum = transform_directions(data, **given(**changes))[-(direction == "backward")]
    warnings = write(target, spectrum)
    output.say(f"Wrote {target}: {spectrum.describe_grid()} ({spectrum.history[-1]}).")
    document = {"output": target, **describe(spectrum), **spectrum.metadata}
    output.finish(document, [*spectrum.warnings, *warnings])
