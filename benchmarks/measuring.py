"""What the benchmarks share. Import it first: it sets the threads and finds the tests' helpers."""

import os
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import astuple, dataclass
from inspect import signature
from pathlib import Path

import psutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))


@dataclass(frozen=True)
class Row:
    """One line of the table of comparisons. ``met`` is None where there is no target."""

    work: str
    ours: str
    beside: str
    ratio: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self):
        verdict = "" if self.met is None else "yes" if self.met else "**no**"
        return f"| {' | '.join([*astuple(self)[:-1], verdict])} |"


def resident_megabytes():
    return psutil.Process().memory_info().rss / 1e6


def best_of(*rivals, rounds=3, clock=time.perf_counter):
    """The shortest time of each, in seconds. They take turns, so that all meet the same load."""
    times = [[] for _ in rivals]
    for _ in range(rounds):
        for rival, own in zip(rivals, times, strict=True):
            start = clock()
            rival()
            own.append(clock() - start)
    return [min(own) for own in times]


def watched(command):
    """A command's time in seconds, and the greatest memory of its processes together in MiB."""
    start, most = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=output)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                most = max(most, sum(each.memory_info().rss for each in family))
            time.sleep(0.01)
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"{command} failed:\n{output.read()}")
    return time.perf_counter() - start, most / 2**20


def run_parts(parts):
    """Those that the command line names, or else all. A ``folder`` argument is a temporary one."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no {', '.join(unknown)}. Choose from: {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"\n{name}")
        part = by_name[name]
        with tempfile.TemporaryDirectory() as folder:
            part(*[Path(folder)] if "folder" in signature(part).parameters else [])
