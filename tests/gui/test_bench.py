import csv
import math
import os
import re
import signal
import subprocess
import threading

import pytest
from driving import choose, click, linger, type_into, until
from PyQt6.QtCore import QLocale, QPoint, QPointF
from PyQt6.QtWidgets import QApplication, QMessageBox
from serving import served
from support import FTIRLAB, calibration_steps, cli, coarse_bench, posix_only, procedure_file

from ftirlab import Run
from ftirlab.bench.control import Stopped
from ftirlab.pipeline.stages.temperature import TemperatureStage
from ftirlab_drivers.links.link import Link
from ftirlab_gui import theme, widgets


def shown_kelvin(bench):
    found = re.search(r"temperature ([\d.]+)", bench.results.numbers.text())
    return found and float(found[1])


def open_bench(window, tmp_path, **tables):
    window.open_bench(coarse_bench(tmp_path, simulation={"speed": 100}, **tables))
    bench = window.workspace
    until(lambda: shown_kelvin(bench))
    return bench, bench.live.bench.simulation


def is_safe(lab):
    return all(blackbody.is_safe for blackbody in lab.world.blackbodies.values())


def test_one_click_shows_live_spectra_and_no_work_is_done_in_the_window(window, monkeypatch):
    threads = set()
    for owner, name in ((Link, "transact"), (TemperatureStage, "process")):
        original = getattr(owner, name)

        def noting(*arguments, original=original, **options):
            threads.add(threading.current_thread().name)
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, noting)
    click(window.start.buttons["Simulated bench"])
    bench = window.workspace
    until(lambda: shown_kelvin(bench) and "Calibrated" in bench.status.calibration.text)
    assert shown_kelvin(bench) == pytest.approx(
        bench.live.bench.simulation.truth()["surfaces"]["wall"], abs=0.5
    )
    until(lambda: bench.views.plots["trend temperature"].plot)
    empty = {key for key, view in bench.views.plots.items() if view.plot is None}
    assert empty == {
        "absorbance",
        "emissivity",
        "gas",
        "trend mole_fraction",
        "cleaning",
        "channeling",
    }
    assert bench.status.bench.text == "SIMULATED BENCH"
    assert "Recording to" in bench.status.recording.text
    assert {badge.text for badge in bench.connections.badges.values()} == {"connected"}
    assert threads == {"devices", "analysis"}
    click(bench.settings)
    assert (window.width(), window.height()) == (1366, 700)


def test_settings_ranges_cursor_hold_and_export_while_running(window, tmp_path, monkeypatch):
    bench, lab = open_bench(window, tmp_path)
    monkeypatch.setattr(widgets, "ask_new_file", lambda *_: tmp_path / "run.h5")
    click(bench.record)
    until(lambda: bench.status.recording.text == "Not recording")
    click(bench.record)
    until(lambda: "run.h5" in bench.status.recording.text)
    choose(bench.measuring.scene, "ice pack")
    until(lambda: shown_kelvin(bench) < 270)
    click(bench.settings)
    form, view = bench.views.form, bench.views.plots["temperature"]
    type_into(form.fields["temperature", "emissivity"], "0,96")
    until(lambda: abs(shown_kelvin(bench) - lab.truth()["surfaces"]["ice pack"]) < 0.9)
    type_into(form.fields["temperature", "emissivity"], "96")
    until(lambda: "emissivity" in window.banner.message.text())
    until(lambda: form.fields["temperature", "emissivity"].text() == "0.96")

    view.span.setRegion((850, 1100))
    until(lambda: form.fields["temperature", "range"].text() == "850:1100")
    until(lambda: view.plot.span == pytest.approx((850, 1100), abs=5))
    view.canvas.scene().sigMouseMoved.emit(view.main.vb.mapViewToScene(QPointF(1000, 50)))
    assert re.fullmatch(r"(99|100)\d[\d.]* cm⁻¹:  \d\d\.\d+ mW/\(m² sr cm⁻¹\)", view.readout.text())
    click(view.tools["Hold"])
    for name in ("plot.csv", "plot.png"):
        view.export(tmp_path / name)
    with (tmp_path / "plot.csv").open(encoding="utf-8-sig") as file:
        headings = set(next(csv.reader(file)))
    assert {
        f"{name}: Radiance (mW/(m² sr cm⁻¹))" for name in ("Measured", "Held 1", "Residual")
    } <= headings
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")

    click(bench.stop)
    until(lambda: bench.live.analyst.idle and not bench.stop.isEnabled())
    linger(0.3)
    last = shown_kelvin(bench)
    click(bench.record)
    until(lambda: bench.recording is None)
    replayed = cli("replay", tmp_path / "run.h5")["results"]["temperature"]["ice pack"]
    assert replayed["temperature"]["value"] == pytest.approx(last, abs=0.006)
    form.groups["temperature"].clicked.emit(False)
    until(lambda: not shown_kelvin(bench))


def test_axes_show_numbers_as_they_are_in_both_themes(window, tmp_path):
    bench, _ = open_bench(window, tmp_path)
    for dark in (True, False):
        window.set_dark(dark)
        linger(0.2)
        view = bench.views.plots["transform"]
        assert view.canvas.backgroundBrush().color().name() == theme.current().base
        assert view.main.vb.viewRange()[1][1] < 1
        assert view.main.getAxis("left").autoSIPrefixScale == 1


@pytest.mark.parametrize("locale", ["de_DE", "C"])
def test_set_points_read_alike_in_every_locale(window, tmp_path, locale):
    QLocale.setDefault(QLocale(locale))
    try:
        bench, lab = open_bench(window, tmp_path)
        for text, kelvin in (("35.5", 308.65), ("36,5", 309.65), ("310,15K", 310.15)):
            until(bench.blackbodies.buttons["hot"].isEnabled)
            type_into(bench.blackbodies.fields["hot"], text)
            until(
                lambda kelvin=kelvin: (
                    lab.world.blackbodies["hot"].set_point == pytest.approx(kelvin)
                )
            )
        until(bench.blackbodies.buttons["hot"].isEnabled)
        type_into(bench.blackbodies.fields["hot"], "355")
        assert "outside the limits" in window.banner.message.text()
    finally:
        QLocale.setDefault(QLocale.system())


def test_a_procedure_is_recorded_paused_and_aborted(window, tmp_path, monkeypatch):
    bench, lab = open_bench(window, tmp_path)
    loop = {"do": "repeat", "times": 500, "steps": [{"do": "acquire", "scene": "skin"}]}
    steps = procedure_file(tmp_path, *calibration_steps("10C", "69C"), loop)
    monkeypatch.setattr(widgets, "ask_file", lambda *_: steps)
    choose(bench.procedures.choice, "From a file…")
    click(bench.procedures.run)
    until(lambda: bench.progress.value() > 8 and bench.results.numbers.text().startswith("skin"))
    assert bench.progress.maximum() == 506
    click(bench.pause)
    linger(0.4)
    paused, path = bench.status.recording.text, bench.recording
    linger(0.3)
    assert bench.status.recording.text == paused
    assert not is_safe(lab)
    click(bench.status.abort)
    until(lambda: "switched off" in window.banner.message.text())
    assert is_safe(lab)
    until(lambda: bench.recording is None)
    with Run(path) as run:
        assert f"({len(run)} frames)" in paused
        assert (run.status, run.complete) == ("aborted", False)
    click(bench.single)
    until(lambda: bench.results.numbers.text().startswith("wall"))
    until(lambda: bench.recording not in (None, path))


def test_a_lost_device_is_named_and_can_be_reconnected(window, tmp_path):
    bench, lab = open_bench(window, tmp_path, cold={"timeout": 0.2, "reconnect": 0.3})
    lab.simulators["cold"].faults.inject("disconnection", times=math.inf)
    until(bench.status.reconnect.isVisible)
    assert re.search(r"cold \(tc4820\): read .*connection was lost", window.banner.message.text())
    assert "MAY NOT BE SAFE" in window.banner.message.text()
    assert [badge.text for badge in bench.connections.badges.values()] == [
        "connected",
        "failed",
        "connected",
        "connected",
    ]
    assert lab.world.blackbodies["hot"].is_safe
    assert not bench.single.isEnabled()
    lab.simulators["cold"].faults.clear()
    lab.world.blackbodies["cold"].command(275.0, enabled=True)  # as if it had missed the command
    click(bench.status.reconnect)
    until(lambda: bench.state == "ready")
    assert is_safe(lab)
    choose(bench.measuring.scene, "skin")
    click(bench.single)
    until(lambda: shown_kelvin(bench) > 300)


def test_a_real_bench_with_no_blackbodies_is_one_for_transmission(window, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "b.toml").write_text(
        "name = 'Mine'\nspectrometer = { driver = 'folder', folder = 'in', settle = 0.05 }"
    )
    window.open_files([tmp_path / "b.toml"])
    bench = window.workspace
    click(bench.single)
    until(lambda: "save it" in window.banner.message.text())
    (tmp_path / "in/a.csv").write_text("1000,1\n1001,2\n1002,3\n")
    until(lambda: bench.views.plots["transform"].plot)
    assert bench.status.bench.text == "Real bench: Mine"
    assert "no background" in bench.results.warning.text
    assert not bench.measuring.scans.isEnabled()


def test_closing_asks_leaves_the_devices_safe_and_remembers(open_window, tmp_path, monkeypatch):
    window = open_window()
    bench, lab = open_bench(window, tmp_path)
    click(bench.settings)
    bench.views.docks["transform"].close()
    window.set_dark(True)
    answers = [QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No]
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answers.pop())
    window.close()
    QApplication.processEvents()
    assert window.isVisible()
    assert not is_safe(lab)
    window.close()
    until(lambda: not window.isVisible())
    assert is_safe(lab)
    theme.apply(theme.LIGHT)
    again, _ = open_bench(open_window(), tmp_path)
    assert theme.current() is theme.DARK
    assert again.views.docks["transform"].isHidden()
    assert not again.views.docks["panel"].visibleRegion().isEmpty(), "work begins at the controls"


def test_an_abort_just_after_a_stop_is_not_lost(window, tmp_path):
    bench, lab = open_bench(window, tmp_path)

    def stop_then_abort(session):
        bench.live.abort()
        raise Stopped

    bench.live.submit("Anything", stop_then_abort)
    until(lambda: "switched off" in window.banner.message.text())
    assert is_safe(lab)


def test_a_blackbody_worked_by_hand_is_never_said_to_be_off(window, tmp_path, caplog):
    (tmp_path / "b.toml").write_text(
        "spectrometer = { driver = 'folder', folder = '.' }\n"
        "blackbodies.hot = { driver = 'manual-blackbody', lowest = '20C', highest = '90C' }"
    )
    window.open_bench(tmp_path / "b.toml")
    bench = window.workspace

    def heat():
        click(bench.blackbodies.buttons["hot"])
        place = bench.continuous.mapTo(window, QPoint())
        until(bench.prompt.isVisible)
        assert bench.continuous.mapTo(window, QPoint()) == place
        click(bench.prompt.done)
        until(lambda: bench.state == "ready")

    heat()
    click(bench.status.abort)
    until(lambda: bench.state == "ready" and window.banner.isVisible())
    assert window.banner.message.text() == "Switch the blackbody 'hot' off."
    heat()
    window.close_without_asking()
    until(lambda: window.workspace is None)
    assert caplog.messages == ["Switch the blackbody 'hot' off."]


@posix_only
def test_closing_the_terminal_behind_the_window_leaves_the_devices_safe(tmp_path):
    home = {"XDG_CONFIG_HOME": str(tmp_path), "HOME": str(tmp_path)}
    with (
        served(tmp_path) as (path, lab),
        subprocess.Popen(
            [*FTIRLAB, "gui", "--bench", path],
            env=os.environ | home,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
        ) as process,
    ):
        try:
            angle = lab.simulators["selector"].angle
            until(lambda: lab.simulators["selector"].angle != angle)  # connected, and homing
            lab.world.blackbodies["hot"].command(350.0, enabled=True)
            process.send_signal(signal.SIGHUP)
            assert process.wait(120) == 0
        finally:
            process.kill()
        assert is_safe(lab)
