"""The same data, analysed by version 0.1.0 in a process of its own."""

import importlib
import os
import pickle
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path


@contextmanager
def old_analysis(family, site):
    """Gives a function like the family's ``analyse``. ``site`` is where 0.1.0 is installed."""
    path = os.pathsep.join(map(str, (site, Path(__file__).parent.parent)))
    with subprocess.Popen(
        [sys.executable, "-m", __name__, family.__name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": path},
    ) as process:

        def analyse(data):
            pickle.dump(data, process.stdin)
            process.stdin.flush()
            results = pickle.load(process.stdout)
            return {name: _with_codes(result, family) for name, result in results.items()}

        yield analyse


def _with_codes(result, family):
    wording = getattr(family, "OLD_WORDING", {})
    notices = tuple(
        (next((code for phrase, code in wording.items() if phrase in text), "other"), text)
        for _, text in result.notices
    )
    return replace(result, notices=notices)


def _serve(name):
    family = importlib.import_module(name)
    analyse = getattr(family, "analyse_old", family.analyse)
    while sys.stdin.buffer.peek(1):
        pickle.dump(analyse(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
