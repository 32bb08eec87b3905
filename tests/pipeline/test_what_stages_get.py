"""What the engine does for any stage, shown with stages that only do sums."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from ftirlab import Estimate, Frame, InputError, Pipeline, Spectrum, Stage, StageSettings
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import ResultLine
from ftirlab.pipeline.history import MOST_LABELS
from ftirlab.pipeline.settings import checked_settings, roll_stage_classes, stage_classes
from ftirlab.pipeline.stage import last_few, rounded

PLOT = Plot("Of all frames", "", ())


class Factor(StageSettings):
    factor: float = 1.0
    file: Path | None = None


class Peak(Stage):
    name, title, order, settings_model = "peak", "Peak", 1, Factor

    def process(self, frame, products):
        if frame.label == "broken":
            raise InputError("It is broken.")
        return {"peak": self.settings.factor * products["data"].values.max(), "_scrap": 0}

    def readings(self, products):
        return {"peak_height": Estimate(products["peak"], 0.5, "V")}

    def plot(self, products):
        return Plot(f"{products['peak']:g} V", "", ())


class Slow(Stage):
    name, title, order, settings_model, reads = "slow", "Slow", 2, Factor, ("peak",)
    calls, closed = 0, False

    def process(self, frame, products):
        self.calls += 1
        self.announce("Multiplying")
        self.last = self.settings.factor * products["peak"]
        return {"slow": self.last}

    def conclude(self):
        return SimpleNamespace(value=self.last, warnings=["It is rough."], plots=lambda: [PLOT])

    def result_lines(self, conclusion):
        return [ResultLine("product", "all", Estimate(conclusion.value, 0, "V"))]

    def result_files(self, conclusion):
        return {"folder": {"all": conclusion.value}}

    def more_plots(self, products):
        return {"product": Plot(f"{products['slow']:g} V", "", ())}

    def close(self):
        self.closed = True


def frame(peak, label="wall", role="surface"):
    return Frame(Spectrum([900, 901], [0, peak]), label, role)


def pipeline_of(*stages, **options):
    return Pipeline(stages={stage.name: stage for stage in stages}, **options)


def test_readings_and_conclusions_become_lines_sections_files_and_pictures():
    told = []
    pipeline = pipeline_of(Peak, Slow, announce=told.append, settings={"slow": {"factor": 2}})
    (outcome,) = pipeline.process(frame(3))
    assert (list(outcome.products), told) == (["data", "peak", "slow"], ["Multiplying"])
    lines = [(each.quantity, each.of, each.estimate.value) for each in pipeline.result_lines()]
    assert lines == [("peak height", "wall", 3), ("product", "all", 6)]
    assert [(each.title, each.parts[0].rows[0][:2]) for each in pipeline.report_sections()] == [
        ("Peak", ("peak height", "wall")),
        ("Slow", ("product", "all")),
    ]
    assert pipeline.report_sections()[1].parts[1:] == [PLOT]
    assert pipeline.result_files() == {"folder": {"all": 6}}
    titles = {name: plot.title for name, plot in pipeline.plots(outcome).items()}
    assert titles == {"peak": "3 V", "product": "6 V"}
    assert [(each, each.source) for each in pipeline.warnings()] == [("It is rough.", "slow")]
    pipeline.close()
    assert pipeline.stages["slow"].closed


def test_a_slow_stage_works_again_only_if_its_settings_or_what_it_reads_have_changed():
    class Unrelated(Stage):
        name, title, order, settings_model = "unrelated", "Unrelated", 3, Factor

        def process(self, frame, products):
            return {}

    class KeptPeak(Peak):
        reads = ("data",)

    pipeline = pipeline_of(KeptPeak, Slow, Unrelated)
    pipeline.process(frame(3))
    for changed, value, calls in [("unrelated", 3, 1), ("slow", 6, 2), ("peak", 12, 3)]:
        (outcome,) = pipeline.configure(changed, {"factor": 2})
        assert (outcome.products["slow"], pipeline.stages["slow"].calls) == (value, calls)
    assert pipeline.process(frame(5))[0].products["slow"] == 20


def test_a_stage_that_cannot_conclude_is_named_and_the_others_results_stand():
    class Undecided(Slow):
        def conclude(self):
            raise InputError("It cannot say.")

    pipeline = pipeline_of(Peak, Undecided)
    pipeline.process(frame(3))
    pipeline.configure("slow", {"factor": 2})
    assert (list(pipeline.results()), pipeline.warnings()) == (
        ["peak"],
        ["Slow failed: It cannot say."],
    )


def test_so_is_one_that_cannot_describe_its_result():
    class Speechless(Peak):
        def result_lines(self, conclusion):
            raise InputError("It has no words.")

    pipeline = pipeline_of(Speechless, Slow)
    pipeline.process(frame(3))
    assert [each.quantity for each in pipeline.result_lines()] == ["product"]
    assert "Describing peak failed: It has no words." in pipeline.warnings()


def test_a_frames_own_warning_is_put_down_to_the_bench():
    (outcome,) = pipeline_of(Peak).process(replace(frame(3), warnings=("It shook.",)))
    assert [(each, each.source) for each in outcome.warnings] == [("It shook.", "bench")]


def test_a_failure_on_one_label_leaves_the_readings_of_another():
    pipeline = pipeline_of(Peak)
    list(pipeline.process_all([frame(3), frame(4, "broken")]))
    assert list(pipeline.results()["peak"]) == ["wall"]


def test_a_sample_is_given_the_products_of_the_first_of_its_series():
    class Rise(Peak):
        def process(self, frame, products):
            return {"first": products["_first"].get("peak"), **super().process(frame, products)}

    outcomes = pipeline_of(Rise).process_all(frame(peak, role="sample") for peak in (3, 4, 5))
    assert [each.products["first"] for (each,) in outcomes] == [None, 3, 3]


def test_one_label_too_many_goes_at_once_in_a_batch_too():
    pipeline = pipeline_of(Peak)
    list(pipeline.process_all(frame(1, str(number)) for number in range(MOST_LABELS + 1)))
    kept = list(pipeline.stages["peak"].latest_readings)
    assert kept == [str(each + 1) for each in range(MOST_LABELS)]


def test_a_change_before_any_frame_leaves_no_results():
    pipeline = pipeline_of(Peak)
    assert pipeline.configure("peak", {"factor": 2}) == []
    assert pipeline.results() == {}


@pytest.mark.parametrize("strict", [True, ["peak"]])
def test_a_strict_stage_raises_and_another_leaves_a_notice(strict):
    with pytest.raises(InputError, match="It is broken"):
        pipeline_of(Peak, strict=strict).process(frame(3, "broken"))
    (outcome,) = pipeline_of(Peak, strict=["slow"]).process(frame(3, "broken"))
    assert outcome.errors == ["broken, peak failed: It is broken."]


def test_batches_are_full_and_are_given_each_frames_products():
    sizes = []

    class Together(Peak):
        def process_batch(self, frames, products):
            sizes.append(len(frames))
            return [{"peak": -each["data"].values.max()} for each in products]

    outcomes = pipeline_of(Together).process_all(map(frame, range(70)))
    assert [each.products["peak"] for (each,) in outcomes] == [-peak for peak in range(70)]
    assert sizes == [32, 32, 6]


def test_settings_are_refused_with_their_source_and_the_likely_name():
    with pytest.raises(InputError, match=r"no stage 'peek'.*peak"):
        pipeline_of(Peak).configure("peek", {})
    with pytest.raises(InputError, match=r"lab\.toml: there is no stage 'peek'.*peak"):
        checked_settings({"peek": {}}, "lab.toml", Path(), {"peak": Peak})
    with pytest.raises(InputError, match=r"lab\.toml: peak.*factor"):
        checked_settings({"peak": {"factor": "much"}}, "lab.toml", Path(), {"peak": Peak})


def test_a_file_in_the_settings_lies_beside_them(tmp_path):
    (tmp_path / "cal.h5").touch()
    settings = checked_settings({"calibration": {"file": "cal.h5"}}, "lab.toml", tmp_path)
    assert Path(settings["calibration"]["file"]) == tmp_path / "cal.h5"
    pipeline = pipeline_of(Peak, Slow, settings={"slow": {"file": tmp_path / "cal.h5"}})
    assert (pipeline.files(), pipeline.files("peak")) == ([tmp_path / "cal.h5"], [])


def test_spectra_and_rolls_have_stages_of_their_own():
    assert "trace" in roll_stage_classes().keys() - stage_classes().keys()
    assert "gas" in stage_classes().keys() - roll_stage_classes().keys()


def test_the_helpers_of_stages():
    assert rounded((799.6, 1200.4)) == (800, 1200)
    assert last_few({"a": 1, "b": 2, "c": 3}, 2) == {"b": 2, "c": 3}
