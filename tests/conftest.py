import os

# The tests already run in parallel, and small fits gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import pytest
from support import LAB_BLACKBODIES, NO_REAL_DATA, cli, real_data


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") and NO_REAL_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"In CI, a test may skip only for want of real data: {report.longrepr}"
    return report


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
def demo(tmp_path_factory):
    """The demo's folder and its JSON."""
    folder = tmp_path_factory.mktemp("demo")
    return folder, cli("demo", "-o", folder, "--seed", 3)
