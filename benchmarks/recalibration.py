"""How soon the window shows the newest result after a recalibration, and how soon it closes."""

import statistics
import sys
import time
from functools import partial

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


def recalibrate(lab, pause):
    lab.recalibrate()
    time.sleep(pause)


def timed(window, folder, name, prepare, step):
    window.open_bench(coarse_bench(folder, spectrometer={"resolution": 4.0}))
    live = window.workspace.live
    spin(until=lambda: live.analyst.latest and live.analyst.latest.readings)
    live.repeating = None
    live.submit("Preparing", lambda lab: lab.run(prepare))
    usual = statistics.median(delay_of(live, step) for _ in range(FRAMES))
    # A simulated measurement takes no time. A real one takes seconds.
    paused = statistics.median(delay_of(live, step, lambda lab: time.sleep(2)) for _ in range(5))
    after = delay_of(live, step, partial(recalibrate, pause=2))
    behind = live.analyst.chores()
    at_once = delay_of(live, step, partial(recalibrate, pause=0))
    start = time.perf_counter()
    window.tabs.asking = False
    window.go_to_start()
    spin(until=lambda: window.workspace is None)
    window.wait_until_done()
    print(
        f"{name}: usually {1000 * usual:.0f} ms in a stream, and {1000 * paused:.0f} ms after 2 s "
        f"of rest. With {behind.total} frames to redo, "
        f"{1000 * after:.0f} ms for a frame 2 s after the blackbodies, and {1000 * at_once:.0f} ms "
        f"for one at once. Closing took {time.perf_counter() - start:.2f} s."
    )


def newest_first(folder):
    widgets.documents = lambda: folder
    fill_the_cell = [
        Prompt(message="Empty", action="insert-cell"),
        Acquire(scene="skin", role="background"),
        Prompt(message="Filled", action="fill-cell"),
    ]
    with open_window(folder) as window:
        timed(window, folder, "Temperature", [], Acquire(scene="wall"))
        timed(window, folder, "Gas", fill_the_cell, Acquire(scene="skin", role="sample"))


if __name__ == "__main__":
    run_parts([newest_first])
