"""How long the window takes to open a run of 10 GB, which is first written to a temporary file."""

import time

from measuring import run_parts  # isort: skip

from comparisons.live_view import open_window, spin
from ready_made import scan

import ftirlab
from ftirlab.runs import Recorder


def opening(folder, gigabytes=10):
    data = scan(32768)
    settings = {"bench": {}, "procedure": {"name": "long"}, "analysis": {}}
    with Recorder(folder / "run.h5", settings) as recorder:
        for index in range(int(gigabytes * 1e9 / data.sweeps.nbytes)):
            recorder.add(ftirlab.Frame(data, "wall", index=index, time=float(index)))
    with open_window(folder) as window:
        start = time.perf_counter()
        window.open_files([folder / "run.h5"])
        replay = window.workspace
        spin(until=lambda: replay.position.text().startswith("1 /"))
        opened = time.perf_counter()
        replay.slider.setValue(replay.slider.maximum())
        spin(until=lambda: replay.position.text().startswith(f"{recorder.frames} /"))
        print(
            f"A {gigabytes} GB run: first frame shown after {opened - start:.2f} s, "
            f"the last {time.perf_counter() - opened:.2f} s later"
        )


if __name__ == "__main__":
    run_parts([opening])
