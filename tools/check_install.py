"""Install ftirlab as a user would, outside the checkout; run the demo, and open the window.

python tools/check_install.py         from a wheel
python tools/check_install.py git     from the last commit, by its URL
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Runs the command `ftirlab gui`, and once that shows the run's first frame, opens the manual.
OPEN_THE_WINDOW = """
import sys
from PyQt6.QtCore import QTimer
from ftirlab.cli import main
from ftirlab_gui.window import MainWindow

def show(window, show=MainWindow.show):
    def look():
        if window.workspace and window.workspace.position.text().startswith("1 /"):
            window.menus.show_manual()
            print("shown", ascii(window.menus.manual.text.toPlainText()))
            window.close_without_asking()
        else:
            QTimer.singleShot(100, look)
    show(window)
    QTimer.singleShot(0, look)

MainWindow.show = show
sys.argv = ["ftirlab", "gui", "demo/run.h5"]
main()
"""


def check(folder: Path, from_git: bool) -> None:
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    variables |= {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}

    def run(*command: str | Path) -> str:
        return subprocess.check_output(command, cwd=folder, env=variables, text=True, timeout=1800)

    run(sys.executable, "-m", "venv", programs.parent)
    pip = (programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check")
    if from_git:
        run(*pip, "install", f"git+{ROOT.as_uri()}")
    else:
        run(*pip, "wheel", "--no-deps", ROOT)
        run(*pip, "install", *folder.glob("*.whl"))
    demo = json.loads(run(programs / "ftirlab", "demo", "--json"))
    for name, found in demo["checks"].items():
        if not abs(found["value"] - found["truth"]) < 4 * found["uncertainty"]:
            sys.exit(f"The demo's {name} is wrong: {found}")
    if "data:image/png" not in (folder / demo["report"]).read_text("utf-8"):
        sys.exit("The demo's report has no pictures.")
    if "shown" not in (seen := run(programs / "python", "-c", OPEN_THE_WINDOW)):
        sys.exit("The window did not show the run.")
    if "Guided practical" not in seen:
        sys.exit("The window has no manual.")
    print(f"Installed from {'git' if from_git else 'a wheel'}: the demo and the window work.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="ftirlab \u00e9 ") as name:
        check(Path(name), sys.argv[1:] == ["git"])
