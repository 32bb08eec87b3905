from pathlib import Path
from typing import Any

import click

from ftirlab.cli.arguments import (
    FILE,
    NUMBER,
    expand,
    expand_to_one,
    given,
    load_calibration,
    output_option,
)
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand


@click.command(
    "calibrate",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.calibration:CalibrationStageSettings",
    without=("file", "interpolate"),
)
@click.argument("views", metavar="FILE[=TEMP]...", nargs=-1, required=True)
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
@click.option(
    "--earlier", type=FILE, metavar="CAL.h5", help="Of this instrument, to see how fast it drifts."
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
    earlier: Path | None,
    **options: Any,
) -> None:
    """Make a radiometric calibration from two or more blackbodies.

    \b
    Example:  ftirlab calibrate cold.dpt=2C warm.dpt=40C hot.dpt=80C -o cal.h5

    With three or more temperatures the detector's non-linearity is corrected, and each blackbody
    is checked against the others. =TEMP can be left out for a file that states its temperature.
    """
    from ftirlab.analysis.calibration import calibrate
    from ftirlab.analysis.calibration.instrument import require_stated_temperature
    from ftirlab.core.frame import BlackbodyState
    from ftirlab.core.settings import validate
    from ftirlab.formats import read_raw_together
    from ftirlab.pipeline.stages.calibration import (
        CalibrationStageSettings,
        describe_instrument,
        explain_check,
    )

    settings = validate(CalibrationStageSettings, given(**options), "calibrate")
    paths, temperatures = zip(*(each for text in views for each in _views(text)), strict=True)
    measurements = read_raw_together(paths, spectra=spectra)
    known = given(emissivity=emissivity, uncertainty=uncertainty)
    blackbodies = []
    for data, kelvin in zip(measurements, temperatures, strict=True):
        if kelvin is None:
            how = f"Please give each file with its temperature, like {data.name}=40C."
            kelvin = require_stated_temperature(data, how)
        blackbodies.append((data, BlackbodyState(kelvin, **known)))
    calibration = calibrate(
        blackbodies,
        earlier=load_calibration(earlier),
        pairs=[(first - 1, second - 1) for first, second in pairs] or None,
        **settings.recipe(),
    )
    calibration.save(target)
    low, high = calibration.band
    output.say(f"Wrote {target}: {calibration.description}, {low:.0f} to {high:.0f} cm-1.")
    for sentence in describe_instrument(calibration):
        output.say(sentence)
    rows = [
        (row.name, f"{row.state.temperature:.2f} K", row.recovered, f"{row.error:+.2f} K")
        for row in calibration.blackbodies
        if row.recovered
    ]
    if rows:
        output.table(("Blackbody", "Temperature", "Measured when left out", "Error"), rows)
        output.say(explain_check(calibration))
    output.finish({"output": target, **calibration.to_json()}, calibration.warnings)


def _views(text: str) -> list[tuple[Path, float | None]]:
    """With no temperature, a wildcard may name several files."""
    from ftirlab.core.errors import InputError
    from ftirlab.core.quantities import parse_temperature

    name, equals, temperature = text.rpartition("=")
    if not (name and equals) or Path(text).is_file():
        return [(path, None) for path in expand([Path(text)])]
    try:
        kelvin = parse_temperature(temperature)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return [(expand_to_one(Path(name)), kelvin)]
