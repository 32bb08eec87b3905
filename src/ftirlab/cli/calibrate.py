from pathlib import Path
from typing import Any

import click

from ftirlab.cli.arguments import NUMBER, expand_to_one, given, output_option
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand


@click.command(
    "calibrate",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.calibration:CalibrationStageSettings",
    without=("file", "interpolate"),
)
@click.argument("views", metavar="FILE=TEMP...", nargs=-1, required=True)
@output_option("CAL.h5", "The calibration to write.", kind="calibration")
@click.option(
    "--pair",
    "pairs",
    type=(int, int),
    multiple=True,
    help="For 'pairs': two of the files, by number.",
)
@click.option("--emissivity", type=NUMBER, help="Of the blackbodies. Default: 1.")
@click.option("--uncertainty", type=NUMBER, help="Of their temperatures, K. Default: 0.1.")
@click.option(
    "--spectra", is_flag=True, help="Use stored spectra even if there are interferograms."
)
@reporting
def command(
    output: Output,
    views: tuple[str, ...],
    target: Path,
    pairs: tuple[tuple[int, int], ...],
    emissivity: float | None,
    uncertainty: float | None,
    spectra: bool,
    **options: Any,
) -> None:
    """Make a radiometric calibration from two or more blackbodies.

    \b
    Example:  ftirlab calibrate cold.dpt=2C warm.dpt=40C hot.dpt=80C -o cal.h5

    With three or more temperatures the detector's non-linearity is corrected, and each blackbody
    is checked against the others.
    """
    from ftirlab.analysis.calibration import calibrate
    from ftirlab.core.frame import BlackbodyState
    from ftirlab.core.settings import validate
    from ftirlab.formats import read_raw_together
    from ftirlab.pipeline.stages.calibration import CalibrationStageSettings, explain_check

    settings = validate(CalibrationStageSettings, given(**options), "calibrate")
    paths, temperatures = zip(*map(_view, views), strict=True)
    known = given(emissivity=emissivity, uncertainty=uncertainty)
    states = [BlackbodyState(kelvin, **known) for kelvin in temperatures]
    calibration = calibrate(
        list(zip(read_raw_together(paths, spectra=spectra), states, strict=True)),
        pairs=[(first - 1, second - 1) for first, second in pairs] or None,
        **settings.recipe(),
    )
    calibration.save(target)
    low, high = calibration.band
    output.say(f"Wrote {target}: {calibration.description}, {low:.0f} to {high:.0f} cm-1.")
    rows = [
        (row.name, f"{row.state.temperature:.2f} K", row.recovered, f"{row.error:+.2f} K")
        for row in calibration.blackbodies
        if row.recovered
    ]
    if rows:
        output.table(("Blackbody", "Temperature", "Measured when left out", "Error"), rows)
        output.say(explain_check(calibration))
    output.finish({"output": target, **calibration.to_json()}, calibration.warnings)


def _view(text: str) -> tuple[Path, float]:
    from ftirlab.core.errors import InputError
    from ftirlab.core.quantities import parse_temperature

    name, equals, temperature = text.rpartition("=")
    if not (name and equals):
        raise InputError(f"{text}: give each file with its temperature, like {text}=40C.")
    try:
        kelvin = parse_temperature(temperature)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return expand_to_one(Path(name)), kelvin
