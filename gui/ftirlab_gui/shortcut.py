"""A file on the desktop that opens the window, in each system's own form."""

import os
import plistlib
import shlex
import stat
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from ftirlab.core.errors import StorageError
from ftirlab.core.provenance import state_folder
from ftirlab.core.writing import write_bytes, write_text
from ftirlab_gui.icon import icon

_PURPOSE = "Run an infrared lab"

# The values arrive as variables, so that no path needs quoting in PowerShell's language.
_MAKE_LINK = (
    "$ErrorActionPreference = 'Stop'; "
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK_FILE); "
    "$link.TargetPath = $env:LINK_TARGET; $link.Arguments = $env:LINK_ARGUMENTS; "
    "$link.WorkingDirectory = $env:LINK_FOLDER; $link.IconLocation = $env:LINK_ICON; "
    "$link.Description = $env:LINK_PURPOSE; $link.Save()"
)


def make_shortcut(
    folder: Path, name: str, arguments: Sequence[str], system: str = sys.platform
) -> Path:
    """It runs ``ftirlab gui`` with these arguments, by this Python, in the user's documents."""
    documents = platformdirs.user_documents_path()
    start_in = documents if documents.is_dir() else Path.home()
    make = {"win32": _windows_link, "darwin": _macos_bundle}.get(system, _desktop_entry)
    return make(folder, name, [sys.executable, "-m", "ftirlab", "gui", *arguments], start_in)


def _windows_link(folder: Path, name: str, command: list[str], start_in: Path) -> Path:
    without_console = Path(command[0]).with_name("pythonw.exe")
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch, "made.lnk")
        variables = {
            "LINK_FILE": str(made),
            "LINK_TARGET": str(without_console) if without_console.exists() else command[0],
            "LINK_ARGUMENTS": subprocess.list2cmdline(command[1:]),
            "LINK_FOLDER": str(start_in),
            "LINK_ICON": str(_saved_icon("ico")),
            "LINK_PURPOSE": _PURPOSE,
        }
        outcome = subprocess.run(
            ["powershell", "-NoProfile", "-NonInteractive", "-Command", _MAKE_LINK],
            env=os.environ | variables,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if not made.exists():
            raise StorageError(
                f"PowerShell made no shortcut ({' '.join(outcome.stderr.split())[:200]}). Make one "
                f'by hand, with the target "{variables["LINK_TARGET"]}" '
                f"{variables['LINK_ARGUMENTS']}"
            )
        write_bytes(link := folder / f"{name}.lnk", made.read_bytes())
    return link


def _macos_bundle(folder: Path, name: str, command: list[str], start_in: Path) -> Path:
    contents = folder / f"{name}.app" / "Contents"
    facts = {
        "CFBundleName": name,
        "CFBundleExecutable": "start",
        "CFBundleIconFile": "icon.icns",
        "CFBundlePackageType": "APPL",
    }
    write_bytes(contents / "Info.plist", plistlib.dumps(facts))
    write_bytes(contents / "Resources" / "icon.icns", icon("icns"))
    script = f"#!/bin/sh\ncd {shlex.quote(str(start_in))}\nexec {shlex.join(command)}\n"
    _write_program(contents / "MacOS" / "start", script)
    return contents.parent


def _desktop_entry(folder: Path, name: str, command: list[str], start_in: Path) -> Path:
    """By freedesktop.org's Desktop Entry Specification."""
    keys = {
        "Type": "Application",
        "Name": name,
        "Comment": _PURPOSE,
        "Exec": " ".join(map(_quoted, command)),
        "Path": str(start_in),
        "Icon": str(_saved_icon("png")),
        "Terminal": "false",
        "Categories": "Science;Education;",
    }
    lines = [key + "=" + value.replace("\\", "\\\\") for key, value in keys.items()]
    _write_program(entry := folder / f"{name}.desktop", "\n".join(["[Desktop Entry]", *lines, ""]))
    return entry


def _quoted(argument: str) -> str:
    escaped = "".join(f"\\{each}" if each in '"`$\\' else each for each in argument)
    return f'"{escaped.replace("%", "%%")}"'


def _write_program(path: Path, text: str) -> None:
    write_text(path, text)
    path.chmod(path.stat().st_mode | stat.S_IXUSR)


def _saved_icon(file_format: str) -> Path:
    path = state_folder() / f"icon.{file_format}"
    if not path.exists():
        write_bytes(path, icon(file_format))
    return path
