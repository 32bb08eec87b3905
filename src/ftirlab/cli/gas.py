from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftirlab.cli import arguments
from ftirlab.cli.arguments import NUMBER, ONE_FILE
from ftirlab.cli.output import Output, reporting
from ftirlab.cli.settings_flags import SettingsCommand
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice

if TYPE_CHECKING:
    from ftirlab.analysis.gas import GasResult
    from ftirlab.core.spectrum import Spectrum

_LONG_PATH = 5.0  # m; few cells are longer, and many are 5 cm or more
_UNITS = {"absorbance": "absorbance", "transmittance": "transmittance", "percent": "%T"}
_TWO_FILES: dict[str, Any] = {
    "type": (ONE_FILE, ONE_FILE),
    "multiple": True,
    "metavar": "SAMPLE BACKGROUND",
}


@click.command("gas", cls=SettingsCommand, model="ftirlab.pipeline.stages.gas:GasStageSettings")
@click.option(
    "--transmission", "ratios", type=ONE_FILE, multiple=True, metavar="FILE",
    help="The absorbance or transmittance of a gas in the beam of a source.",
)  # fmt: skip
@click.option(
    "--unit", type=click.Choice([*_UNITS], case_sensitive=False),
    help="Of a --transmission file that does not say.",
)  # fmt: skip
@click.option("--beams", help="The same, as two single beams or interferograms.", **_TWO_FILES)
@click.option(
    "--pair", "pairs", **_TWO_FILES,
    help="In emission: a view through the gas, and the same without it. Repeat for each "
    "background.",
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
    ratios: tuple[Path, ...],
    unit: str | None,
    beams: tuple[tuple[Path, Path], ...],
    pairs: tuple[tuple[Path, Path], ...],
    calibration: Path | None,
    channeling: tuple[tuple[float, float], ...],
    **options: Any,
) -> None:
    """Find the amounts of gases, in transmission or in emission.

    \b
    Examples:
      ftirlab gas --transmission cell.csv --path-length 10cm --reference CO.par --reference H2O.par
      ftirlab gas --beams filled.0 empty.0 --path-length 24m --pressure 1333 --reference CO2.par
      ftirlab gas --pair filled.dpt empty.dpt -c cal.h5 --path-length 0.26
    """
    from ftirlab.analysis.transmission import transmittance
    from ftirlab.core.settings import validate
    from ftirlab.formats.reading import read_raw_together
    from ftirlab.pipeline.stages.gas import GasReferences, GasStageSettings
    from ftirlab.pipeline.stages.gas_report import cost_of_channeling

    if bool(pairs) == bool(ratios or beams):
        raise click.UsageError(
            "Give --transmission or --beams for a gas in the beam of a source, or else --pair for "
            "a gas in emission."
        )
    if unit and not ratios:
        raise InputError("--unit describes a file that is given with --transmission.")
    if calibration and not pairs:
        raise InputError("A gas in transmission needs no calibration. Leave out -c.")
    if not options["reference"] and (options["reference_amount"] or options["reference_gas"]):
        raise InputError("--reference-amount and --reference-gas need a --reference.")
    if channeling:
        periods, amplitudes = zip(*channeling, strict=True)
        options |= {"channeling_periods": periods, "channeling_amplitudes": amplitudes}
    for name in ("reference", "interferents"):
        options[name] = tuple(arguments.expand(options[name]))
    settings = validate(GasStageSettings, arguments.given(**options), "gas")
    loaded = arguments.load_calibration(calibration)
    views: list[Any] = [
        *(_read_ratio(path, unit) for path in ratios),
        *(transmittance(*read_raw_together(both)) for both in beams),
        *([arguments.read_radiance(path, loaded) for path in both] for both in pairs),
    ]
    result = GasReferences.of(settings).retrieval(views).by(settings.method)
    _show(output, result)
    if "channeling" in result.details and (channeling or settings.fit_channeling):
        output.say(cost_of_channeling(result))
    doubts = _about_path(options["path_length"], result.cell.path_length)
    output.finish(
        result.to_json(), [*doubts, *(loaded.warnings if loaded else ()), *result.warnings]
    )


def _read_ratio(path: Path, unit: str | None) -> "Spectrum":
    from ftirlab.formats import read
    from ftirlab.formats.reading import as_spectrum

    if unit is None:
        return as_spectrum(read(path))
    return replace(as_spectrum(read(path, unit=_UNITS[unit])), unit=_UNITS[unit])


def _show(output: Output, result: "GasResult") -> None:
    from ftirlab.pipeline.stages.gas_report import alignment_of, limit_in_words

    amounts = [
        (name, each.verdict, each.column, each.mole_fraction, limit_in_words(each))
        for name, each in result.gases.items()
    ]
    fraction = f"Mole fraction over {result.cell.path_length:g} m"
    output.table((f"By {result.method}", "", "Column", fraction, "Detection limit"), amounts)
    shape, assumed = result.line_shape, "" if result.temperature_fitted else " (assumed)"
    rows: list[Sequence[object]] = [
        ("Gas temperature", f"{result.gas_temperature}{assumed}"),
        ("Range", ", ".join(f"{low:.1f}:{high:.1f}" for low, high in result.windows) + " cm-1"),
        ("Line shape", f"{shape.form}, {shape.width:.3g} cm-1 wide, shift {shape.shift:+.3g}"),
    ]
    if result.instrument:
        rows.append(("Axis", f"stretch {shape.stretch:+.7f}, offset {shape.offset:+.4f} cm-1"))
    rows += [(name.capitalize(), found) for name, found in alignment_of(result).items()]
    if "r2" in result.details:
        rows.append(("r2", f"{result.details['r2']:.4f}"))
    output.say()
    output.table(("", ""), rows)


def _about_path(typed: str, metres: float) -> list[Notice]:
    if metres < _LONG_PATH or typed.endswith("m"):
        return []
    text = f"The path is taken as {typed} m. Write {typed}cm, or {typed}m to confirm it."
    return [Notice(text, code="path-unit", source="gas")]
