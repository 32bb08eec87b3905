from pathlib import Path

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting


@click.command("temperature")
@click.argument("files", metavar="FILE...", type=arguments.FILE, nargs=-1, required=True)
@arguments.calibration_option
@click.option("--range", "band", type=arguments.RANGE, help="Of the fit, cm-1. Default: 800:1200.")
@click.option("--emissivity", default="1", metavar="NUMBER|fit", help="Of the surface. Default: 1.")
@click.option("--surroundings", type=arguments.TEMPERATURE, help="What it reflects. Default: 20C.")
@reporting
def command(
    output: Output,
    files: tuple[Path, ...],
    calibration: Path | None,
    band: tuple[float, float] | None,
    emissivity: str,
    surroundings: float | None,
) -> None:
    """Fit Planck's law to spectra, to find their temperatures."""
    from ftirlab.analysis.temperature import fit_temperature
    from ftirlab.core.quantities import ZERO_CELSIUS, parse_number

    loaded = arguments.load_calibration(calibration)
    options = arguments.given(
        emissivity="fit" if emissivity == "fit" else parse_number(emissivity),
        surroundings=surroundings,
    )
    results, rows, warnings = [], [], list(loaded.warnings if loaded else ())
    for path in output.progress(arguments.expand(files), "Fitting"):
        fit = fit_temperature(arguments.read_radiance(path, loaded), band, **options)
        results.append({"file": path, **fit.to_json()})
        celsius = f"{fit.temperature.value - ZERO_CELSIUS:z.{fit.temperature.decimals}f} C"
        grey = fit.emissivity if emissivity == "fit" else f"{fit.emissivity.value:g}"
        rows.append(
            (path, fit.temperature, celsius, grey, "" if fit.is_blackbody else "not a blackbody")
        )
        warnings += fit.warnings
    output.table(("File", "Temperature", "Celsius", "Emissivity", "Remark"), rows)
    output.finish({"results": results}, warnings)
