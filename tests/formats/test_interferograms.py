"""Bare samples, oscilloscope traces, and the check against a spectrum stored in the file."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from damage import check_mutation
from support import cli, cli_error, cli_events

import ftirlab
from ftirlab.core.notice import notices
from ftirlab.formats import MeasurementFile
from ftirlab.formats.source import Source
from ftirlab.formats.vendors.binary import samples_of

STEP = 1 / 8000
DIFFERS = "stored-spectrum-differs"
OMNIC = Path(__file__).with_name("faults") / "01-omnic-laser"


def sweep(before=500, after=500, seed=0, noise=1e-3):
    """Of a Gaussian band at 1000 cm-1, with a phase that makes it lopsided."""
    path = np.arange(-before, after) * STEP
    burst = np.exp(-2 * (np.pi * 100 * path) ** 2) * np.cos(2 * np.pi * 1000 * path + 0.7)
    return burst + np.random.default_rng(seed).normal(0, noise, path.size)


def from_text(folder, *parts, layout="%.8e"):
    np.savetxt(folder / "samples.txt", np.concatenate(parts), layout)
    return ftirlab.read(folder / "samples.txt", step=STEP)


def codes(summary):
    return [each["code"] for each in summary["notices"]]


@pytest.mark.parametrize(("before", "after"), [(0, 1048), (300, 0), (524, 524)])
@pytest.mark.parametrize("counts", [False, True])
def test_padding_at_either_end(tmp_path, before, after, counts):
    measured = np.r_[1, np.rint(1000 * sweep()), 1] if counts else sweep()
    found = from_text(tmp_path, np.zeros(before), measured, np.zeros(after))
    assert found.sweeps[0] == pytest.approx(measured)


@pytest.mark.parametrize("layout", ["%.5f", "%.8e"])
def test_a_signal_that_fades_to_zero_is_not_padded(tmp_path, layout):
    assert from_text(tmp_path, sweep(2000, 2000, noise=0), layout=layout).sweeps.shape == (1, 4000)


@pytest.mark.parametrize(
    ("before", "backward"),
    [(500, (False, True)), (150, (False, True)), (150, (False,) * 3), (150, (False, True) * 2)],
)
@pytest.mark.parametrize(("each", "at_the_end"), [(0, 0), (200, 0), (0, 700)])
def test_sweeps_in_a_row(tmp_path, before, backward, each, at_the_end):
    sweeps = [sweep(before, seed=seed) for seed in range(len(backward))]
    padded = [np.r_[one, np.zeros(each)] for one in sweeps]
    in_time = [one[::-1] if back else one for one, back in zip(padded, backward, strict=True)]
    found = from_text(tmp_path, *in_time, np.zeros(at_the_end))
    assert (found.backward, found.warnings) == (backward, ())
    assert found.sweeps == pytest.approx(np.array(sweeps))


def test_an_echo_is_no_second_sweep_and_unequal_sweeps_are_doubted(tmp_path):
    echoing = from_text(tmp_path, 0.6 * sweep(), sweep(), 0.6 * sweep())
    assert (echoing.sweeps.shape, echoing.warnings) == ((1, 3000), ())
    unequal = from_text(tmp_path, sweep(), sweep(150, 1500), sweep())
    assert [each.code for each in notices(unequal.warnings)] == ["several-bursts"]


def test_real_opus_sweeps_are_found_again_in_bare_samples(data, tmp_path):
    for name in ("file.0", "peach_juice.0", "test.0000"):
        known = ftirlab.read_raw(data / "opus" / name)
        found = from_text(tmp_path, known.sweeps[0], known.sweeps[1:, ::-1].ravel())
        assert found.backward == known.backward
        assert np.allclose(found.sweeps, known.sweeps, rtol=1e-7, atol=0)


def test_a_real_padded_export_matches_omnics_spectrum(data):
    folder = data / "other_labs/omnic"
    scan = ftirlab.read(folder / "padded_interferogram.csv.gz", step=3.1649e-5)
    ours = ftirlab.transform(scan, apodization="norton-beer-strong", zero_filling=16)
    theirs = ftirlab.read(folder / "padded_interferogram_spectrum.csv.gz")
    values = np.interp(theirs.wavenumber, ours.wavenumber, ours.values)
    values *= theirs.values.sum() / values.sum()
    assert np.std(values - theirs.values) < 1e-3 * theirs.values.max()


@pytest.mark.parametrize("name", ["diode_laser", "gain_2", "gain_4"])
def test_real_omnic_files_match_their_own_transmittance(data, name):
    file = MeasurementFile(data / f"other_labs/omnic/{name}.spa")
    stored = file.read("spectrum")
    sample, background = (ftirlab.transform(file.read(block)) for block in ("igsm", "igrf"))
    ours = np.interp(stored.wavenumber, sample.wavenumber, sample.values / background.values)
    theirs = stored.values / 100 if stored.unit == "%T" else 10**-stored.values
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < 1e-3
    assert sample.warnings == background.warnings == ()


def test_what_real_files_state_of_their_instrument(data):
    omnic = ftirlab.read_raw(data / "other_labs/omnic/gain_4.spa").metadata
    assert (omnic["serial_number"], omnic["divided_by_gain"]) == ("AUP2010587", 8)
    spc = ftirlab.read(data / "formats/spc/Ft-ir.spc").metadata
    assert (spc["instrument"], spc["aperture"]) == ("PE Spectrum 2000", "7.92 mm")


def with_another_laser(source, target):
    laser = struct.pack("<f", 11694.83)
    target.write_bytes(source.read_bytes().replace(laser, struct.pack("<f", 15798)))
    return target


def test_a_wrong_laser_is_named(tmp_path):
    path = with_another_laser(OMNIC / "band_at_1000.spa", tmp_path / "a.spa")
    summary = cli("transform", path, "-o", tmp_path / "out.csv")
    assert codes(summary) == [DIFFERS]
    assert "wavenumbers are 1.35" in summary["warnings"][0]


def test_calibrating_and_watching_make_the_check_too(tmp_path):
    (folder := tmp_path / "in").mkdir()
    cold, hot, wall = (
        with_another_laser(OMNIC / name, folder / name)
        for name in ("cold.spa", "hot.spa", "wall.spa")
    )
    calibration, run = tmp_path / "cal.h5", tmp_path / "run.h5"
    assert DIFFERS in codes(cli("calibrate", f"{cold}=10C", f"{hot}=80C", "-o", calibration))
    *_, watched = cli_events(
        "watch", folder, "--pattern", wall.name, "--existing", "--count", 1,
        "-c", calibration, "-o", run,
    )  # fmt: skip
    for summary in (cli("temperature", wall, "-c", calibration), watched, cli("replay", run)):
        of_the_wall = [each for each in summary["notices"] if "wall" in each["text"]]
        assert DIFFERS in [each["code"] for each in of_the_wall]


def test_a_wrong_gain_or_step_in_a_real_file_is_named(data, tmp_path):
    content = bytearray((data / "other_labs/omnic/gain_2.spa").read_bytes())
    struct.pack_into("<f", content, 828 + 44, 2.0)
    (tmp_path / "a.spa").write_bytes(content)
    assert "Ours is 2 times" in ftirlab.read_raw(tmp_path / "a.spa").warnings[0]
    step = ftirlab.read_raw(data / "opus/file.0").step
    told = ftirlab.read(data / "opus/file.0", "igsm", step=step / 1.002)
    assert "are 1.002 times" in told.warnings[0]


def test_no_real_file_is_doubted_and_our_own_settings_raise_no_doubt(data, tmp_path):
    paths = [*(data / "opus").glob("*[0-9]"), *(data / "other_labs/dp_field").glob("*1315/*")]
    files = [MeasurementFile(path) for path in paths]
    scans = [file.read(name) for file in files for name in file.blocks if name.startswith("ig")]
    assert len(scans) == 15
    assert all("misfit_to_stored" in scan.metadata and not scan.warnings for scan in scans)
    changed = "--apodization", "boxcar", "--resolution", 32, "-o", tmp_path / "out.csv"
    assert cli("transform", data / "opus/file.0", *changed)["warnings"] == []


def capture(band=2500.0):
    """A mirror whose speed wavers by a tenth, a laser of 632.8 nm, and a strong hum."""
    time = np.linspace(0, 1, 16_000)
    path = 0.04 * (time - 0.5 + 0.005 * np.sin(20 * time))
    detector = np.exp(-2 * (np.pi * 120 * path) ** 2) * np.cos(2 * np.pi * band * path)
    return (
        time,
        detector + 0.05 * np.sin(2 * np.pi * 5 * time),
        1 + np.cos(path * 2e7 * np.pi / 632.8),
    )


@pytest.fixture
def channels(tmp_path):
    _, *volts = capture()
    for name, channel in zip(("c1.csv", "c3.csv"), volts, strict=True):
        header = "LECROYHDO6104A,51221,Waveform\nSegments,1,SegmentSize,16000\nAmpl"
        np.savetxt(tmp_path / name, channel, "%.5f", header=header, comments="")
    return tmp_path / "c1.csv", tmp_path / "c3.csv"


def peak(path):
    spectrum = ftirlab.read(path)
    return spectrum.wavenumber[spectrum.values.argmax()]


def test_a_trace_is_resampled_by_its_laser(channels, tmp_path):
    by_laser = channels[0], "--laser", channels[1], "--laser-wavelength", 632.8
    out = "--zero-filling", 16, "-o", tmp_path / "out.csv"
    assert cli("transform", *by_laser, *out)["warnings"] == []
    assert peak(out[-1]) == pytest.approx(2500, abs=3)
    cli("convert", *by_laser, "-o", tmp_path / "scan.nc")
    cli("transform", tmp_path / "scan.nc", *out)
    assert peak(out[-1]) == pytest.approx(2500, abs=3)


def test_both_channels_in_one_file_and_light_in_the_far_infrared(tmp_path):
    time, detector, laser = capture(band=380.0)
    detector -= 0.05 * np.sin(2 * np.pi * 5 * time)
    path = tmp_path / "both.csv"
    np.savetxt(path, np.c_[time, laser, detector], "%.6f", ",", header="TIME,CH1,CH2", comments="")
    command = "transform", path, "--laser", path, "--laser-wavelength", 632.8, "--zero-filling", 16
    assert "CH1, CH2. Choose one with --block" in cli_error(*command, "-o", tmp_path / "out.csv")
    cli(*command, "--block", "ch2", "--laser-block", "CH1", "-o", tmp_path / "out.csv")
    assert peak(tmp_path / "out.csv") == pytest.approx(380, abs=3)


def test_mistakes_with_a_trace(channels, tmp_path):
    detector, laser = channels
    out, wavelength = ("-o", tmp_path / "out.csv"), ("--laser-wavelength", 632.8)
    advice = cli_error("transform", detector, *out)
    assert "--laser" in advice
    assert "--step" not in advice
    assert "sampled-in-time" in codes(cli("transform", detector, "--step", 3.164e-5, *out))
    shorter = shutil.copy(laser, tmp_path / "short.csv")
    shorter.write_text("\n".join(laser.read_text().split("\n")[2:9000]) + "\n")
    for arguments, cause in [
        ((detector, "--laser", laser), "--laser-wavelength"),
        ((detector, "--laser", laser, "--laser-wavelength", 0.6328), "in nm"),
        ((detector, "--laser", laser, *wavelength, "--step", 1e-4), "does not go"),
        ((laser, "--laser", detector, *wavelength), "exchanged"),
        ((laser, "--laser", laser, *wavelength), "different channels"),
        ((detector, "--laser", shorter, *wavelength), "same capture"),
    ]:
        assert cause in cli_error("transform", *arguments, *out)


def test_a_clipped_trace_is_doubted(channels, tmp_path):
    np.savetxt(channels[0], capture()[1].clip(-0.6, 0.6))
    by_laser = channels[0], "--laser", channels[1], "--laser-wavelength", 632.8
    assert "clipped" in codes(cli("transform", *by_laser, "-o", tmp_path / "out.csv"))


def test_the_real_trace(data, tmp_path):
    detector, laser = sorted((data / "other_labs/scope").iterdir())
    out = tmp_path / "out.csv"
    summary = cli("transform", detector, "--laser", laser, "--laser-wavelength", 632.894, "-o", out)
    assert (peak(out), summary["warnings"]) == (pytest.approx(3019, abs=2), [])


@pytest.mark.parametrize("name", ["01-omnic-laser/wall.spa", "08-spc-interferogram/ifg.spc"])
def test_damage_gives_our_own_error(tmp_path, name):
    check_mutation((OMNIC.parent / name).read_bytes(), tmp_path, count=30, header=760)


def test_samples_whose_sum_would_overflow_are_taken_for_damage(tmp_path):
    source = Source(tmp_path / "scan.spc")
    with pytest.raises(ftirlab.InputError, match="no detector gives"):
        samples_of(source, np.array([0, 3e38, 3e38], np.float32))
    assert samples_of(source, np.array([-(2**31), 2**31 - 1], np.int32)).size == 2
