from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli.arguments import NUMBER, ONE_FILE, given, output_option
from ftirlab.cli.laser_channel import LaserChannel, laser_options
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand

if TYPE_CHECKING:
    from ftirlab.core.interferogram import Interferogram


@click.command(
    "transform",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.transform:TransformStageSettings",
)
@click.argument("file", type=ONE_FILE)
@output_option("OUT.csv", "The file to write; also .nc, .jdx, .spc or .dpt.")
@click.option("--block", metavar="NAME", help="igrf for the reference. Default: the sample's.")
@click.option(
    "--step", type=NUMBER, metavar="CM", help="Of path between samples, if the file lacks it."
)
@laser_options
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
    laser: Path | None,
    laser_wavelength: float | None,
    laser_block: str | None,
    direction: str | None,
    linear: bool,
    **changes: Any,
) -> None:
    """Turn an interferogram into a single-channel spectrum.

    Whatever is not given here comes from the file's own settings. An oscilloscope's trace is
    sampled in time, and needs --laser and --laser-wavelength.
    """
    from ftirlab.analysis.fourier import transform, transform_directions
    from ftirlab.cli.info import describe
    from ftirlab.core.errors import InputError
    from ftirlab.formats import write

    options = given(step=step)
    by_laser = LaserChannel(laser, laser_wavelength, laser_block).resample(file, block, options)
    data = by_laser or _interferogram_in(file, block, options)
    if linear:
        data = replace(data, settings=replace(data.settings, nonlinearity=None))
    if direction is None:
        spectrum = transform(data, **given(**changes))
    elif direction == "backward" and not any(data.backward):
        raise InputError(f"{file} holds no backward sweep.")
    else:
        spectrum = transform_directions(data, **given(**changes))[-(direction == "backward")]
    warnings = write(target, spectrum)
    if padding := data.metadata.get("padding"):
        output.say(f"Left out {padding} zeros of padding.")
    if len(data.sweeps) > 1:
        output.say(f"Read {len(data.sweeps)} sweeps, {sum(data.backward)} of them backward.")
    output.say(f"Wrote {target}: {spectrum.describe_grid()} ({spectrum.history[-1]}).")
    document = {"output": target, **describe(spectrum), **spectrum.metadata}
    output.finish(document, [*spectrum.warnings, *warnings])


def _interferogram_in(path: Path, block: str | None, options: dict[str, Any]) -> "Interferogram":
    from ftirlab.core.errors import InputError
    from ftirlab.core.interferogram import Interferogram
    from ftirlab.core.spectrum import BARE_SAMPLES_ADVICE, UNSTATED
    from ftirlab.formats import MeasurementFile

    file = MeasurementFile(path, **options)
    data = file.read(block) if block else file.raw()
    if isinstance(data, Interferogram):
        return data
    # A step would turn a spectrum into nonsense, so it is advised only where this may not be one.
    may_be_samples = "axis" in data.metadata or data.unit == UNSTATED
    advice = f"Are these its bare samples? {BARE_SAMPLES_ADVICE}"
    raise InputError(
        f"{path}: no interferogram to transform. It holds: {', '.join(file.blocks)}. "
        + (advice if may_be_samples else "That is a spectrum already.")
    )
