from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand
from ftirlab.cli.surfaces import EachFile, check_the_sky


@click.command(
    "temperature",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.temperature:TemperatureStageSettings",
    without=("sky_frame",),
)
@click.argument("files", metavar="FILE...", type=arguments.FILE, nargs=-1, required=True)
@arguments.calibration_option
@reporting
def command(
    output: Output,
    files: tuple[Path, ...],
    calibration: Path | None,
    **options: Any,
) -> None:
    """Fit Planck's law to spectra, to find their temperatures.

    A file that cannot be fitted is named, the others are fitted, and the exit code is 1.
    """
    from ftirlab.analysis.temperature import TemperatureFit
    from ftirlab.core.quantities import ZERO_CELSIUS
    from ftirlab.core.settings import validate
    from ftirlab.pipeline.stages import temperature as stage

    check_the_sky(options)
    settings = validate(stage.TemperatureStageSettings, arguments.given(**options), "temperature")
    loaded = arguments.load_calibration(calibration)
    fitter = stage.PlanckFitter(settings)
    sky = fitter.sky.from_file(loaded)
    each: EachFile[TemperatureFit] = EachFile(output)
    each.analyse(
        arguments.expand(files), lambda path: fitter.fit(arguments.read_radiance(path, loaded), sky)
    )
    rows = [
        (
            path,
            fit.temperature,
            f"{fit.temperature.value - ZERO_CELSIUS:z.{fit.temperature.decimals}f} C",
            fit.emissivity if fit.emissivity.uncertainty else f"{fit.emissivity.value:.3g}",
            stage.cost_of_the_emissivity(fit),
            stage.remark_on(fit),
        )
        for path, fit in each.results
    ]
    if rows:
        headings = (
            "File",
            "Temperature",
            "Celsius",
            "Emissivity",
            stage.IF_LESS_EMISSIVE,
            "Remark",
        )
        output.table(headings, rows)
    each.finish(
        {"results": [{"file": path, **fit.to_json()} for path, fit in each.results]},
        [
            *(loaded.warnings if loaded else ()),
            *(text for _, fit in each.results for text in fit.warnings),
        ],
    )
