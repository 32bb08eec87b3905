"""What keeps a short command's start short. The times are in benchmarks/comparisons/commands.py."""

import subprocess
import sys

import pytest


def printed_by(script):
    outcome = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout.split()


@pytest.mark.parametrize(
    ("start", "needless"),
    [
        (
            "from ftirlab.cli.gas import command; command.params",
            {"ftirlab.analysis.channeling.find", "scipy.interpolate"},
        ),
        (
            "import ftirlab.experiment.replay as replay; replay.stage_classes()",
            {"ftirlab.bench", "scipy.interpolate", "scipy.signal", "matplotlib", "pandas"},
        ),
    ],
)
def test_a_command_imports_nothing_that_it_will_not_use(start, needless):
    assert not needless.intersection(printed_by(f"import sys; {start}; print(*sys.modules)"))


def test_cycles_are_still_collected_once_the_imports_are_left_alone():
    script = """
import gc, weakref
from ftirlab.cli.collector import leave_imports_alone
leave_imports_alone()
import argparse
gc.collect()
cycle = argparse.Namespace()
cycle.itself, watch = cycle, weakref.ref(cycle)
gc.collect()
del cycle
gc.collect()
print(gc.get_freeze_count() > 0, watch())
"""
    assert printed_by(script) == ["True", "None"]
