"""How soon the heater is off after a mishap, and a long night.

Arguments name the parts: mishaps, ctrl_s, kills, monitor. The first three run `ftirlab run` in a
process of its own, against simulators on this computer.
"""

import itertools
import multiprocessing
import os
import random
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from measuring import resident_megabytes, run_parts  # isort: skip

from mishaps import (
    guardian_of,
    has_ended,
    python_procedure,
    run_into_a_log,
    running,
    seconds_until,
    until_line,
)
from serving import served
from support import coarse_bench, make_bench, procedure_file

from ftirlab import Run
from ftirlab.bench.control import Control
from ftirlab.bench.procedure import Procedure
from ftirlab.experiment.engine import record
from ftirlab.experiment.events import FrameRecorded

HEAT = {"do": "set", "blackbody": "hot", "temperature": "80C"}
LOOP = {"do": "repeat", "steps": [{"do": "acquire", "scene": each} for each in ("wall", "sky")]}


@contextmanager
def private_state(folder):
    os.environ["FTIRLAB_STATE"] = str(folder / "state")
    yield
    del os.environ["FTIRLAB_STATE"]


def mishaps(folder):
    if sys.platform == "win32":
        return print("These need POSIX signals.")

    def send(name, times=1):
        def strike(process, hot):
            for _ in range(times):
                process.send_signal(getattr(signal, name))
                time.sleep(0.05)

        return strike

    def overheat(process, hot):
        hot.command(420)
        seconds_until(lambda: hot.surface() > 273.15 + 91 or not hot.enabled)

    asleep, deaf = "time.sleep(3600)", "import hashlib; hashlib.pbkdf2_hmac('md5', b'', b'', 10**9)"
    cases = {
        "Asleep, one Ctrl-C": (asleep, send("SIGINT")),
        "Asleep, three Ctrl-C": (asleep, send("SIGINT", 3)),
        "Asleep, SIGTERM": (asleep, send("SIGTERM")),
        "Asleep, SIGHUP": (asleep, send("SIGHUP")),
        "In a library that never returns, SIGTERM": (deaf, send("SIGTERM")),
        "Printing to a full pipe, SIGTERM": ("print('x' * 10**7)", send("SIGTERM")),
        "SIGKILL": (asleep, send("SIGKILL")),
        "SIGQUIT": (asleep, send("SIGQUIT")),
        "SIGSTOP": (asleep, send("SIGSTOP")),
        "Holding Python's lock": ("sum(range(10**12))", lambda process, hot: None),
        "Beyond the limit, asleep": (asleep, overheat),
        "Beyond the limit, at a prompt": ("lab.prompt('Fill the cell.')", overheat),
        "Standard output closed": (
            "while True: lab.acquire('wall')",
            lambda process, hot: process.stdout.close(),
        ),
    }
    for terminals in (False, True):
        print("On pseudo-terminals" if terminals else "On sockets")
        with private_state(folder), served(folder, terminals) as (bench, lab):
            hot = lab.world.blackbodies["hot"]
            for number, (name, (line, strike)) in enumerate(cases.items()):
                run = folder / f"{terminals}-{number}.h5"
                with running(python_procedure(folder, line), bench, run) as process:
                    until_line(process, "ready")
                    assert hot.enabled
                    guardian = guardian_of(process)
                    strike(process, hot)
                    print(f"  {seconds_until(lambda: not hot.enabled):4.1f} s  {name}")  # noqa: B023
                seconds_until(lambda: has_ended(guardian))  # noqa: B023
                seconds_until(lambda: hot.surface() < 273.15 + 80)  # noqa: B023
    return None


def ctrl_s(folder):
    if sys.platform == "win32":
        return print("This needs a pseudo-terminal.")
    import termios

    _, terminal = os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)
    steps, streams = procedure_file(folder, HEAT, LOOP), {"stdout": terminal, "stderr": terminal}
    with (
        private_state(folder),
        served(folder, terminals=False) as (bench, lab),
        running(steps, bench, folder / "run.h5", **streams) as process,
    ):
        seconds_until(lambda: lab.simulators["spectrometer"].measurements > 10)
        process.terminate()
        delay = seconds_until(lambda: not lab.world.blackbodies["hot"].enabled)
        return print(f"Off {delay:.1f} s after SIGTERM; exit code {process.wait()}")


def kills(folder, count=100, benches=4):
    """From the moment at which the heater goes on, through moves, measurements and writes."""
    # Where it can, each run is forked with its imports done, which take longer than all the rest.
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    processes = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        processes.set_forkserver_preload(["mishaps", "serving", "ftirlab.experiment.engine"])
    steps = procedure_file(folder, HEAT, LOOP)

    def kill_one(bench, lab, seed):
        run, hot = bench.with_name(f"{seed}.h5"), lab.world.blackbodies["hot"]
        process = processes.Process(target=run_into_a_log, args=(steps, bench, run))
        process.start()
        seconds_until(lambda: hot.enabled or not process.is_alive())
        assert hot.enabled, run.with_suffix(".log").read_text()
        guardian = guardian_of(process)
        time.sleep(random.Random(seed).uniform(0, 2))
        process.kill()
        delay = seconds_until(lambda: not hot.enabled)
        seconds_until(lambda: has_ended(guardian))
        announced = run.with_suffix(".log").read_text().count("Frame ")
        with Run(run) as recorded:
            lost = max(announced - len(list(recorded)), 0)
        parked = abs(lab.simulators["selector"].angle) < 0.01
        return delay, parked, run.with_suffix(".h5.guardian.txt").exists(), announced, lost

    def on_one_bench(number):
        (home := folder / str(number)).mkdir()
        with served(home, terminals=False) as (bench, lab):
            return [kill_one(bench, lab, seed) for seed in range(number, count, benches)]

    with private_state(folder), ThreadPoolExecutor(benches) as pool:
        outcomes = itertools.chain(*pool.map(on_one_bench, range(benches)))
        delays, *counts = zip(*outcomes, strict=True)
    parked, notes, announced, lost = map(sum, counts)
    print(f"{count} kills: the heater was off after at most {max(delays):.2f} s")
    print(f"{parked} mirrors parked, {notes} notes, {lost} of {announced} announced frames lost")


def monitor(folder, count=40_000, parts=10):
    """The shipped procedure with its whole analysis. The simulators' own work is not counted.

    Their optics take longer than all the rest, so most views of the wall are copies of the last.
    """
    control, marks = Control(), [time.thread_time()]

    def listen(event):
        if isinstance(event, FrameRecorded) and (event.frame.index + 1) % (count // parts) == 0:
            marks.append(time.thread_time())
            each = 1e3 * (marks[-1] - marks[-2]) / (count // parts)
            frames = event.frame.index + 1
            print(
                f"{frames:6} frames: {each:.2f} ms each, {resident_megabytes():.0f} MB", flush=True
            )
            if frames == count:
                control.stop()

    bench = make_bench(coarse_bench(folder, spectrometer={"resolution": 32}), control=control)
    measure, turns, last = bench.spectrometer.acquire, itertools.cycle(range(20)), {}

    def acquire(label, scans=None):
        if label != "wall" or next(turns) == 0:
            last[label] = measure(label, scans)
        return replace(last[label], sweeps=last[label].sweeps.copy())

    bench.spectrometer.acquire = acquire
    summary = record(Procedure.load("monitor"), bench, folder / "run.h5", emit=listen)
    print(summary.status, summary.error or "", *summary.warnings, sep="\n")


if __name__ == "__main__":
    run_parts([mishaps, ctrl_s, kills, monitor])
