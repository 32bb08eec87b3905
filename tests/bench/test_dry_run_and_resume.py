import pytest
from support import (
    NO_ANALYSIS,
    bench_file,
    cli,
    cli_error,
    coarse_bench,
    make_bench,
    procedure,
    procedure_file,
)

from ftirlab import InputError, Run
from ftirlab.bench import rehearsal
from ftirlab.bench.control import Control
from ftirlab.bench.description import BenchDescription
from ftirlab.experiment.engine import record
from ftirlab.experiment.events import FrameRecorded

WALL = {"do": "acquire", "scene": "wall"}
WARM = {"do": "set", "blackbody": "hot", "temperature": "50C"}
SCORCH = WARM | {"temperature": "500C"}
DRY = ("--bench", "simulated", "--dry-run")


def loop(*steps, **keys):
    return {"do": "repeat", "steps": list(steps), **keys}


@pytest.mark.parametrize(
    ("steps", "where"),
    [
        ([loop(WALL, times=25_000), WALL, SCORCH], "step 25002 "),
        ([loop(loop(WALL, times=1e9), times=1e9), SCORCH], r"step 10000000000\d{8} "),
        ([loop(WALL, duration="1000000h"), SCORCH], "step 2 "),
        ([loop(WALL, times=2, recalibrate_every="9h", recalibration=[SCORCH])], "step 3 "),
    ],
)
def test_a_step_after_any_number_of_others_is_checked(tmp_path, steps, where):
    with pytest.raises(InputError, match=f"{where}.*outside the limits"):
        rehearsal.rehearse(procedure(tmp_path, *steps), BenchDescription.load("simulated"))


def test_a_billion_passes_are_counted(tmp_path):
    plan = cli("run", procedure_file(tmp_path, loop(WALL, times=1e9, every="1min")), *DRY)
    assert (plan["frames"], plan["endless"], plan["all_checked"]) == (10**9, False, True)
    assert plan["seconds"] == pytest.approx(60e9, rel=1e-4)
    plan = cli("run", procedure_file(tmp_path, loop(WALL, duration="8760h", every="1min")), *DRY)
    assert plan["frames"] == pytest.approx(8760 * 60, rel=1e-4)


def test_python_is_checked_far_and_then_says_where_it_gave_up(tmp_path, monkeypatch):
    path = tmp_path / "long.py"
    path.write_text(
        "def procedure(lab):\n"
        "    for _ in range(25_000): lab.sleep(1)\n"
        "    lab.set('hot', '500C')\n"
    )
    assert "step 25001" in cli_error("run", path, *DRY)
    monkeypatch.setattr(rehearsal, "_MOST_PYTHON_STEPS", 100)
    plan = cli("run", path, *DRY)
    assert (plan["all_checked"], plan["notices"][0]["code"]) == (False, "partly-checked")


@pytest.mark.parametrize(
    "text",
    [
        "steps = " + "[" * 5000 + "]" * 5000,
        "steps = " + '[{do = "repeat", steps = ' * 400 + "[]" + "}]" * 400,
        "[analysis" + ".a" * 2000 + "]",
    ],
    ids=["lists", "loops", "tables"],
)
def test_deep_nesting_is_refused_in_words(tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    assert "more than 30 deep" in cli_error("run", tmp_path / "deep.toml", *DRY)


@pytest.fixture
def resume(tmp_path):
    """Goes on from a run of one frame, on a bench with these changes."""
    steps, control = procedure(tmp_path, WALL, WALL), Control()
    first = record(
        steps,
        make_bench(coarse_bench(tmp_path), control=control),
        tmp_path / "first.h5",
        settings=NO_ANALYSIS | {"gas": {"enabled": False, "path_length": 3}},
        emit=lambda event: isinstance(event, FrameRecorded) and control.stop(),
    )

    def go_on(settings=None, name=None, **tables):
        bench = make_bench(bench_file(tmp_path, name) if name else coarse_bench(tmp_path, **tables))
        return record(steps, bench, tmp_path / "second.h5", resume=first.path, settings=settings)

    return go_on


def test_a_resumed_run_keeps_the_old_settings_under_new_ones(resume):
    summary = resume({"gas": {"line_shape": "norton-beer-medium"}})
    with Run(summary.path) as run:
        gas = run.settings["analysis"]["gas"]
    assert (gas["path_length"], gas["line_shape"], summary.warnings) == (
        3,
        "norton-beer-medium",
        [],
    )


def test_a_changed_bench_is_named(resume):
    (notice,) = resume(hot={"emissivity": 0.9}).warnings
    assert notice.code == "other-bench"
    assert "blackbodies.hot.emissivity was 0.995 and is 0.9" in notice


def test_another_spectrometer_is_refused(resume, tmp_path):
    with pytest.raises(InputError, match=r"'opus-http'.* is another: .*'bruker-ews'"):
        resume(name="bruker-ews")
    assert not (tmp_path / "second.h5").exists()
