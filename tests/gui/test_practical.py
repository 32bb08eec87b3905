import re

import pytest
from driving import choose, click, do_step, finish_step, type_into, until
from support import bench_file, cli

from ftirlab.bench.description import BenchDescription
from ftirlab.core.shipped import shipped
from ftirlab.experiment.guide import Guide
from ftirlab_gui import widgets
from ftirlab_gui.tabs import Place


def number(name, text):
    return float(re.search(rf"{name}\s+([-+]?[\d.]+)", text)[1])


def go_to(practical, title):
    practical.steps.list.setCurrentRow([step.title for step in practical.steps.steps].index(title))


def test_the_whole_practical_finds_the_answer_key(window, tmp_path, monkeypatch):
    monkeypatch.setattr(widgets, "ask_folder", lambda *_: tmp_path / "report")
    window.start.group.setValue(3)
    window.open_practical_on(bench_file(tmp_path))
    practical, said = window.workspace, {}
    for step in practical.steps.steps:
        said[step.title] = do_step(practical)
        assert "Look again" not in said[step.title], step.title
        assert practical.steps.page.plot.plot is not None or step.show == "report"
        assert not window.banner.isVisible()
        practical.steps.next.click()

    keys = cli("answer-key", "--groups", 3)["groups"]
    key = keys[2]
    assert len({each["column"] for each in keys}) == 3
    assert cli("answer-key", "--groups", 3, "--seed", 2)["groups"][2]["column"] != key["column"]
    for surface in ("Skin", "Wall"):
        assert number("Temperature", said[surface]) == pytest.approx(
            key["surfaces"][surface.lower()], abs=0.4
        )
    for title in ("Ammonia, skin", "Ammonia, sky"):
        assert number("Mole fraction", said[title]) == pytest.approx(key["mole_fraction"], rel=0.08)
    assert number("fit", said["Compare the methods"]) == pytest.approx(key["column"], rel=0.08)
    assert "Blackbody 5" in said["Check the calibration"]
    assert "Note: Sky is not a blackbody" in said["Sky"]
    sand = said["Sand and a thermal camera"]
    assert number("Surface temperature", sand) == pytest.approx(key["outdoors"]["sand"], abs=1)
    assert number("The camera's error", sand) < -2
    assert "The four methods" in (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert str(practical.recording) in practical.status.recording.text
    assert cli("info", practical.recording)["frames"] == 15


def test_the_usual_mistakes_are_caught_and_can_be_mended(window, tmp_path):
    window.open_practical_on(bench_file(tmp_path, simulation={"full_scale": 1.8, "speed": 100}))
    practical = window.workspace
    assert "Is the detector cooled" in finish_step(practical)
    assert "look again" in practical.steps.list.currentItem().text()
    assert "Look again" not in do_step(practical)
    assert "✓" in practical.steps.list.currentItem().text()

    go_to(practical, "Blackbody 1")
    until(lambda: not practical.steps.go.isEnabled())
    click(practical.prepare)
    assert "had not settled" in finish_step(practical)
    practical.live.bench.context.clock.speed = 2000
    assert "Look again" not in do_step(practical)
    go_to(practical, "Skin")
    assert "needs a calibration" in do_step(practical)
    go_to(practical, "Blackbody 5")
    assert "clipped" in do_step(practical)


def test_the_practical_from_the_real_files(window, lab):
    window.open_files([lab])
    practical = window.workspace

    def use(title, name):
        go_to(practical, title)
        choose(practical.choice.file, f"G4_{name}.0.dpt")
        return finish_step(practical)

    go_to(practical, "Blackbody 1")
    choose(practical.choice.file, "G4_274_5K_BB.0.dpt")
    assert practical.choice.number.text() == "274.5K"
    type_into(practical.choice.number, "274,5")
    click(practical.steps.go)
    assert "has no unit" in window.banner.message.text()
    for place, name in ((2, "293K_BB"), (1, "274_5K_BB"), (4, "343_07K_BB"), (5, "355_00K_BB")):
        use(f"Blackbody {place}", name)
    go_to(practical, "Check the calibration")
    assert "-0.12 K" in finish_step(practical)
    assert number("Temperature", use("Wall", "WALL_SURFACE")) == pytest.approx(293.12, abs=0.05)
    assert "poor thermal contrast" in use("Empty cell, skin", "WALL_SURFACE")
    assert "Look again" not in use("Empty cell, skin", "STOMACH_EMPTYBUCKET")
    assert number("Mole fraction", use("Ammonia, skin", "STOMACH_AMMONIA")) == pytest.approx(
        12700, rel=0.02
    )
    assert practical.choice.number.text() == "0.26 m"
    type_into(practical.choice.number, "13 cm")
    assert number("Mole fraction", finish_step(practical)) == pytest.approx(25400, rel=0.05)


def test_optional_steps_are_left_out_where_the_bench_lacks_their_scenes(tmp_path):
    bench = BenchDescription.load(bench_file(tmp_path, selector={"angles": {"wall": 90}}))
    guide = Guide.load()
    assert guide.steps_on(bench) == [step for step in guide.file.steps if not step.optional]
    assert len(guide.steps_on(bench)) == len(guide.file.steps) - 2


def test_a_teachers_own_guide(open_window, tmp_path):
    text = shipped("guides")["ammonia"].read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(
        text.replace("Cool the detector", "Detektor kühlen"), encoding="utf-16"
    )
    window = open_window(guide=tmp_path / "mine.toml")
    click(window.start.buttons["On the simulated bench"])
    assert window.workspace.steps.page.title.text() == "1. Detektor kühlen"
    (tmp_path / "mine.toml").write_text(text.replace("show =", "shows =", 1), encoding="utf-8")
    window.open_practical_from(tmp_path)
    until(lambda: "Did you mean 'show'" in window.banner.message.text())
    assert list(window.tabs.open) == [Place.BENCH]
