"""A writer that announces each frame, and a function that kills it. The benchmarks use them too."""

import itertools
import subprocess
import sys
import time

import numpy as np

from ftirlab import Frame, Interferogram, Run
from ftirlab.runs import Recorder

_RAMP = np.arange(32768, dtype=np.float32)


def frame_number(number):
    return Frame(Interferogram(_RAMP * (number + 1), 1e-4), f"frame {number}", index=number)


def kill_a_writer(path, delay):
    """How many frames were announced, how many are in the file, and how many of those are wrong."""
    with subprocess.Popen([sys.executable, __file__, path, "0"], stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        time.sleep(delay)
        writer.kill()
        announced = 1 + writer.stdout.read().count(b"\n")
    with Run(path) as run:
        right = sum(
            frame.label == f"frame {number}"
            and np.array_equal(frame.data.sweeps, frame_number(number).data.sweeps)
            for number, frame in enumerate(run)
        )
        return announced, len(run), len(run) - right


if __name__ == "__main__":
    recorder = Recorder(sys.argv[1], {"bench": {}, "procedure": {"name": "test"}, "analysis": {}})
    for number in itertools.islice(itertools.count(), 20_000):
        recorder.add(frame_number(number))
        print(number, flush=True)
        time.sleep(float(sys.argv[2]))
