"""What a frame costs `ftirlab watch`, with few and with many files in the folder."""

import json
import subprocess
import sys
import threading
import time

from measuring import run_parts  # isort: skip

import numpy as np
import psutil

SIZES = (500, 20_000)
FRAMES, WARM_UP = 150, 10
INTERVAL = 0.15  # s between new files, so that the run lasts beyond a sweep of the larger folder


def radiance_text(number):
    x = np.arange(800.0, 1200.0, 2.0)
    y = 1.191042972e-5 * x**3 / np.expm1(1.438776877 * x / (280 + number / 1000))
    return "".join(f"{a},{b:.6f}\n" for a, b in zip(x, y, strict=True))


def filled(folder, count):
    (folder := folder / str(count)).mkdir()
    for number in range(count):
        (folder / f"old{number}.csv").write_text(radiance_text(number))
    return folder


def frames_of(folder, *options, on_start=lambda: None):
    """The processor's and the clock's time at each frame of one real command."""
    command = [sys.executable, "-m", "ftirlab", "watch", folder, "-o", f"{folder}.h5", "--json"]
    command += ["--count", str(FRAMES + 1), *options]
    stamps = []
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as watch:
        for event in map(json.loads, watch.stdout):
            if event["event"] == "start":
                on_start()
            elif event["event"] == "frame" and len(stamps) < FRAMES:
                stamps.append((sum(watch.cpu_times()[:2]), time.monotonic()))
    return np.array(stamps).T


def milliseconds_per_frame(seconds):
    return 1e3 * (seconds[-1] - seconds[WARM_UP]) / (FRAMES - 1 - WARM_UP)


def arriving(folder):
    for count in SIZES:
        place, written = filled(folder, count), []

        def save(place=place, written=written, count=count):
            for number in range(FRAMES + 1):
                (place / f"new{number}.csv").write_text(radiance_text(count + number))
                written.append(time.monotonic())
                time.sleep(INTERVAL)

        processor, clock = frames_of(place, on_start=threading.Thread(target=save).start)
        delay = np.median(clock - written[:FRAMES])
        cost = milliseconds_per_frame(processor)
        print(f"{count} files there: {cost:.1f} ms a frame, recorded {delay:.2f} s after saving")


def backlog(folder):
    for count in SIZES:
        processor, _ = frames_of(filled(folder, count), "--existing")
        print(f"{count} files waiting: {milliseconds_per_frame(processor):.1f} ms a frame")


if __name__ == "__main__":
    run_parts([arriving, backlog])
