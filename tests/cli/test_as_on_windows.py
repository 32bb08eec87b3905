"""What can be tried of Windows elsewhere: its code pages, no console at all, and no fork.

Every command's example runs in a folder with a space and an accent in its name; see conftest.py.
"""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

# Several commands in one process, since starting takes most of their time.
COMMANDS = """
import json, os, sys
for name in ("fork", "forkpty"):
    if hasattr(os, name):
        delattr(os, name)
if os.environ.get("NO_CONSOLE"):
    sys.stdin = sys.stdout = sys.stderr = None  # as under pythonw.exe
from ftirlab.cli import main
for words in json.loads(sys.argv[1]):
    sys.argv = ["ftirlab", *words]
    try:
        main()
    except SystemExit as end:
        if end.code:
            raise
"""


def run(folder, *commands, **variables):
    outcome = subprocess.run(
        [sys.executable, "-c", COMMANDS, json.dumps(commands)],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
    )
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout


@pytest.fixture
def folder(tmp_path):
    (home := tmp_path / "Dvořák's mesures d'été").mkdir()
    for name in ("první měření.h5", "été 2.h5"):
        shutil.copy(ROOT / "tests/stored/version_1/run.h5", home / name)
    return home


def test_commands_print_to_a_western_console_and_start_workers_without_fork(folder, examples):
    inputs = examples("channeling")[0].with_name("in")
    printed = run(
        folder,
        ["--help"],
        ["gas", "--help"],
        ["info", "první měření.h5"],
        ["channeling", str(inputs / "fringed.dpt")],
        ["replay", "první měření.h5", "été 2.h5", "-o", "výsledky", "--workers", "2"],
        PYTHONIOENCODING="cp1252",
    ).decode("cp1252")
    assert "první merení" in printed
    assert "±" in printed
    assert "?" not in printed
    assert len(list(folder.glob("výsledky/*/report.html"))) == 2


def test_commands_work_with_no_console(folder):
    assert run(folder, ["replay", "été 2.h5", "-o", "výsledky"], NO_CONSOLE="1") == b""
    assert (folder / "výsledky" / "report.html").exists()


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("cp1252", "NH3: 5 ± 1 µm, cm-1"),
        ("cp932", "NH3: 5 ± 1 um, cm-1"),
        ("ascii", "NH3: 5 +/- 1 um, cm-1"),
    ],
)
def test_units_are_spelt_out_where_a_code_page_lacks_them(page, expected):
    script = (
        "from ftirlab.cli.console import spell_out_missing_characters as spell; spell();"
        f"print({'NH₃: 5 ± 1 µm, cm⁻¹'!a})"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONIOENCODING": page}
    )
    assert printed.decode(page).strip() == expected
