from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from support import GRID, blackbody_views, interferogram, planck, raw

from ftirlab import BlackbodyState, Frame, InputError, Pipeline
from ftirlab.analysis.fourier import Transformed
from ftirlab.pipeline.backlog import Backlog
from ftirlab.pipeline.trends import Trends


def blackbodies(*temperatures):
    return [
        Frame(view, view.name, "blackbody", blackbody=BlackbodyState(kelvin))
        for view, kelvin in blackbody_views(temperatures)
    ]


def surface(kelvin, label="wall", index=0):
    return Frame(raw(planck(GRID, kelvin)), label, index=index)


def feed(pipeline, frames):
    return [outcome for frame in frames for outcome in pipeline.process(frame)]


def temperature(pipeline):
    return pipeline.results()["temperature"]["wall"]["temperature"]["value"]


def test_a_frame_before_its_calibration_is_revised():
    pipeline = Pipeline()
    assert not feed(pipeline, [surface(300), *blackbodies(280, 350)])[0].readings
    (revised,) = pipeline.finish()
    assert revised.revised
    assert temperature(pipeline) == pytest.approx(300)


def test_a_blackbody_measured_again_replaces_the_first_view():
    cold, hot = blackbodies(280, 350)
    spoilt = Frame(raw(planck(GRID, 340)), hot.label, "blackbody", blackbody=hot.blackbody)
    pipeline = Pipeline()
    feed(pipeline, [cold, spoilt, surface(300), hot])
    assert temperature(pipeline) == pytest.approx(300)


def test_settings_change_between_frames_and_bad_ones_change_nothing():
    pipeline = Pipeline()
    feed(pipeline, blackbodies(280, 350))
    pipeline.configure("temperature", {"range": "900:1000"})
    for name, changes in [
        ("temperature", {"emissivity": 7}),
        ("calibration", {"file": "absent.h5"}),
    ]:
        with pytest.raises(InputError):
            pipeline.configure(name, changes)
    assert feed(pipeline, [surface(300)])[0].products["temperature"].radiance.band == (900, 1000)
    pipeline.configure("temperature", {"range": None})
    assert feed(pipeline, [surface(300)])[0].products["temperature"].radiance.band == (800, 1200)


@pytest.mark.parametrize(
    ("changes", "transforms"),
    [({}, 1), ({"centres": (1001, 999)}, 2), ({"apodization": "boxcar"}, 2), ({"scale": 2.0}, 2)],
)
def test_the_calibration_reuses_an_fft_only_if_it_is_the_right_one(changes, transforms):
    def scan(kelvin, **changes):
        data = interferogram(lambda wavenumber: planck(wavenumber, kelvin))
        return replace(data, settings=replace(data.settings, **{"centres": (1000, 1000)} | changes))

    pipeline = Pipeline(strict=True)
    for kelvin in (280, 350):
        state = BlackbodyState(kelvin)
        pipeline.process(Frame(scan(kelvin), f"{kelvin} K", "blackbody", blackbody=state))
    frame = Frame(scan(320, **changes), "wall")
    pipeline.process(frame)
    with mock.patch.object(Transformed, "of", wraps=Transformed.of) as made:
        products = pipeline.process(frame)[-1].products
    assert made.call_count == transforms
    alone = products["calibration"].apply(frame.data)
    np.testing.assert_array_equal(products["radiance"].values, alone.values)
    assert products["radiance"].history == alone.history
    assert not any(isinstance(each, Transformed) for each in products.values())


def test_what_is_missing_is_said():
    pipeline = Pipeline()
    feed(pipeline, [*blackbodies(280), surface(300)])
    assert "Fewer than two blackbody temperatures" in pipeline.warnings()[0]
    feed(pipeline, [*blackbodies(350), Frame(surface(300).data, "cell", "sample", "sky")])
    assert any("no background of the scene 'sky'" in text for text in pipeline.warnings())


def test_trends_stay_bounded_and_span_the_run():
    pipeline, trends = Pipeline(), Trends()
    outcome = feed(pipeline, [*blackbodies(280, 350), surface(300)])[-1]
    for index in range(9000):
        trends.add(
            type(outcome)(
                Frame(outcome.frame.data, "wall", index=index, time=60.0 * index),
                readings=outcome.readings,
            )
        )
    (curve,) = trends.plots()["temperature"].curves
    assert 1000 <= curve.x.size <= 2000
    assert (curve.x[0], curve.x[-1]) == pytest.approx((0, 9000), abs=10)


def test_a_backlog_gives_old_frames_the_drift_between_two_calibrations_newest_first():
    def timed(frame, minute, **fields):
        """The gain grows by 1 % each minute."""
        data = replace(frame.data, values=frame.data.values * (1 + minute / 100))
        return replace(frame, data=data, time=60.0 * minute, **fields)

    pipeline, backlog = Pipeline({"temperature": {"range": "900:1000"}}), Backlog()
    pipeline.postpone = backlog.take
    feed(pipeline, [timed(each, 0) for each in blackbodies(280, 350)])
    feed(pipeline, [timed(surface(300 + minute, index=minute), minute) for minute in (1, 2, 3)])
    feed(pipeline, [timed(each, 4, calibration_round=1) for each in blackbodies(280, 350)])
    assert [each.frame.index for each in pipeline.finish()] == [3]
    assert (len(backlog), backlog.done) == (2, 0)
    for done, kelvin in ((1, 302), (2, 301)):
        outcome = backlog.redo_one()
        assert outcome.readings["temperature"].value == pytest.approx(kelvin, abs=0.03)
        assert outcome.products["temperature"].radiance.band == (900, 1000)
        assert (outcome.revised, backlog.done, len(backlog)) == (True, done, 2 - done)


def test_each_frame_of_a_backlog_keeps_the_settings_that_it_came_with():
    pipeline, backlog = Pipeline(), Backlog()
    feed(pipeline, [*blackbodies(280, 350), surface(300), surface(300, "sky")])
    for context, band in zip(pipeline.history.standing, ("900:1000", "800:900"), strict=True):
        backlog.take([context], [], {"temperature": {"range": band}})
    bands = [backlog.redo_one().products["temperature"].radiance.band for _ in range(2)]
    assert bands == [(800, 900), (900, 1000)]
