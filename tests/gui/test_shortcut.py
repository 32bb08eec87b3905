"""Shortcuts. Neither Windows nor macOS is at hand, so only what we hand them is checked."""

import configparser
import io
import os
import plistlib
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from support import bench_file, cli, cli_error, posix_only

from ftirlab import StorageError
from ftirlab_gui.icon import icon
from ftirlab_gui.shortcut import make_shortcut

AWKWARD = "C:\\Müller's lab\\100% $ure.toml"


def entry_of(path):
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(path, "utf-8")
    return entry["Desktop Entry"]


def test_a_desktop_entry_quotes_as_its_specification_says(tmp_path):
    entry = entry_of(make_shortcut(tmp_path, "Lab", ["--bench", AWKWARD], "linux"))
    assert entry["Exec"].endswith(r'''"--bench" "C:\\\\Müller's lab\\\\100%% \\$ure.toml"''')
    assert Image.open(entry["Icon"]).size == (256, 256)
    assert Path(entry["Path"]).is_dir()


@posix_only
def test_a_bundle_starts_this_python_with_its_arguments_whole(tmp_path, monkeypatch):
    python = tmp_path / "my é python"
    python.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    contents = make_shortcut(tmp_path, "Lab", ["--bench", AWKWARD], "darwin") / "Contents"
    start = plistlib.loads((contents / "Info.plist").read_bytes())["CFBundleExecutable"]
    given = subprocess.check_output([contents / "MacOS" / start], encoding="utf-8")
    assert given.splitlines() == ["-m", "ftirlab", "gui", "--bench", AWKWARD]


def test_windows_is_asked_for_a_link_without_a_console(tmp_path, monkeypatch):
    asked = {}

    def powershell(command, env, **options):
        asked.update(env)
        if "refuse" not in env["LINK_ARGUMENTS"]:
            Path(env["LINK_FILE"]).write_bytes(b"L\0\0\0")
        return subprocess.CompletedProcess(command, 1, "", "Blocked by\n policy")

    (tmp_path / "pythonw.exe").touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python.exe"))
    monkeypatch.setattr(subprocess, "run", powershell)
    assert make_shortcut(tmp_path, "Lab", ["--bench", AWKWARD], "win32").read_bytes() == b"L\0\0\0"
    assert asked["LINK_TARGET"] == str(tmp_path / "pythonw.exe")
    assert asked["LINK_ARGUMENTS"] == f'-m ftirlab gui --bench "{AWKWARD}"'
    with pytest.raises(StorageError, match=r"Blocked by policy.*by hand.*pythonw"):
        make_shortcut(tmp_path, "Other", ["refuse"], "win32")


def test_the_command_keeps_the_bench_wherever_the_shortcut_starts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ftirlab_gui.shortcut.make_shortcut.__defaults__", ("linux",))
    bench = bench_file(tmp_path)
    made = cli("shortcut", "--bench", bench.name, "--guide", "ammonia", "--folder", "desk")
    words = shlex.split(entry_of(made["output"])["Exec"])
    assert (Path(words[-3]), words[-1]) == (bench, "ammonia")
    assert os.access(made["output"], os.X_OK)
    assert "neither a file" in cli_error("shortcut", "--bench", "typo.toml", "--folder", "desk")
    assert "cannot be a file's name" in cli_error("shortcut", "--name", "a/b", "--folder", "desk")


@pytest.mark.parametrize("kind", ["ico", "icns"])
def test_the_icon_comes_in_each_systems_format(kind):
    assert Image.open(io.BytesIO(icon(kind))).format == kind.upper()
