"""What the hands do at the bench: keys, the wheel, samples, and files to keep."""

import pytest
from driving import choose, click, linger, type_into, until
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QPushButton, QTabBar
from support import bench_file, calibration_steps, coarse_bench, procedure_file

from ftirlab import Run
from ftirlab.core.errors import InputError
from ftirlab.display.saved_settings import changes_to_load, save_settings
from ftirlab.pipeline import Pipeline
from ftirlab_gui import bench_workspace, widgets


def says(bench, words):
    until(lambda: words in bench.results.numbers.text())


def rest(bench):
    click(bench.stop)
    until(lambda: not bench.live.control.stopping and bench.live.analyst.idle)
    linger(0.1)


def reading(bench, name):
    return bench.live.analyst.latest.readings[name]


@pytest.fixture
def bench(window, tmp_path):
    window.open_bench(coarse_bench(tmp_path, simulation={"speed": 100}))
    says(window.workspace, "temperature")
    rest(window.workspace)
    return window.workspace


def test_nothing_happens_by_accident(window, bench):
    window.activateWindow()
    until(window.isActiveWindow)
    field, scene = bench.blackbodies.fields["hot"], bench.measuring.scene
    field.setFocus()
    QTest.keyClicks(field, "5")
    for _ in range(2):
        QTest.keyClick(field, Qt.Key.Key_Escape)
    assert field.text() == "69"
    plain = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase)
    turn = QWheelEvent(QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, -120), *plain, False)
    QApplication.sendEvent(scene, turn)
    assert scene.currentText() == "wall"
    linger(0.3)
    assert bench.live.engine.session.set_points

    buttons = bench.findChildren(QPushButton)
    places = [each.mapTo(window, QPoint()) for each in buttons]
    window.banner.show_error("A very long message. " * 40)
    linger(0.05)
    assert [each.mapTo(window, QPoint()) for each in buttons] == places
    dismiss = window.banner.dismiss
    pointer = dismiss.mapTo(window, dismiss.rect().center())
    click(dismiss)
    assert not bench.isAncestorOf(window.childAt(pointer))

    QTest.keyClick(field, Qt.Key.Key_Escape, Qt.KeyboardModifier.ShiftModifier)
    until(lambda: "switched off" in window.banner.message.text())


def test_a_number_never_outlasts_its_settings(window, bench, tmp_path, monkeypatch):
    first, emissivity = bench.recording, bench.views.form.fields["temperature", "emissivity"]
    monkeypatch.setattr(widgets, "ask_new_file", lambda *_: tmp_path / "second.h5")
    click(bench.record)
    until(lambda: bench.recording is None)
    assert bench.status.recording.tone == "warning"
    assert "will be lost" in bench.reason_to_ask()
    click(bench.record)
    until(lambda: bench.recording)
    assert window.recent.paths() == [tmp_path / "second.h5", first]
    type_into(emissivity, "0.5")
    until(lambda: "Measure again" in bench.results.warning.text)
    assert "temperature" not in bench.results.numbers.text()
    assert bench.views.plots["temperature"].plot is None

    choose(bench.measuring.scene, "hot")
    click(bench.single)
    says(bench, "hot")
    type_into(emissivity, "0.6")
    until(lambda: bench.live.analyst.idle)
    assert bench.views.plots["transform"].plot
    assert "Measure again" not in bench.results.warning.text


def test_a_slip_is_named_until_it_is_mended(window, bench):
    window.banner.show_error("The mirror is stuck.")
    for field, right in ((bench.measuring.scans, "4"), (bench.blackbodies.fields["hot"], "60")):
        type_into(field, "x")
        assert "'x'" in window.banner.message.text()
        type_into(field, right)
        assert (window.banner.message.text(), window.banner.tone) == (
            "The mirror is stuck.",
            "error",
        )


def test_no_number_in_the_top_lines_is_cut(window, bench):
    bench.status.recording.say("a long path " * 30)
    bench.results.numbers.say("cell", [f"Vapour {n} 101.4 ± 2.0 ppm" for n in range(9)])
    linger(0.05)
    age, line = bench.status.calibration, bench.results.numbers
    assert age.width() >= age.sizeHint().width()
    assert line.fontMetrics().horizontalAdvance(line.text()) <= line.width()
    assert line.text().endswith(f"ppm,   and {9 - line.text().count('ppm')} more")
    assert line.toolTip().count("ppm") == 9


def test_a_continuous_background_is_kept_and_the_gas_stays_out_of_it(bench):
    panel = bench.measuring
    choose(panel.scene, "sky")
    choose(panel.cell, "Empty")
    choose(panel.role, "Background (empty cell)")
    click(bench.continuous)
    says(bench, "sky, background")
    assert "kept as the background" in bench.banner.message.text()
    choose(panel.cell, "With ammonia")
    says(bench, "mole fraction")
    assert not bench.banner.isVisible()
    truth = bench.live.bench.simulation.truth()["mole_fraction"]
    assert reading(bench, "mole_fraction").value == pytest.approx(truth, rel=0.3)


def test_set_points_follow_a_procedure(window, bench, tmp_path, monkeypatch):
    steps = procedure_file(tmp_path, *calibration_steps("12C", "55.5C"))
    monkeypatch.setattr(widgets, "ask_file", lambda *_: steps)
    choose(bench.procedures.choice, "From a file…")
    click(bench.procedures.run)
    until(lambda: "finished" in window.banner.message.text())
    assert [field.text() for field in bench.blackbodies.fields.values()] == ["12", "55.5"]


def test_settings_and_a_calibration_are_saved_and_loaded(window, bench, tmp_path, monkeypatch):
    form, measured = bench.views.form, reading(bench, "temperature").value
    width = bench.views.plots["transform"].width()
    click(bench.settings)
    assert bench.views.plots["transform"].width() == width > 450
    bars = [bar for bar in bench.findChildren(QTabBar) if not bar.visibleRegion().isEmpty()]
    assert all(bar.tabRect(bar.count() - 1).right() <= bar.width() for bar in bars)
    assert sum(field.isVisible() for field in form.fields.values()) < 20
    assert form.fields["temperature", "range"].placeholderText().endswith("(auto)")
    assert form.folds["calibration"].text() == "5 more"

    files = [
        tmp_path / name for name in ("mine.toml", "cal.h5", "mine.toml", "mine.toml", "cal.h5")
    ]
    for dialog in ("ask_new_file", "ask_file"):
        monkeypatch.setattr(widgets, dialog, lambda *_: files.pop(0))
    click(form.save)
    click(form.save_calibration)
    type_into(form.fields["temperature", "emissivity"], "0.5")
    until(lambda: reading(bench, "temperature").value != measured)
    click(form.load)
    until(lambda: reading(bench, "temperature").value == measured)
    click(form.load_calibration)
    until(lambda: "mine.toml" in window.banner.message.text() and window.banner.tone == "error")
    assert bench.live.analyst.analysis.pipeline.history.has_blackbodies
    click(form.load_calibration)
    until(lambda: "calibrates the next" in window.banner.message.text())
    until(lambda: "from a file" in bench.status.calibration.text)
    assert "temperature" not in bench.results.numbers.text()  # it was by the calibration before
    click(bench.single)
    says(bench, "temperature")
    assert reading(bench, "temperature").value == pytest.approx(measured, abs=0.1)


def test_a_file_of_settings_is_read_literally(tmp_path):
    path, current = tmp_path / "s.toml", Pipeline({"temperature": {"emissivity": 0.9}}).settings
    save_settings(path, current)
    assert changes_to_load(path, current) == {}
    path.write_text("name = 'A bench'\n[analysis.gas]\npath_length = '26cm'\n")
    expected = {"gas": {"path_length": 0.26}, "temperature": {"emissivity": None}}
    assert changes_to_load(path, current) == expected
    for text, complaint in (
        ("name = 'A bench'", "holds no settings"),
        ("settings_format = 2", "newer ftirlab"),
        ("[analysis.gas]\npath_lenght = 1", "path_length"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=complaint):
            changes_to_load(path, current)


def test_cleaning_is_trained_from_the_run_just_made(window, bench, tmp_path, monkeypatch):
    monkeypatch.setattr(bench_workspace, "_MOST_SIMULATED_FRAMES", 24)
    run = bench.recording
    click(bench.continuous)
    until(lambda: bench.status.recording.text == "Not recording")
    assert "fill the disk" in window.banner.message.text()
    rest(bench)
    monkeypatch.setattr(widgets, "ask_files", lambda *_: [run])
    monkeypatch.setattr(widgets, "ask_new_file", lambda *_: tmp_path / "model.h5")
    click(bench.settings)
    click(bench.views.form.trainer)
    until(lambda: bench.views.plots["cleaning"].plot)
    assert "Trained model.h5" in window.banner.message.text()


def test_the_plates_fringe_is_found(window, tmp_path):
    window.open_bench(bench_file(tmp_path, spectrometer={"resolution": 2.0}))
    bench = window.workspace
    says(bench, "temperature")
    rest(bench)
    bench.measuring.plate.click()
    click(bench.single)
    bench.views.form.groups["channeling"].clicked.emit(True)
    says(bench, "strongest fringe")
    period = float(bench.views.tables["Beams"].item(0, 1).text().split()[0])
    assert period == pytest.approx(1 / (2 * 2.4 * 0.05), abs=0.01)  # 0.5 mm of ZnSe
    assert bench.results.numbers.text().startswith("wall:  temperature")

    click(bench.settings)
    bench.views.restore_layout(bench.views.layout_state())
    until(lambda: not bench.measuring.visibleRegion().isEmpty(), timeout=5)


def test_a_transmission_measurement_from_the_start_page(window):
    click(window.start.buttons["Simulated gas cell"])
    bench = window.workspace
    panel = bench.measuring
    says(bench, "NH3")
    rest(bench)
    type_into(panel.scans, "2.5")
    assert "scans" in window.banner.message.text()
    for field, text in ((panel.scans, "8"), (panel.resolution, "4"), (panel.sample, "flask 2")):
        type_into(field, text)
    type_into(panel.note, "from the cellar")
    choose(panel.cell, "Empty")
    click(bench.background)
    says(bench, "background")
    choose(panel.cell, "With the mixture")
    click(bench.single)
    says(bench, "flask 2:  NH3")
    assert not window.banner.isVisible()  # the slip is mended, and the background taken
    for key in ("background", "transform", "absorbance", "gas"):
        assert bench.views.plots[key].plot
        assert not bench.views.plots[key].visibleRegion().isEmpty()
    rows = bench.views.tables["Gases"].table.rows
    truth = bench.live.bench.simulation.truth()["mixture"]
    assert {name: column.value for name, _, column in rows} == pytest.approx(truth, rel=0.08)
    assert (window.width(), window.height()) == (1366, 700)
    path = bench.recording
    click(bench.record)
    until(lambda: bench.recording is None)
    with Run(path) as run:
        data = run[-1].data
        assert (data.name, data.metadata["note"]) == ("flask 2", "from the cellar")
        assert (data.settings.resolution, data.metadata["scans"]) == (4, 8)
        assert run[0].data.settings.resolution == 1
