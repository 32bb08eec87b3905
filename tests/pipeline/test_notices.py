import copy
import pickle
from dataclasses import replace

import pytest
from support import GRID, blackbody_views, planck, raw

import ftirlab
from ftirlab import BlackbodyState, Frame, Notice, Pipeline
from ftirlab.core.notice import Advice
from ftirlab.display.worker import explain
from ftirlab.experiment.analysis import Analysis

UNSETTLED = Notice("It had not settled.", "unsettled", "bench")


def calibrated(**last):
    analysis = Analysis(Pipeline(), "Test", rows={})
    for view, kelvin in blackbody_views((280, 315, 350)):
        frame = Frame(view, view.name, "blackbody", blackbody=BlackbodyState(kelvin))
        analysis.process(replace(frame, **last) if kelvin == 350 else frame)
    return analysis, frame


def wall(index=0, **fields):
    return Frame(raw(planck(GRID, 300)), "wall", index=index, **fields)


def codes(analysis):
    return [notice.code for notice in analysis.warnings]


def test_a_notice_is_a_str_that_keeps_its_code_when_copied():
    notice = Notice("It is raw.", "raw", "file", Advice("Use -c.", "Calibrate."))
    for each in (notice, copy.deepcopy(notice), pickle.loads(pickle.dumps(notice))):
        assert (each, each.code, each.source) == ("It is raw. Use -c.", "raw", "file")
        assert each.about("a.dpt").for_the_window() == "a.dpt: It is raw. Calibrate."


def test_a_stored_calibration_keeps_its_codes(tmp_path):
    ftirlab.calibrate(blackbody_views((280, 350))).save(tmp_path / "cal.h5")
    (notice,) = ftirlab.Calibration.load(tmp_path / "cal.h5").warnings
    assert (notice.code, notice.source) == ("two-temperatures", "calibration")


def test_the_window_is_given_no_flag():
    with pytest.raises(ftirlab.InputError, match="-c") as refusal:
        ftirlab.fit_temperature(raw(planck(GRID, 300)))
    assert "-c)" not in explain(refusal.value)


def test_a_blackbodys_notice_goes_when_it_is_measured_again():
    analysis, hot = calibrated(warnings=(UNSETTLED,))
    assert UNSETTLED in analysis.process(wall())[-1].warnings
    assert "unsettled" in codes(analysis)
    analysis.process(hot)
    assert "unsettled" not in codes(analysis)


def test_a_failure_takes_the_old_result_along_and_goes_when_it_is_mended():
    analysis, _ = calibrated()
    analysis.process(wall())
    analysis.configure("temperature", {"range": "8:12"})
    assert [(each.code, each.source) for each in analysis.warnings] == [
        ("stage-failed", "temperature")
    ]
    assert "temperature" not in analysis.results
    assert analysis.rows == {}
    analysis.configure("temperature", {"range": None})
    assert (codes(analysis), list(analysis.results["temperature"])) == ([], ["wall"])


def test_a_doubt_within_a_series_stays_with_its_trend():
    analysis, _ = calibrated()
    for index in range(4):
        analysis.process(wall(index, warnings=(UNSETTLED,) if index == 1 else ()))
    assert analysis.warnings == ["Earlier, as in frame 1: It had not settled."]
    assert [row.notices for row in analysis.rows.values()] == ["", "unsettled", "", ""]
