from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import NUMBER, ONE_FILE
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice

_LONG_PATH = 5.0  # m; few cells are longer, and many are 5 cm or more


@click.command("gas", cls=SettingsCommand, model="ftirlab.pipeline.stages.gas:GasStageSettings")
@click.option(
    "--pair", "pairs", type=(ONE_FILE, ONE_FILE), multiple=True, required=True,
    metavar="SAMPLE BACKGROUND",
    help="A view through the gas, and the same without it. Repeat for each background.",
)  # fmt: skip
@arguments.calibration_option
@click.option(
    "--path-length", required=True, metavar="METRES", help="Through the gas: 0.26, or 26cm."
)
@click.option(
    "--channeling", "channeling", type=(NUMBER, NUMBER), multiple=True, metavar="PERIOD AMPLITUDE",
    help="State the cost of this fringe. Repeat it for more.",
)  # fmt: skip
@reporting
def command(
    output: Output,
    pairs: tuple[tuple[Path, Path], ...],
    calibration: Path | None,
    channeling: tuple[tuple[float, float], ...],
    **options: Any,
) -> None:
    """Find the amount of a gas in front of one or more backgrounds.

    \b
    Example:  ftirlab gas --pair filled.dpt empty.dpt -c cal.h5 --path-length 0.26
    """
    from ftirlab.core.settings import validate
    from ftirlab.pipeline.stages.gas import GasReferences, GasStageSettings, cost_of_channeling

    if not options["reference"] and (
        options["reference_amount"] is not None or options["reference_gas"]
    ):
        raise InputError("--reference-amount and --reference-gas need a --reference.")
    if channeling:
        periods, amplitudes = zip(*channeling, strict=True)
        options |= {"channeling_periods": periods, "channeling_amplitudes": amplitudes}
    options["interferents"] = arguments.expand(options["interferents"])
    settings = validate(GasStageSettings, arguments.given(**options), "gas")
    loaded = arguments.load_calibration(calibration)
    radiances = [
        (arguments.read_radiance(sample, loaded), arguments.read_radiance(background, loaded))
        for sample, background in pairs
    ]
    result = GasReferences.of(settings).retrieval(radiances).by(settings.method)
    doubts = _about_path(options["path_length"], result.cell.path_length)
    shape = result.line_shape
    rows = [
        (f"{result.gas} by {result.method}", "detected" if result.detected else "not detected"),
        ("Column", result.column),
        ("Mole fraction", f"{result.mole_fraction}, over {result.cell.path_length:g} m"),
        (
            "Gas temperature",
            f"{result.gas_temperature}{'' if result.temperature_fitted else ' (assumed)'}",
        ),
        ("Detection limit", f"{result.detection_limit:.1f} ppm m"),
        ("Line shape", f"{shape.form}, {shape.width:.2f} cm-1 wide, shift {shape.shift:+.2f}"),
    ]
    if "r2" in result.details:
        rows.append(("r2", f"{result.details['r2']:.4f}"))
    output.table(("", ""), rows)
    if "channeling" in result.details and (channeling or settings.fit_channeling):
        output.say(cost_of_channeling(result))
    output.finish(
        result.to_json(), [*doubts, *(loaded.warnings if loaded else ()), *result.warnings]
    )


def _about_path(typed: str, metres: float) -> list[Notice]:
    if metres < _LONG_PATH or typed.endswith("m"):
        return []
    text = f"The path is taken as {typed} m. Write {typed}cm, or {typed}m to confirm it."
    return [Notice(text, code="path-unit", source="gas")]
