"""Recording for long, and being killed at it. Arguments name the parts: memory, kills."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

from measuring import resident_megabytes, run_parts  # isort: skip

import numpy as np
from killing import kill_a_writer
from ready_made import scan

from ftirlab import Frame
from ftirlab.runs import Recorder


def memory(folder, count=100_000):
    data = scan(64)
    with Recorder(folder / "run.h5", {}) as recorder:
        for number in range(count):
            recorder.add(Frame(data, "wall", index=number, time=time.time()))
            if recorder.frames in (count // 10, count):
                print(f"{resident_megabytes():.1f} MB after {recorder.frames} small frames")


def kills(folder, count=200):
    def once(seed):
        path = folder / f"{seed}.h5"
        counts = kill_a_writer(path, random.Random(seed).uniform(0, 0.15))
        path.unlink()
        return counts

    with ThreadPoolExecutor(2) as pool:
        announced, kept, wrong = np.array(list(pool.map(once, range(count)))).T
    lost = np.maximum(announced - kept, 0).sum()
    print(f"{count} kills: {announced.sum()} frames announced, {lost} lost, {wrong.sum()} wrong")


if __name__ == "__main__":
    run_parts([memory, kills])
