"""ftirlab beside its peers, in one run: python benchmarks/compare.py [NAME ...]

The first run that needs the peers makes an environment for them in .venv-peers. It needs
../shared/data.
"""

import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE.parent / ".venv-peers"
PYTHON = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
COMPARISONS = (
    "transform",
    "lines",
    "many_lines",
    "gases",
    "recording",
    "replay",
    "rolls",
    "airs",
    "live_view",
    "start",
    "commands",
)
WITHOUT_PEERS = {"replay", "start", "commands"}

# RADIS also asks for vaex, which it does not use here, and which often fails to compile.
OF_RADIS = (
    "astropy astroquery beautifulsoup4 cryptography habanero hjson joblib json-tricks lmfit lxml "
    "mpldatacursor numba peakutils periodictable plotly publib python-dotenv ruamel.yaml seaborn "
    "tables termcolor toml"
)
PEERS = ["bluesky", *OF_RADIS.split()]
WITHOUT_DEPENDENCIES = ["brukeropusreader", "ft4ftirs", "orange-spectroscopy", "radis"]


def install():
    stamp = ENVIRONMENT / "installed"
    wanted = repr(
        [PEERS, WITHOUT_DEPENDENCIES, (HERE.parent / "pyproject.toml").read_text("utf-8")]
    )
    if stamp.exists() and stamp.read_text("utf-8") == wanted:
        return
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([*pip, "--editable", f"{HERE.parent}[benchmark]", *PEERS], check=True)
    subprocess.run([*pip, "--no-deps", *WITHOUT_DEPENDENCIES], check=True)
    stamp.write_text(wanted, "utf-8")


def compare(names):
    import_module("measuring")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | ftirlab | Beside | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    for name in names:
        for row in import_module(f"comparisons.{name}").rows():
            print(row, flush=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(COMPARISONS):
        sys.exit(f"There is no {', '.join(unknown)}. Choose from: {', '.join(COMPARISONS)}.")
    chosen = sys.argv[1:] or COMPARISONS
    if WITHOUT_PEERS.issuperset(chosen) or Path(sys.prefix).resolve() == ENVIRONMENT.resolve():
        compare(chosen)
    else:
        install()
        sys.exit(subprocess.call([PYTHON, __file__, *sys.argv[1:]]))
