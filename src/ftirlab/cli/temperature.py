from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice


@click.command(
    "temperature",
    cls=SettingsCommand,
    model="ftirlab.pipeline.stages.temperature:TemperatureStageSettings",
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
    from ftirlab.core.quantities import ZERO_CELSIUS
    from ftirlab.core.settings import validate
    from ftirlab.pipeline.stages.temperature import TemperatureStageSettings

    settings = validate(TemperatureStageSettings, arguments.given(**options), "temperature")
    loaded = arguments.load_calibration(calibration)
    results, rows, warnings = [], [], list(loaded.warnings if loaded else ())
    paths, failures = arguments.expand(files), []
    for path in output.progress(paths, "Fitting"):
        try:
            fit = settings.fit(arguments.read_radiance(path, loaded))
        except InputError as error:
            if len(paths) == 1:
                raise
            failures.append({"file": path, "error": str(error)})
            warnings.append(_not_fitted(path, error))
            continue
        results.append({"file": path, **fit.to_json()})
        celsius = f"{fit.temperature.value - ZERO_CELSIUS:z.{fit.temperature.decimals}f} C"
        grey = fit.emissivity if settings.emissivity == "fit" else f"{fit.emissivity.value:g}"
        rows.append(
            (path, fit.temperature, celsius, grey, "" if fit.is_blackbody else "not a blackbody")
        )
        warnings += fit.warnings
    if rows:
        output.table(("File", "Temperature", "Celsius", "Emissivity", "Remark"), rows)
    output.finish({"results": results, "failures": failures}, warnings)
    if failures:
        raise click.ClickException(f"{len(failures)} of {len(paths)} files could not be fitted.")


def _not_fitted(path: Path, error: InputError) -> Notice:
    text = str(error) if path.name in str(error) else f"{path}: {error}"
    return Notice(text, code="not-fitted", source="temperature")
