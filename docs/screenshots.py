"""Regenerates docs/images from a real window.

    xvfb-run -s "-screen 0 1366x768x24" python docs/screenshots.py [FOLDER]

With a folder, every workspace is saved there in both themes instead, for a look.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QApplication

import ftirlab
from ftirlab_gui import widgets
from ftirlab_gui.application import SWITCH_INTERVAL
from ftirlab_gui.window import MainWindow

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "tests"))
import lab_chart  # noqa: E402
from driving import choose, click, do_step, linger, type_into, until  # noqa: E402

IN_THE_DOCS = {
    "viewer": "light",
    "bench-gas": "light",
    "transmission": "light",
    "practical-gas": "light",
    "replay": "dark",
    "station": "light",
    "station-chart": "light",
}


def show_two_films(window):
    """Made up, with bands where a polyester has its own."""
    x = np.arange(600.0, 4000.0)
    bands = {725: 0.5, 872: 0.15, 1018: 0.3, 1098: 0.6, 1245: 0.75, 1408: 0.2, 1715: 0.9, 2960: 0.1}
    film = sum(height / (1 + ((x - centre) / 12) ** 2) for centre, height in bands.items())
    wet = 0.7 * film + 0.25 * np.exp(-(((x - 3400) / 200) ** 2)) + 0.03
    for name, values in {"dry film.jdx": film, "wet film.jdx": wet}.items():
        ftirlab.write(name, ftirlab.Spectrum(x, values, "absorbance"))
    window.view([Path("dry film.jdx"), Path("wet film.jdx")])
    viewer = window.workspace
    viewer.tools.setCurrentWidget(viewer.peaks)
    for box in (viewer.peaks.on, viewer.descending):
        box.click()
    until(lambda: viewer.peaks.table.listing.rows and viewer.viewer.idle)


def show_a_printed_chart(window):
    window.open_files([lab_chart.draw_chart(Path("chart.png"))])
    workspace, station = window.workspace, window.workspace.station
    until(lambda: station.state.sheet)
    ticks = [(lab_chart.column_of(value), value) for value in (4000, 3000, 2000, 1200, 400)]
    station.change(ticks=ticks, zero_row=lab_chart.ZERO_ROW, full_row=lab_chart.FULL_ROW)
    click(workspace.buttons["Tick"])
    until(lambda: station.idle and station.events.empty())
    linger(1)


def main(scratch, review=None):
    sys.setswitchinterval(SWITCH_INTERVAL)
    widgets.documents = lambda: Path("Documents", "ftirlab")  # relative, to show no real path
    window = MainWindow(QSettings(str(scratch / "memory.ini"), QSettings.Format.IniFormat))
    window.setGeometry(0, 0, 1366, 700)  # what a title bar and a task bar leave of 768
    window.show()
    window.tabs.asking = False

    def shoot(name):
        for shade in ("light", "dark"):
            if review or IN_THE_DOCS.get(name) == shade:
                window.set_dark(shade == "dark")
                linger(0.4)
                path = (
                    Path(review, f"{name}-{shade}.png")
                    if review
                    else DOCS / "images" / f"{name}.png"
                )
                window.screen().grabWindow(window.winId()).save(str(path))

    def leave():
        window.go_to_start()
        until(lambda: window.workspace is None)

    shoot("start")
    show_two_films(window)
    shoot("viewer")
    leave()

    click(window.start.buttons["Simulated bench"])
    bench = window.workspace
    until(lambda: "temperature" in bench.results.numbers.text())
    linger(3)
    shoot("bench")
    choose(bench.measuring.scene, "sky")
    choose(bench.measuring.cell, "Empty")
    choose(bench.measuring.role, "Background (empty cell)")
    click(bench.single)
    until(lambda: "sky, background" in bench.results.numbers.text())
    choose(bench.measuring.cell, "With ammonia")
    choose(bench.measuring.role, "Sample (gas)")
    click(bench.continuous)
    until(lambda: "mole fraction" in bench.results.numbers.text())
    linger(5)
    shoot("bench-gas")
    click(bench.settings)
    shoot("bench-settings")
    click(bench.settings)
    leave()

    click(window.start.buttons["Simulated gas cell"])
    until(lambda: "NH3" in window.workspace.results.numbers.text())
    shoot("transmission")
    leave()

    click(window.start.buttons["On the simulated bench"])
    practical = window.workspace
    names = {0: "first", 3: "blackbody", 6: "calibration", 13: "gas", 14: "methods"}
    for number in range(15):
        do_step(practical)
        if number in names:
            shoot(f"practical-{names[number]}")
        click(practical.steps.next)
    run = practical.recording
    leave()

    window.open_files([run])
    replay = window.workspace
    until(lambda: replay.slider.maximum() > 0)
    for index in range(6, 8):
        replay.slider.setValue(index)
        until(lambda index=index: replay.player.shown == index and replay.player.idle)
    click(replay.settings)
    type_into(field := replay.views.form.fields["temperature", "emissivity"], "0,8")
    replay.slider.setValue(6)
    until(lambda: replay.results.recorded.text() and not replay.player.chores())
    replay.views.form.scroller.ensureWidgetVisible(field, 0, 200)
    shoot("replay")
    leave()

    click(window.start.buttons["Simulated scanner"])
    station = window.workspace
    for _ in range(4):
        click(station.buttons["Scan the next tile"])
        until(lambda: station.station.idle and station.station.events.empty(), timeout=200)
    linger(1)
    shoot("station")
    leave()

    show_a_printed_chart(window)
    shoot("station-chart")
    leave()


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory(prefix="ftirlab-") as folder, contextlib.chdir(folder):
        main(Path(folder), *sys.argv[1:])
