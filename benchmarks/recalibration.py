"""How soon the window shows the newest result after a recalibration, and how soon it closes."""

import statistics
import sys
import time

from measuring import run_parts  # isort: skip

from comparisons.live_view import open_window, spin
from support import coarse_bench

from ftirlab.bench.steps import Acquire, Prompt
from ftirlab_gui import widgets

FRAMES = int(sys.argv.pop(1)) if sys.argv[1:] and sys.argv[1].isdecimal() else 2000


def delay_of(live, step, before=lambda lab: None):
    """From the end of a measurement to its result, in seconds."""
    measured = []

    def work(lab):
        before(lab)
        measured.append((lab.do(step).index, time.perf_counter()))

    live.submit("Measuring", work)
    spin(until=lambda: measured and live.analyst.latest.frame.index == measured[0][0])
    return time.perf_counter() - measured[0][1]


def timed(folder, name, prepare, step):
    widgets.documents = lambda: folder
    with open_window(folder) as window:
        window.open_bench(coarse_bench(folder, spectrometer={"resolution": 4.0}))
        live = window.workspace.live
        spin(until=lambda: live.analyst.latest and live.analyst.latest.readings)
        live.repeating = None
        live.submit("Preparing", lambda lab: lab.run(prepare))
        usual = statistics.median(delay_of(live, step) for _ in range(FRAMES))
        after = delay_of(live, step, before=lambda lab: lab.recalibrate())
        behind = live.analyst.chores()
        start = time.perf_counter()
        window.close_without_asking()
        spin(until=lambda: window.workspace is None)
        window.wait_until_done()
        print(
            f"{name}: usually {1000 * usual:.0f} ms, and {1000 * after:.0f} ms after a "
            f"recalibration with {behind.total if behind else 0} frames to redo; "
            f"closing took {time.perf_counter() - start:.2f} s"
        )


def temperature(folder):
    timed(folder, "Temperature", [], Acquire(scene="wall"))


def gas(folder):
    prepare = [
        Prompt(message="Empty", action="insert-cell"),
        Acquire(scene="skin", role="background"),
        Prompt(message="Filled", action="fill-cell"),
    ]
    timed(folder, "Gas", prepare, Acquire(scene="skin", role="sample"))


if __name__ == "__main__":
    run_parts([temperature, gas])
