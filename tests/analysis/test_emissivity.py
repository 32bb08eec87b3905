"""The surfaces and the sky here are made up, apart from both the product and its simulators."""

from dataclasses import replace

import numpy as np
import pytest
from support import (
    bench_file,
    calibration_steps,
    cli,
    cli_error,
    cli_events,
    invoke,
    planck,
    procedure_file,
)

import ftirlab
from ftirlab import RADIANCE, Estimate, Frame, InputError, Spectrum, retrieve_emissivity
from ftirlab.bench.description import BenchDescription
from ftirlab.experiment.guide import answer_key

X = np.arange(600.0, 1750.0, 1.0)


def bump(centre, width):
    return np.exp(-(((X - centre) / width) ** 2))


SAND = 0.98 - 0.25 * bump(1100, 45) - 0.2 * bump(1200, 25) - 0.08 * bump(790, 12)
_LINES = sum(0.6 * bump(each, 1.5) for each in np.random.default_rng(0).uniform(600, 1750, 150))
SKY = (1 - np.exp(-0.2 - _LINES - 5 * bump(660, 70) - 6 * bump(1600, 220))) * planck(X, 290)
ROOM = planck(X, 285)


def seen(emissivity, kelvin, falling, noise=0.0, seed=0, **fields):
    values = emissivity * planck(X, kelvin) + (1 - emissivity) * falling
    values = values + np.random.default_rng(seed).normal(0, noise, X.size)
    return Spectrum(X, values, RADIANCE, **fields)


def sky(noise=0.0, seed=99):
    return seen(0.0, 300, SKY, noise, seed, name="sky")


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize(
    ("kelvin", "falling", "surroundings", "options"),
    [
        (350, ROOM, 285.0, {"highest": 0.98}),
        (255, ROOM, 285.0, {"highest": 0.98}),
        (350, ROOM, 285.0, {"temperature": 350}),
        (310, SKY, sky(), {}),
        (280, SKY, sky(), {}),
        (280, SKY, sky(), {"highest": 0.98}),
    ],
)
def test_each_method_finds_the_truth(kelvin, falling, surroundings, options):
    found = retrieve_emissivity(seen(SAND, kelvin, falling), surroundings, **options)
    assert found.temperature.value == pytest.approx(kelvin, abs=0.05)
    window = (X > 780) & (X < 1000)
    np.testing.assert_allclose(found.emissivity.values[window], SAND[window], atol=0.01)
    assert found.warnings == ()


def test_the_highest_emissivity_keeps_out_of_noise_and_lines():
    peaked = 0.93 + 0.07 * bump(1300, 60)
    rock = seen(peaked, 350, ROOM, noise=np.where(X < 680, 8.0, 0.05))
    rock.values[(X > 1500) & (X % 23 < 3)] *= 1.1
    found = retrieve_emissivity(rock, 285.0, highest=1)
    assert found.highest_at == pytest.approx(1300, abs=15)
    assert found.temperature.value == pytest.approx(350, abs=0.1)


def test_a_highest_emissivity_in_the_water_band_is_taken_and_doubted():
    found = retrieve_emissivity(seen(0.93 + 0.07 * bump(1640, 60), 350, ROOM), 285.0, highest=1)
    assert found.temperature.value == pytest.approx(350, abs=0.05)
    assert codes(found) == ["highest-in-water-band"]


def test_the_uncertainty_holds_the_assumption():
    peaked = 0.9 + 0.08 * bump(1300, 60)
    rock = seen(peaked, 350, ROOM)
    assumed = retrieve_emissivity(rock, 285.0, highest=1)
    sigmas = (350 - assumed.temperature.value) / assumed.temperature.uncertainty
    assert sigmas == pytest.approx(1, abs=0.15)
    off = (assumed.emissivity.values - peaked) / assumed.emissivity.noise
    assert np.median(off) == pytest.approx(1, abs=0.15)
    known = retrieve_emissivity(rock, 285.0, highest=Estimate(0.98, 0.0, ""))
    assert known.temperature.uncertainty < 0.05


def test_a_sky_that_is_off_by_one_sigma_costs_one_sigma():
    changed = SKY + 0.05 * (planck(X, 290) - SKY)
    found = retrieve_emissivity(seen(0.8, 310, changed), sky()).temperature
    assert abs(found.value - 310) / found.uncertainty == pytest.approx(1, abs=0.3)


def test_noisy_spectra_are_right_within_their_uncertainty():
    found = [
        retrieve_emissivity(seen(SAND, 310, SKY, 0.7, seed), sky(0.7, 100 + seed)).temperature
        for seed in range(40)
    ]
    assert (
        0.2 < np.sqrt(np.mean([((each.value - 310) / each.uncertainty) ** 2 for each in found])) < 1
    )


@pytest.mark.parametrize(
    ("surface", "surroundings", "options", "message"),
    [
        (seen(0.1, 310, SKY, 0.05), sky(), {}, "shiny.*--temperature"),
        (seen(0.1, 310, SKY, 0.05), sky(), {"highest": 1}, "shiny"),
        (seen(SAND, 320, ROOM, 0.02), seen(1, 285, 0, 0.3, 1), {}, "no lines.*--temperature"),
        (seen(0.9, 310, ROOM / 2), seen(0, 300, ROOM / 2), {}, "no lines"),
        (seen(SAND, 310, SKY, 8), sky(8), {}, "clear of the noise"),
        (seen(SAND, 285.5, ROOM, 0.05), 285.0, {"highest": 1}, "cannot be told from"),
        (seen(SAND, 285.5, ROOM, 0.05), 285.0, {"temperature": 285.5}, "too like"),
        (seen(SAND, 350, ROOM), 12.0, {"highest": 1}, "Celsius"),
        (seen(SAND, 350, ROOM), 285.0, {"temperature": 77}, "Celsius"),
        (seen(SAND, 350, ROOM), 285.0, {"highest": 98}, "up to 1"),
        (seen(SAND, 350, ROOM), 285.0, {"highest": 1, "temperature": 350}, "not both"),
        (seen(SAND, 310, SKY), sky(), {"range": (900, 950)}, "too narrow"),
        (seen(SAND, 310, SKY), sky(), {"range": (8, 12)}, "too few points"),
        (seen(SAND, 310, SKY), replace(sky(), unit="signal"), {}, "raw spectrum"),
    ],
)
def test_where_the_data_cannot_tell(surface, surroundings, options, message):
    with pytest.raises(InputError, match=message):
        retrieve_emissivity(surface, surroundings, **options)


def test_a_shiny_surface_has_an_emissivity_once_its_temperature_is_measured():
    found = retrieve_emissivity(seen(0.1, 310, SKY, 0.05), sky(), temperature=310)
    assert (found.mean.value, found.warnings) == (pytest.approx(0.1, abs=0.002), ())


def test_a_refusal_passes_on_a_doubt_about_the_sky():
    spoilt = seen(1, 285, 0, warnings=(ftirlab.Notice("It is folded.", "folded-spectrum"),))
    with pytest.raises(InputError, match="may also be this: It is folded"):
        retrieve_emissivity(seen(SAND, 310, SKY), spoilt)


def test_doubts():
    sand = seen(SAND, 310, SKY, 0.05)
    wrong = retrieve_emissivity(sand, sky(), temperature=304)
    assert codes(wrong) == ["lines-remain", "impossible-emissivity"]
    assert codes(retrieve_emissivity(seen(SAND, 350, ROOM), 285.0)) == ["assumed-highest"]
    coarse = retrieve_emissivity(sand, sky().select(slice(None, None, 2)), temperature=310)
    assert "sky-on-another-grid" in codes(coarse)


def through_air(spectrum, metres, air):
    """Water's lines crowd towards 1600 cm-1, and a faint continuum fills the window."""
    centres = np.random.default_rng(1).uniform(1250, 1750, 90)
    lines = sum(bump(each, 1.5) for each in centres)
    passed = np.exp(-metres * (0.0002 + 0.15 * (0.1 + lines) * bump(1600, 170)))
    return replace(spectrum, values=passed * spectrum.values + (1 - passed) * planck(X, air))


def test_a_metre_of_air_widens_the_uncertainty_where_it_absorbs():
    sand = seen(SAND, 315, SKY, 0.02)
    near, far = (retrieve_emissivity(through_air(sand, each, 290), sky()) for each in (0, 1))
    assert far.warnings == ()
    off = np.abs(far.emissivity.values - SAND)
    assert off[X > 1450].mean() > 0.05
    assert np.mean(off > 3 * far.emissivity.noise) < 0.01
    window = (X > 800) & (X < 1250)
    assert far.emissivity.noise[window].mean() < 2 * near.emissivity.noise[window].mean()


@pytest.mark.parametrize(("metres", "options"), [(3, {"highest": 1}), (300, {"temperature": 340})])
def test_air_that_can_spoil_the_result_is_named(metres, options):
    rock = seen(0.9 + 0.1 * bump(1450, 100), 340, ROOM, 0.02)
    assert "air-in-path" in codes(
        retrieve_emissivity(through_air(rock, metres, 285), 285.0, **options)
    )


@pytest.mark.parametrize(
    "emissivity",
    [
        1 - 0.9 * bump(1480, 70),
        0.93 + sum(0.07 * bump(each, 5) for each in (700, 905, 1028, 1155, 1180, 1450, 1492, 1600)),
    ],
    ids=["polished marble", "plastic"],
)
@pytest.mark.parametrize("noise", [0.01, 1.0])
def test_a_surfaces_own_bands_do_not_pass_for_air_or_sky(emissivity, noise):
    found = retrieve_emissivity(seen(emissivity, 340, ROOM, noise), 285.0, temperature=340)
    assert found.warnings == ()


def test_a_planck_fit_takes_the_airs_temperature_from_the_sky():
    hot_sky = SKY / planck(X, 290) * planck(X, 312)
    fit = ftirlab.fit_temperature(
        through_air(seen(0.95, 293, hot_sky), 20, 312),
        emissivity=0.95,
        surroundings=seen(0, 300, hot_sky),
    )
    assert "air-in-path" in codes(fit)


def test_a_surface_under_the_sky_is_not_taken_to_lie_in_a_room():
    found = retrieve_emissivity(seen(SAND, 315, SKY, 0.05), 290.0, temperature=315)
    assert "reflects-a-sky" in codes(found)


def test_a_range_that_misses_the_highest_emissivity_is_doubted():
    rock = seen(0.85 + 0.15 * bump(1300, 120) + 0.05 * bump(900, 40), 350, ROOM, 0.05)
    cut = rock.crop((700, 1200))
    assert codes(retrieve_emissivity(cut, 285.0, highest=1)) == ["highest-at-an-end"]
    narrow = retrieve_emissivity(rock, 285.0, highest=1, range=(800, 1000))
    assert codes(narrow) == ["impossible-emissivity"]


@pytest.mark.parametrize(
    ("key", "own", "near", "far", "code"),
    [
        ("time", "2020-05-01T12:00", "2020-05-01T11:55", "2020-05-01T13:00", "sky-at-another-time"),
        ("resolution", 4, 4.0, 8.0, "sky-on-another-grid"),
    ],
)
def test_a_sky_whose_file_says_that_it_was_measured_otherwise(key, own, near, far, code):
    sand = seen(SAND, 310, SKY, metadata={key: own})
    assert codes(retrieve_emissivity(sand, replace(sky(), metadata={key: near}))) == []
    assert codes(retrieve_emissivity(sand, replace(sky(), metadata={key: far}))) == [code]


def test_a_blurred_sky_that_does_not_say_so_widens_the_uncertainty():
    blurred = seen(0, 300, np.convolve(np.pad(SKY, 1, "edge"), [0.25, 0.5, 0.25], "valid"))
    found = retrieve_emissivity(seen(0.9, 320, SKY), blurred).temperature
    assert 0.5 < abs(found.value - 320) < 3 * found.uncertainty


def test_the_stage_doubts_a_plate_of_an_hour_ago():
    pipeline = ftirlab.Pipeline({"emissivity": {"sky_frame": "plate"}})
    pipeline.process(Frame(sky(), "plate", "background", time=1000.0))
    soon, late = (
        pipeline.process(Frame(seen(SAND, 310, SKY), "sand", time=time))[-1].products["emissivity"]
        for time in (1100.0, 4600.0)
    )
    assert (codes(soon), codes(late)) == ([], ["sky-at-another-time"])
    assert "60 minutes before sand" in late.warnings[0]


def test_a_plates_own_emission_is_removed_once():
    plate = seen(0.05, 300, SKY, metadata={"plate_temperature": 300, "plate_emissivity": 0.05})
    np.testing.assert_allclose(ftirlab.sky_from_plate(ftirlab.sky_from_plate(plate)).values, SKY)
    found = retrieve_emissivity(seen(0.7, 310, SKY), plate)
    assert found.temperature.value == pytest.approx(310, abs=0.02)
    with pytest.raises(InputError, match="its temperature is needed"):
        ftirlab.sky_from_plate(sky(), emissivity=0.05)
    with pytest.raises(InputError, match="Is that its reflectance"):
        ftirlab.sky_from_plate(plate, emissivity=0.95)


def test_the_planck_fit_takes_a_sky_and_an_emissivity_spectrum():
    sand, known = seen(SAND, 310, SKY, 0.05), Spectrum(X[::3], SAND[::3])
    fit = ftirlab.fit_temperature(sand, emissivity=known, surroundings=sky())
    assert (fit.temperature.value, fit.warnings) == (pytest.approx(310, abs=0.02), ())
    less = ftirlab.fit_temperature(sand, emissivity=Spectrum(X, SAND - 0.02), surroundings=sky())
    assert fit.if_less_emissive == pytest.approx(less.temperature.value - 310, abs=0.02)
    grey = ftirlab.fit_temperature(seen(0.9, 310, SKY), emissivity="fit", surroundings=sky())
    assert (grey.emissivity.value, grey.if_less_emissive) == (pytest.approx(0.9), None)
    with pytest.raises(InputError, match="percent"):
        ftirlab.fit_temperature(sand, emissivity=Spectrum(X, 100 * SAND))


def test_shallow_bands_do_not_read_low_in_silence():
    shallow = 1 - 0.02 * bump(1100, 80)
    fit = ftirlab.fit_temperature(seen(shallow, 340, ROOM, 0.3))
    assert fit.is_blackbody
    assert fit.temperature.value < 340 - 3 * fit.temperature.uncertainty
    assert codes(fit) == ["not-grey"]
    noisy = [ftirlab.fit_temperature(seen(1, 340, ROOM, 5, seed)) for seed in range(100)]
    assert sum(bool(each.warnings) for each in noisy) <= 2


def test_a_fitted_emissivity_allows_for_a_slope_that_it_cannot_see():
    sloping = 0.9 + 0.01 * (X - 1000) / 400
    fit = ftirlab.fit_temperature(seen(sloping, 350, ROOM), emissivity="fit", surroundings=285)
    assert abs(fit.temperature.value - 350) == pytest.approx(fit.temperature.uncertainty, rel=0.3)


def test_the_stage_takes_the_sky_from_an_earlier_frame():
    table = {"sky_frame": "plate", "plate_emissivity": 0.05, "plate_temperature": "300K"}
    pipeline = ftirlab.Pipeline({"emissivity": table, "temperature": table | {"emissivity": 0.9}})
    surface = Frame(seen(0.9, 310, SKY), "soil")
    assert "Measure 'plate' before" in pipeline.process(surface)[-1].errors[0]
    pipeline.process(Frame(seen(0.05, 300, SKY), "plate", "background"))
    readings = pipeline.process(surface)[-1].readings
    assert readings["surface_temperature"].value == pytest.approx(310, abs=0.02)
    assert readings["temperature"].value == pytest.approx(310, abs=0.001)
    assert pipeline.result_files()["emissivity"]["soil"].crop((800, 1200)).values == pytest.approx(
        0.9, abs=0.002
    )
    assert "emissivity" not in ftirlab.Pipeline().process(surface)[-1].products


def test_a_run_replays_without_the_files_that_its_settings_name(tmp_path):
    known = tmp_path / "known.csv"
    ftirlab.write(known, Spectrum(X, SAND, "emissivity"))
    plate = {"sky_frame": "plate", "plate_emissivity": 0.05, "plate_temperature": "10C"}
    views = [
        {"do": "acquire", "scene": "plate", "role": "background"},
        {"do": "acquire", "scene": "sand"},
    ]
    analysis = {"emissivity": plate, "temperature": plate | {"emissivity": "known.csv"}}
    steps = procedure_file(tmp_path, *calibration_steps(), *views, analysis=analysis)
    bench = bench_file(tmp_path, spectrometer={"resolution": 2.0}, simulation={"nonlinearity": 0})
    live = cli_events("run", steps, "--bench", bench, "-o", tmp_path / "run.h5")[-1]["results"]
    known.unlink()
    again = cli("replay", tmp_path / "run.h5")["results"]
    assert [again[name] for name in analysis] == [live[name] for name in analysis]
    truth = answer_key(BenchDescription.load(bench))["outdoors"]["sand"]
    found = live["emissivity"]["sand"]["temperature"]
    assert abs(found["value"] - truth) < 3 * found["uncertainty"] < 2


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, emissivity in (("sky", 0.0), ("sand", SAND), ("soil", 0.9), ("foil", 0.1)):
        ftirlab.write(f"{name}.csv", seen(emissivity, 310, SKY, 0.02, len(name)))
    return tmp_path


@pytest.mark.parametrize("name", ["e.csv", "e.nc", "e.jdx"])
def test_what_the_command_writes_serves_the_planck_fit(files, name):
    (found,) = cli("emissivity", "sand.csv", "--sky", "sky.csv", "-o", name)["results"]
    assert found["temperature"]["value"] == pytest.approx(310, abs=0.1)
    document = cli("temperature", "sand.csv", "--sky", "sky.csv", "--emissivity", name)
    assert document["results"][0]["temperature"]["value"] == pytest.approx(310, abs=0.1)
    assert document["warnings"] == []
    if name == "e.csv":
        assert (files / name).read_text().startswith("wavenumber [cm-1],emissivity,uncertainty\n")
        assert document["results"][0]["emissivity"]["uncertainty"] > 0


def test_an_assumed_highest_emissivity_is_named_with_its_cost(files):
    rock = seen(SAND, 350, ROOM)
    ftirlab.write("rock.csv", rock)
    words = ("emissivity", "rock.csv", "--surroundings", "285K", "--highest")
    (found,), (less,) = (cli(*words, each, "-o", f"{each}.csv")["results"] for each in (1, 0.98))
    cost = less["temperature"]["value"] - found["temperature"]["value"]
    assert (found["highest"]["value"], found["if_less_emissive"]) == (1, pytest.approx(cost))
    said = f"0.02 less gives {cost:+.1f} K"
    assert said in " ".join(invoke(*words, 1, "-o", "e.csv").stdout.split())
    pipeline = ftirlab.Pipeline({"emissivity": {"surroundings": "285K", "highest": 1}})
    outcome = pipeline.process(Frame(rock, "rock"))[-1]
    assert "if it reaches 1" in pipeline.plots(outcome)["emissivity"].curves[0].label
    stage = pipeline.stages["emissivity"]
    assert said in stage.result_lines(stage.conclude())[0].remark
    assert "is assumed" in stage.report_sections(stage.conclude())[0].parts[0]


def test_several_files_and_one_that_is_refused(files):
    arguments = ("emissivity", "sand.csv", "foil.csv", "soil.csv", "--sky", "sky.csv", "-o")
    result = invoke(*arguments, "out")
    assert (result.exit_code, "foil.csv is shiny" in result.stderr) == (1, True)
    assert {path.name for path in (files / "out").iterdir()} == {
        "sand_emissivity.csv",
        "soil_emissivity.csv",
    }
    invoke(*arguments, "all.csv")
    soil = ftirlab.read("all.csv", "emissivity of soil").crop((800, 1200))
    assert soil.values == pytest.approx(0.9, abs=0.005)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("emissivity sand.csv -o e.csv", "Say what the surface reflects"),
        ("emissivity sand.csv --sky sky.csv --surroundings 20C -o e.csv", "not both"),
        ("emissivity sand.csv --sky sky.csv -o sky.csv", "is also an input"),
        ("emissivity sand.csv soil.csv --sky sky.csv -o e.nc", "into a folder"),
        ("emissivity foil.csv --sky sky.csv -o e.csv", "is shiny"),
        ("temperature sand.csv --emissivity fti", "is no emissivity"),
        ("temperature sand.csv --emissivity sky.csv", "not an emissivity"),
        ("temperature sand.csv --plate-emissivity 0.05", "describe a --sky"),
    ],
)
def test_mistakes_on_the_command_line(files, words, message):
    assert message in cli_error(*words.split())
    assert not (files / "e.csv").exists()


def test_an_emissivity_keeps_its_uncertainty_under_capitalized_headings(tmp_path):
    (tmp_path / "e.csv").write_text(
        "Wavenumber,Emissivity,Uncertainty\n800,0.9,0.01\n900,0.8,0.02\n"
    )
    assert ftirlab.read(tmp_path / "e.csv").noise.tolist() == [0.01, 0.02]
