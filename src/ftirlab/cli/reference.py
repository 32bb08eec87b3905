from pathlib import Path

import click

from ftirlab.cli import arguments
from ftirlab.cli.output import Output, reporting
from ftirlab.core.errors import InputError


@click.group("reference")
def command() -> None:
    """Download gas references, and make the spectra that paper rolls are calibrated against.

    Each of these commands takes --json.
    """


@command.command("fetch")
@click.argument("gas")
@click.option("--range", "band", type=arguments.RANGE, help="Fetch HITRAN's lines in this, cm-1.")
@click.option(
    "--index", type=click.IntRange(0), help="Which of NIST's spectra, from 0. Default: the best."
)
@click.option("--refresh", is_flag=True, help="Download it even if it is cached.")
@click.option("--server", metavar="URL", help="A mirror, in place of HITRAN or NIST.")
# As text, since only the download can tell whether a file in the way is the same copy.
@click.option("-o", "--output", "copy", metavar="FILE", help="Also write a copy.")
@reporting
def fetch(
    output: Output,
    gas: str,
    band: tuple[float, float] | None,
    index: int | None,
    refresh: bool,
    server: str | None,
    copy: str | None,
) -> None:
    """Download a gas into the cache, from where 'gas --reference' takes it by name.

    With --range, GAS is a formula and gets HITRAN's lines. Without, it is a name, a formula or a
    CAS number, and gets a spectrum from the NIST Chemistry WebBook.

    \b
    Examples:  ftirlab reference fetch NH3 --range 700:1250
               ftirlab reference fetch "sulfur hexafluoride"
    """
    from ftirlab.core.reading import read_bytes
    from ftirlab.core.writing import write_bytes
    from ftirlab.references.fetching import fetch_lines, fetch_spectrum

    if band is None:
        fetched = fetch_spectrum(gas, index, server, refresh)
    elif index is None:
        fetched = fetch_lines(gas, band, server, refresh)
    else:
        raise InputError("--range is for HITRAN's lines and --index for NIST's spectra. Give one.")
    path, details = fetched.path, fetched.details
    done = "Downloaded" if fetched.downloaded else "Already cached (--refresh renews it):"
    output.say("{} {}, {:.0f}:{:.0f} cm-1.".format(done, details["gas"], *details["range"]))
    output.say(f"It is in {path}. Use it with 'ftirlab gas --reference {path.stem}'.")
    if target := Path(copy) if copy else None:
        write_bytes(target, read_bytes(path))
        output.say(f"Wrote {target}.")
    document = {"name": path.stem, "file": path, "downloaded": fetched.downloaded, "output": target}
    output.finish(document | details, fetched.warnings)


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

    LINES are HITRAN line lists, of one gas or several, or names in the cache.
    """
    from ftirlab.formats import write
    from ftirlab.formats.hitran import read_line_lists
    from ftirlab.formats.writing import require_writable
    from ftirlab.references.cache import file_or_cached
    from ftirlab.rolls.solar_reference import solar_reference

    paths = [file_or_cached(path) for path in arguments.expand(files)]
    ppm = dict(map(_parse_amount, amounts))
    require_writable(target)
    lines = [gas for path in paths for gas in read_line_lists(path)]
    spectrum = solar_reference(lines, band, altitude, zenith_angle, resolution, ppm)
    warnings = write(target, spectrum)
    gases = spectrum.metadata["gases"]
    output.table(
        ("Gas", "Lines in range", "ppm", "Molecules per cm2 towards the Sun"),
        [(g["gas"], g["lines"], f"{g['ppm']:.4g}", f"{g['slant_column']:.3e}") for g in gases],
    )
    output.say(f"Wrote {target}: {spectrum.describe_grid()}.")
    document = {"output": target, "range": spectrum.band, "points": len(spectrum), "gases": gases}
    output.finish(document, [*spectrum.warnings, *warnings])


@command.command("list")
@click.option("--altitude", type=arguments.NUMBER, default="0", help="Of the site, m. Default: 0.")
@reporting
def list_references(output: Output, altitude: float) -> None:
    """Show the built-in reference, the gas amounts that 'solar' assumes, and the cache."""
    from ftirlab.physics.atmosphere import GASES, typical_ppm
    from ftirlab.references.cache import KINDS, cache_folder, cached_files
    from ftirlab.rolls.references import describe_built_in

    built_in = describe_built_in()
    output.say("NH3 is built in, and is the default of 'ftirlab gas'.\n")
    amounts = {gas: typical_ppm(gas, altitude) for gas in GASES}
    output.table(
        ("Built-in reference for paper rolls", ""),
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
    cached = [
        {"name": path.stem, "kind": KINDS[path.suffix], "file": path} for path in cached_files()
    ]
    output.say()
    if cached:
        output.table(("Cached gas", ""), [(each["name"], each["kind"]) for each in cached])
    output.say(f"'ftirlab reference fetch' downloads gases into {cache_folder()}.")
    document = {"built_in": built_in, "altitude": altitude, "ppm": amounts}
    output.finish(document | {"cache": cache_folder(), "cached": cached})


def _parse_amount(text: str) -> tuple[str, float]:
    from ftirlab.core.quantities import parse_number

    gas, equals, number = text.partition("=")
    if not (equals and gas.strip()):
        raise InputError(f"--amount {text}: write it like CO2=311, in ppm.")
    return gas.strip(), parse_number(number)
