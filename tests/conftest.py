import atexit
import os
import shutil
import tempfile
from functools import cache

# The tests already run in parallel, and small fits gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# What ftirlab remembers on this computer must not outlast the tests, nor come from before them.
os.environ["FTIRLAB_STATE"] = tempfile.mkdtemp(prefix="ftirlab-state-")
atexit.register(shutil.rmtree, os.environ["FTIRLAB_STATE"], ignore_errors=True)

import pytest
from support import LAB_BLACKBODIES, NO_REAL_DATA, cli, real_data

from ftirlab.cli.output import Output
from ftirlab.core.notice import UNCODED, notices


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") and NO_REAL_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"In CI, a test may skip only for want of real data: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def every_warning_has_a_code(monkeypatch):
    """Whatever a test makes a command warn of, programs can tell what kind of doubt it is."""
    warn = Output.warn

    def checked(output, warnings):
        found = notices(warnings)
        assert [each for each in found if each.code == UNCODED or not each.source] == []
        warn(output, found)

    monkeypatch.setattr(Output, "warn", checked)


@pytest.fixture(scope="session")
def data():
    return real_data()


@pytest.fixture(scope="session")
def lab(data):
    return data / "emission" / "lab"


@pytest.fixture(scope="session")
def lab_calibration(lab, tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "cal.h5"
    cli(
        "calibrate",
        *(f"{lab / name}={kelvin}K" for name, kelvin in LAB_BLACKBODIES.items()),
        "-o",
        path,
    )
    return path


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A function that runs a command's example once. It gives the folder, and the outcome."""
    from every_command import carry_out, make_inputs

    home = tmp_path_factory.mktemp("exemples d'été")
    make_inputs(home / "in")

    @cache
    def run(name):
        result = carry_out(name, home / name)
        assert result.exit_code == 0, result.output
        return home / name, result

    return run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's folder and its JSON."""
    folder = tmp_path_factory.mktemp("demo")
    return folder, cli("demo", "-o", folder, "--seed", 3)
