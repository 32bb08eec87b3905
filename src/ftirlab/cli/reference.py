from pathlib import Path

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError


@click.group("reference")
def command() -> None:
    """Make and list the spectra that paper rolls are calibrated against.

    Each of these commands takes --json.
    """


@command.command("solar")
@click.argument("files", metavar="LINES...", type=arguments.FILE, nargs=-1, required=True)
@click.option("--range", "band", type=arguments.RANGE, required=True, help="In cm-1.")
@click.option("--altitude", type=arguments.NUMBER, required=True, help="Of the site, m.")
@click.option("--zenith-angle", type=arguments.NUMBER, required=True, help="Of the Sun, degrees.")
@click.option("--resolution", type=arguments.NUMBER, default="0.25", help="In cm-1. Default: 0.25.")
@click.option(
    "--amount",
    "amounts",
    multiple=True,
    metavar="GAS=PPM",
    help="A gas's share of the air above the site, like CO2=311.",
)
@arguments.output_option("OUT.csv", "The spectrum to write.")
@reporting
def solar(
    output: Output,
    files: tuple[Path, ...],
    band: tuple[float, float],
    altitude: float,
    zenith_angle: float,
    resolution: float,
    amounts: tuple[str, ...],
    target: Path,
) -> None:
    """Compute the air's transmittance towards the Sun.

    LINES are HITRAN line lists, one gas per file.
    """
    from ftirlab.formats import is_line_list, write
    from ftirlab.formats.hitran import read_lines
    from ftirlab.rolls.solar_reference import solar_reference

    paths, ppm = arguments.expand(files), dict(map(_parse_amount, amounts))
    if target.suffix.lower() != ".csv":
        raise InputError(f"{target}: ftirlab writes .csv files. End the name with that.")
    arguments.protect(target, paths)
    for path in paths:
        if not is_line_list(path):
            raise InputError(f"{path} is not a HITRAN line list.")
    lines = [read_lines(path) for path in paths]
    spectrum = solar_reference(lines, band, altitude, zenith_angle, resolution, ppm)
    write(target, spectrum)
    gases = spectrum.metadata["gases"]
    output.table(
        ("Gas", "Lines in range", "ppm", "Molecules per cm2 towards the Sun"),
        [(g["gas"], g["lines"], f"{g['ppm']:.4g}", f"{g['slant_column']:.3e}") for g in gases],
    )
    output.say(f"Wrote {target}: {spectrum.describe_grid()}.")
    document = {"output": target, "range": spectrum.band, "points": len(spectrum), "gases": gases}
    output.finish(document, spectrum.warnings)


@command.command("list")
@click.option("--altitude", type=arguments.NUMBER, default="0", help="Of the site, m. Default: 0.")
@reporting
def list_references(output: Output, altitude: float) -> None:
    """Show the built-in reference, and the gas amounts that 'solar' assumes."""
    from ftirlab.physics.atmosphere import GASES, typical_ppm
    from ftirlab.rolls.references import describe_built_in

    built_in = describe_built_in()
    amounts = {gas: typical_ppm(gas, altitude) for gas in GASES}
    output.table(
        ("Built-in reference", ""),
        [
            ("range", "{:g}:{:g} cm-1".format(*built_in["range"])),
            ("finest resolution", f"{built_in['finest_resolution']:g} cm-1"),
            *((key, built_in[key]) for key in ("source", "limits")),
        ],
    )
    output.say()
    output.table(
        ("Gas", f"ppm of the air above {altitude:g} m"),
        [(gas, f"{ppm:.6g}" if ppm > 1000 else f"{ppm:.3g}") for gas, ppm in amounts.items()],
    )
    output.finish({"built_in": built_in, "altitude": altitude, "ppm": amounts})


def _parse_amount(text: str) -> tuple[str, float]:
    from ftirlab.core.quantities import parse_number

    gas, equals, number = text.partition("=")
    if not (equals and gas.strip()):
        raise InputError(f"--amount {text}: write it like CO2=311, in ppm.")
    return gas.strip(), parse_number(number)
