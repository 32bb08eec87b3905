from pathlib import Path
from typing import Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import FILE, NUMBER, ONE_FILE, RANGE
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice

_LONG_PATH = 5.0  # m


@click.command("gas")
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
    "--method", type=click.Choice(["fit", "pointwise", "ratio", "ridge"]), default="fit",
    help="Default: fit, the only one that allows for saturated lines.",
)  # fmt: skip
@click.option(
    "--reference", type=FILE, help="HITRAN lines, a spectrum or a cached gas. Default: NH3."
)
@click.option(
    "--reference-amount", type=NUMBER, help="What a spectrum shows, ppm m. Default: as it states."
)
@click.option("--reference-gas", metavar="FORMULA", help="Which gas, of a line list with several.")
@click.option("--gas-temperature", type=arguments.TEMPERATURE, help="If it was measured.")
@click.option("--pressure", type=NUMBER, metavar="PASCAL", help="In the cell. Default: 101325.")
@click.option("--range", type=RANGE, help="Of the fit, cm-1. Default for NH3: 800:1200.")
@click.option("--line-shape", metavar="APODIZATION", help="Default: the one that fits best.")
@click.option("--baseline-degree", type=int, help="Of the baseline's polynomial. Default: 4.")
@click.option(
    "--at", "wavenumbers", type=NUMBER, multiple=True, help="For pointwise and ratio: a wavenumber."
)
@click.option(
    "--interferent",
    "interferents",
    type=FILE,
    multiple=True,
    help="For fit and ridge: other gases, as a file, a wildcard or a cached gas.",
)
@click.option("--penalty", type=NUMBER, help="For ridge. Default: by cross-validation.")
@click.option("--fit-channeling", is_flag=True, help="Find fringes, and fit them with the gas.")
@click.option(
    "--channeling", "channeling", type=(NUMBER, NUMBER), multiple=True, metavar="PERIOD AMPLITUDE",
    help="State the cost of this fringe. Repeat it for more.",
)  # fmt: skip
@reporting
def command(
    output: Output,
    pairs: tuple[tuple[Path, Path], ...],
    calibration: Path | None,
    reference: Path | None,
    reference_amount: float | None,
    reference_gas: str | None,
    interferents: tuple[Path, ...],
    channeling: tuple[tuple[float, float], ...],
    **options: Any,
) -> None:
    """Find the amount of a gas in front of one or more backgrounds.

    \b
    Example:  ftirlab gas --pair filled.dpt empty.dpt -c cal.h5 --path-length 0.26
    """
    from ftirlab.analysis.gas import retrieve_gas
    from ftirlab.core.quantities import parse_length
    from ftirlab.references.loading import load_interferents, load_reference
    from ftirlab.report.channeling import cost_of_channeling

    typed, options["path_length"] = options["path_length"], parse_length(options["path_length"])
    doubts = [
        Notice(
            f"The path is taken as {typed} m. Write {typed}cm, or {typed}m to confirm it.",
            code="path-unit",
            source="gas",
        )
    ]
    doubts *= options["path_length"] >= _LONG_PATH and not typed.endswith("m")
    if reference is None and (reference_amount is not None or reference_gas):
        raise InputError("--reference-amount and --reference-gas need a --reference.")
    if channeling:
        periods, amplitudes = zip(*channeling, strict=True)
        options |= {"channeling_periods": periods, "channeling_amplitudes": amplitudes}
    conditions = options["gas_temperature"], options["pressure"]
    loaded = arguments.load_calibration(calibration)
    result = retrieve_gas(
        [
            (arguments.read_radiance(sample, loaded), arguments.read_radiance(background, loaded))
            for sample, background in pairs
        ],
        reference=load_reference(reference, reference_amount, reference_gas, *conditions),
        interferents=load_interferents(arguments.expand(interferents), *conditions),
        **arguments.given(**options),
    )
    shape = result.line_shape
    rows = [
        (f"{result.gas} by {result.method}", "detected" if result.detected else "not detected"),
        ("Column", result.column),
        ("Mole fraction", f"{result.mole_fraction}, over {options['path_length']:g} m"),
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
    if "channeling" in result.details and (channeling or options["fit_channeling"]):
        output.say(cost_of_channeling(result))
    output.finish(
        result.to_json(), [*doubts, *(loaded.warnings if loaded else ()), *result.warnings]
    )
