"""Set ftirlab up beside this file, and run it. Needs nothing but Python 3.11 or later.

python start.py demo      any ftirlab command, with its arguments
python start.py test      the tests; further arguments go to pytest
python start.py lint      ruff, mypy and import-linter
python start.py docs      the manual as a site, in build/site
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
OLDEST_PYTHON = (3, 11)
SOURCE = ("src", "drivers", "simulators", "gui")
PATIENCE = 15  # seconds


def install(extra: str) -> None:
    """Make the environment and install into it, unless nothing has changed since last time."""
    state = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT} {sys.version}".encode()
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256(state).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. The first time takes a few minutes.", file=sys.stderr)
    pip = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check"]
    pip += ["--quiet"] if os.environ.get("CI") else []
    for command in (
        [sys.executable, "-m", "venv", str(ENVIRONMENT)],
        [*pip, "--editable", f".[{extra}]" if extra else "."],
    ):
        if call_showing_time(command):
            sys.exit(
                "The installation failed; the cause is above. It needs the internet, and on "
                "Debian or Ubuntu the package python3-venv."
            )
    stamp.write_text(wanted)
    print("Installed.", file=sys.stderr)


def call_showing_time(command: list[str]) -> int:
    """pip shows its downloads, but is silent for the minute in which it unpacks them."""
    began = time.monotonic()
    with subprocess.Popen(command, cwd=ROOT, stdout=sys.stderr) as process:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(PATIENCE)
            print(f"Still installing, after {time.monotonic() - began:.0f} s.", file=sys.stderr)


def lint() -> int:
    types = (["mypy", "--platform", platform] for platform in ("linux", "win32"))
    # A text file without a stated encoding works here, and garbles accents on Windows.
    encodings = ["ruff", "check", "--preview", "--select", "PLW1514", *SOURCE]
    checks = (["ruff", "check"], encodings, ["ruff", "format", "--check"], *types, ["lint-imports"])
    results = [subprocess.call([str(PROGRAMS / tool), *rest], cwd=ROOT) for tool, *rest in checks]
    return max(map(abs, results))


def test(arguments: list[str]) -> int:
    # Hundreds of tests start ftirlab afresh, and each would compile it if it could not keep that.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    workers = min((os.cpu_count() or 1) + 1, 8)  # one more than cores, since some tests only wait
    options = ["-n", str(workers), "--dist", "worksteal"]
    return subprocess.call([PYTHON, "-m", "pytest", *options, *arguments], cwd=ROOT)


def build_site() -> int:
    """Sphinx writes pages beside the ones that it reads, so it gets a copy."""
    build, site = ROOT / "build" / "manual", ROOT / "build" / "site"
    for folder in (build, site):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", build / "docs")
    shutil.copy(ROOT / "README.md", build)
    options = ["--fail-on-warning", "--quiet", "--doctree-dir", str(build / "doctrees")]
    failed = subprocess.call([PYTHON, "-m", "sphinx", *options, str(build / "docs"), str(site)])
    if not failed:
        print(f"Open {site / 'index.html'}")
    return failed


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"ftirlab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    task = arguments[0] if arguments[:1] in (["test"], ["lint"], ["docs"]) else ""
    extras = {"airs": "airs" in arguments[:1], "cluster": any("--cluster" in x for x in arguments)}
    install(task or ",".join(name for name, needed in extras.items() if needed))
    if task == "lint":
        return lint()
    if task == "docs":
        return build_site()
    if task == "test":
        return test(arguments[1:])
    command = [PYTHON, "-m", "ftirlab", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Ctrl-C is ftirlab's to handle: it must live on until the devices are safe.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
