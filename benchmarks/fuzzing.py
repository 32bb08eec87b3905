"""Feeds the parsers that we wrote with bytes from Atheris, a fuzzer that follows their coverage.

A parser must give data or our own error. It fails by any other exception, by more than 10 s on one
input, or by more than 2 GB. The seeds are the small files of the tests, and the real ones if they
are there. Atheris runs on Linux.

python benchmarks/fuzzing.py [SECONDS [PARSER ...]]     each parser for so long; by default 30 s
"""

import re
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import measuring  # noqa: F401

ROOT = Path(__file__).resolve().parent.parent
FOUND = ROOT / "build" / "fuzzing"
LARGEST_SEED, MOST_SEEDS = 400_000, 12  # bytes; with larger or more, few inputs are tried
CAPS = ("-timeout=10", "-rss_limit_mb=2048", "-malloc_limit_mb=2048")


def measurement(path):
    from ftirlab.formats import MeasurementFile

    file = MeasurementFile(path)
    for block in file.blocks[:8]:
        file.read(block)


def reference(path):
    from ftirlab.formats import read_reference

    read_reference(path)


def settings(path):
    from ftirlab.bench.description import BenchDescription
    from ftirlab.bench.procedure import Procedure
    from ftirlab.core.errors import InputError
    from ftirlab.rolls.project import RollProject

    toml = path.replace(path.with_suffix(".toml"))
    for kind in (BenchDescription, Procedure, RollProject):
        with suppress(InputError):
            kind.load(toml)


PARSERS = {
    "text": (measurement, r"\.(csv|txt|dpt|dat|asp)"),
    "jcamp": (measurement, r"\.(jdx|dx|jcm)"),
    "opus": (measurement, r"\.\d+"),
    "omnic": (measurement, r"\.spa"),
    "spc": (measurement, r"\.spc"),
    "perkin-elmer": (measurement, r"\.sp"),
    "d-and-p": (measurement, r"\.(sam|cbb|wbb|dwr)"),
    "sfit4": (measurement, r"\.(t15asc|pbpfile)"),
    "hitran": (reference, r"\.par(\.gz)?|\.xsc"),
    "toml": (settings, r"\.toml"),
}


def seeds_of(name):
    homes = (ROOT / "tests", ROOT / "configs", ROOT.parent / "shared" / "data")
    files = [path for home in homes for path in home.rglob("*") if path.is_file()]
    fitting = [path for path in files if re.search(f"({PARSERS[name][1]})$", path.name, re.I)]
    small = sorted(
        (path for path in fitting if path.stat().st_size <= LARGEST_SEED),
        key=lambda path: path.stat().st_size,
    )
    return small[:: max(1, len(small) // MOST_SEEDS)]


def fuzz(name, arguments):
    """In a process of its own, which the fuzzer ends."""
    import atheris

    with atheris.instrument_imports(include=["ftirlab"]):
        import ftirlab.bench.description
        import ftirlab.core.decoding
        import ftirlab.formats

    warnings.simplefilter("error", RuntimeWarning)
    path = Path(arguments[0]).with_name("input")

    def attempt(content):
        path.write_bytes(content)
        with suppress(ftirlab.InputError):
            PARSERS[name][0](path)

    atheris.Setup([sys.argv[0], *arguments], attempt)
    atheris.Fuzz()


def outcome(name, seconds):
    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for number, seed in enumerate(seeds_of(name)):
            (corpus / str(number)).write_bytes(seed.read_bytes())
        options = (f"-max_total_time={seconds}", f"-artifact_prefix={FOUND / name}-", *CAPS)
        command = [sys.executable, __file__, "--fuzz", name, corpus, "-print_final_stats=1"]
        done = subprocess.run([*command, *options], capture_output=True, errors="replace")
    inputs = re.search(r"number_of_executed_units: (\d+)", done.stderr)
    tried = f"{name}: {len(seeds_of(name))} seeds, {inputs[1] if inputs else 0} inputs"
    if not done.returncode:
        return f"{tried}, no failure"
    return f"{tried}, FAILED; the input is in {FOUND}\n{done.stdout[-1500:] or done.stderr[-1500:]}"


if __name__ == "__main__":
    if sys.argv[1:2] == ["--fuzz"]:
        fuzz(sys.argv[2], sys.argv[3:])
    FOUND.mkdir(parents=True, exist_ok=True)
    for parser in sys.argv[2:] or PARSERS:
        print(outcome(parser, int(sys.argv[1]) if sys.argv[1:] else 30), flush=True)
