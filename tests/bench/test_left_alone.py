"""The heater goes off whatever befalls the run. `benchmarks/safety.py` says how soon."""

import math
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from mishaps import (
    guardian_of,
    has_ended,
    last_event,
    python_procedure,
    running,
    seconds_until,
    until_line,
)
from serving import served
from support import NO_ANALYSIS, cli, invoke, posix_only, procedure, procedure_file

from ftirlab import Run
from ftirlab.bench.addresses import AddressLock, address_of
from ftirlab.bench.connected import Bench
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.events import BenchWarned, TemperaturesRead
from ftirlab.bench.procedure import Procedure
from ftirlab.display.events import BenchState, Failed
from ftirlab.display.live_bench import LiveBench
from ftirlab.experiment.analysis import Analysis
from ftirlab.experiment.engine import record
from ftirlab.experiment.events import FrameRecorded
from ftirlab_drivers.links import SerialSettings

HEAT = {"do": "set", "blackbody": "hot", "temperature": "80C"}
WALL = {"do": "acquire", "scene": "wall"}


@pytest.fixture
def on_sockets(tmp_path):
    with served(tmp_path, terminals=False, cold={"reconnect": 0.2}) as (path, lab):
        yield path, lab, lab.world.blackbodies["hot"]


def is_parked(lab):
    return lab.simulators["selector"].angle == pytest.approx(0)


@posix_only
def test_a_signal_ends_a_procedure_that_sleeps_and_its_own_clean_up_runs(tmp_path, on_sockets):
    bench, lab, hot = on_sockets
    sleep = "try: open('asleep', 'w'); time.sleep(3600)"
    steps = python_procedure(tmp_path, sleep, "finally: open('tidied', 'w')")
    with running(steps, bench, tmp_path / "run.h5", "--json") as process:
        seconds_until((tmp_path / "asleep").exists)
        time.sleep(0.2)  # it passes without this, but then the signal may come before the sleep
        assert hot.enabled
        process.terminate()
        assert last_event(process.communicate(timeout=120)[0])["status"] == "aborted"
    assert (hot.enabled, is_parked(lab), process.returncode) == (False, True, 130)
    assert (tmp_path / "tidied").exists()
    assert not (tmp_path / "run.h5.guardian.txt").exists()


@posix_only
def test_output_that_nobody_reads_halts_neither_the_recording_nor_an_abort(tmp_path, on_sockets):
    import termios

    bench, lab, hot = on_sockets
    ours, theirs = os.openpty()
    termios.tcflow(theirs, termios.TCOOFF)  # as Ctrl-S does
    steps = procedure_file(tmp_path, HEAT, {"do": "repeat", "steps": [WALL]})
    with running(steps, bench, tmp_path / "run.h5", stdout=theirs, stderr=theirs) as process:
        seconds_until(lambda: lab.simulators["spectrometer"].measurements > 3)
        process.terminate()
        assert process.wait(120) == 130
    os.close(ours)
    os.close(theirs)
    with Run(tmp_path / "run.h5") as run:
        assert (hot.enabled, run.status, len(run) >= 3) == (False, "aborted", True)


def test_a_device_that_may_not_be_safe_is_named_with_standard_output_closed(tmp_path, on_sockets):
    bench, lab, hot = on_sockets
    steps = python_procedure(tmp_path, "while True: lab.select('wall')")
    with running(steps, bench, tmp_path / "run.h5", "--json") as process:
        until_line(process, "ready")
        lab.simulators["cold"].faults.inject("garbage", times=math.inf)
        process.stdout.close()
        assert "cold (tc4820) MAY NOT BE SAFE" in process.stderr.read()
        assert process.wait(120) == 1
    with Run(tmp_path / "run.h5") as run:
        assert "cold (tc4820) MAY NOT BE SAFE" in run.end["unsafe"][0]
    assert not hot.enabled


def test_after_a_kill_even_a_second_guardian_makes_safe_and_leaves_a_note(tmp_path, on_sockets):
    bench, lab, hot = on_sockets
    with running(python_procedure(tmp_path, "input()"), bench, tmp_path / "run.h5") as process:
        until_line(process, "ready")
        first = guardian_of(process)
        first.kill()
        seconds_until(lambda: guardian_of(process) not in (None, first))
        second = guardian_of(process)
        lab.world.blackbodies["cold"].command(280, enabled=True)
        refused = invoke("run", "monitor", "--bench", bench, "-o", tmp_path / "second.h5")
        assert f"in use by ftirlab (process {process.pid}" in refused.stderr or os.name == "nt"
        assert (refused.exit_code, hot.enabled, is_parked(lab)) == (1, True, False)
        process.kill()
    seconds_until(lambda: has_ended(second))
    assert not any(each.enabled for each in lab.world.blackbodies.values())
    assert is_parked(lab)
    assert "hot (tc4820) is safe" in (tmp_path / "run.h5.guardian.txt").read_text()
    assert [each["code"] for each in cli("doctor", "--bench", bench)["notices"]] == [
        "guardian-note"
    ]


@pytest.mark.parametrize("terminals", [False, pytest.param(True, marks=posix_only)])
def test_a_run_that_stands_still_loses_its_heater(tmp_path, terminals):
    """A serial port is free only once the run is dead. Over a socket, it lives to say so."""
    steps = python_procedure(tmp_path, "lab.sleep('1h')")
    with (
        served(tmp_path, terminals) as (bench, lab),
        running(steps, bench, tmp_path / "run.h5") as process,
    ):
        until_line(process, "ready")
        guardian = guardian_of(process)
        frozen = psutil.Process(guardian.ppid())
        frozen.suspend()
        seconds_until(lambda: not lab.world.blackbodies["hot"].enabled)
        if terminals:
            assert process.wait(120) == -signal.SIGKILL
        else:
            frozen.resume()
            assert "its guardian switched" in process.communicate(timeout=120)[1]
        seconds_until(lambda: has_ended(guardian))
        assert is_parked(lab)
    assert "did not respond" in (tmp_path / "run.h5.guardian.txt").read_text()
    assert cli("info", tmp_path / "run.h5")["frames"] == 1


@posix_only
def test_a_run_that_is_only_busy_is_not_killed_for_its_serial_ports(tmp_path):
    hold_the_interpreter = "import ctypes; ctypes.PyDLL(None).sleep(6)"
    steps = python_procedure(tmp_path, hold_the_interpreter, "lab.sleep(1)", "lab.acquire('wall')")
    with (
        served(tmp_path) as (bench, _),
        running(steps, bench, tmp_path / "run.h5", "--json") as process,
    ):
        end = last_event(process.communicate(timeout=120)[0])
    assert (process.returncode, end["status"], end["frames"]) == (0, "finished", 2)
    assert not (tmp_path / "run.h5.guardian.txt").exists()


@posix_only
def test_a_notebook_that_stands_still_is_not_killed(tmp_path):
    program = "import ftirlab, sys; ftirlab.open_bench(sys.argv[1]).set('hot', '80C'); input()"
    with (
        served(tmp_path) as (bench, lab),
        subprocess.Popen([sys.executable, "-c", program, bench], stdin=subprocess.PIPE) as notebook,
    ):
        try:
            seconds_until(lambda: lab.world.blackbodies["hot"].enabled)
            guardian = guardian_of(notebook)
            notebook.send_signal(signal.SIGSTOP)
            with pytest.raises(subprocess.TimeoutExpired):
                notebook.wait(5)
        finally:
            notebook.kill()
        seconds_until(lambda: has_ended(guardian))
        assert not lab.world.blackbodies["hot"].enabled


def test_one_spoilt_reading_ends_no_run_but_a_lasting_fault_does(tmp_path, on_sockets):
    path, _, hot = on_sockets
    bench, outcomes = Bench(BenchDescription.load(path)), []
    device = bench.blackbodies["hot"]
    read = device.read

    def spoilt():
        outcomes.append("spoilt")
        raise device.error("read temperature", "no reply")

    def spoilt_once():
        device.read = lambda: outcomes.append("good") or read()
        spoilt()

    def steps(lab):
        lab.set("hot", "80C")
        if lab.acquire("wall"):
            device.read = spoilt_once
            seconds_until(lambda: "good" in outcomes or not hot.enabled)
            lab.acquire("wall")
            device.read = spoilt
            seconds_until(lambda: not hot.enabled)

    run = tmp_path / "run.h5"
    summary = record(Procedure("steps", path, "", {}, steps), bench, run, settings=NO_ANALYSIS)
    assert (summary.status, summary.frames, "no reply" in summary.error) == ("failed", 2, True)


def test_a_port_that_is_no_web_address_is_locked_by_its_name():
    port = "hwgrep://VID:PID=0403:6001"
    assert address_of(SerialSettings(port=port)) == port


@pytest.mark.parametrize("in_dry_run", [False, True])
def test_closing_the_window_wakes_a_procedure_that_sleeps(tmp_path, on_sockets, in_dry_run):
    path, lab, hot = on_sockets
    asleep, tidied, steps = tmp_path / "asleep", tmp_path / "tidied", tmp_path / "steps.py"
    steps.write_text(
        "from pathlib import Path\n"
        "from time import sleep\n"
        "def procedure(lab):\n"
        "    lab.set('hot', '80C')\n"
        f"    if lab.acquire('wall') or {in_dry_run}:\n"
        "        try:\n"
        "            Path(__file__).with_name('asleep').touch()\n"
        "            sleep(120)\n"
        "            Path(__file__).with_name('asleep').unlink()\n"
        "        finally:\n"
        "            sleep(0.01)\n"
        "            Path(__file__).with_name('tidied').touch()\n"
    )
    live = LiveBench(BenchDescription.load(path), NO_ANALYSIS)
    try:
        live.run(Procedure.load(steps), tmp_path / "run.h5")
        seconds_until(asleep.exists)
    finally:
        live.close()
        live.wait_closed()
    assert (asleep.exists(), tidied.exists()) == (True, True)
    assert (hot.enabled, is_parked(lab)) == (False, True)


def test_what_is_left_on_as_asked_stays_on_until_safe_switches_it_off(tmp_path, on_sockets):
    bench, lab, hot = on_sockets
    steps = python_procedure(tmp_path, "input()")
    with running(steps, bench, tmp_path / "run.h5", "--leave-blackbodies-on") as process:
        until_line(process, "ready")
        guardian = guardian_of(process)
        process.communicate("\n", timeout=120)
    seconds_until(lambda: has_ended(guardian))
    assert (process.returncode, hot.enabled) == (0, True)
    assert "HEATING  hot (tc4820)" in invoke("doctor", "--bench", bench).stdout
    found = cli("doctor", "--bench", bench)
    assert [device["heating"] for device in found["devices"]] == [None, False, True, None]
    assert [notice["code"] for notice in found["notices"]] == ["heating"]

    lab.simulators["cold"].close()
    result = invoke("safe", "--bench", bench)
    assert (result.exit_code, hot.enabled) == (1, False)
    assert "cold (tc4820) MAY NOT BE SAFE" in result.stderr
    assert "hot (tc4820) is safe" in result.stdout


def test_an_abort_during_the_last_analysis_leaves_nothing_on(tmp_path, on_sockets, monkeypatch):
    path, _, hot = on_sockets
    bench, finish = Bench(BenchDescription.load(path)), Analysis.finish

    def interrupted(analysis):
        if hot.enabled and not bench.in_use:  # it has been left on
            bench.context.control.abort()
        return finish(analysis)

    monkeypatch.setattr(Analysis, "finish", interrupted)
    steps = procedure(tmp_path, HEAT)
    summary = record(steps, bench, tmp_path / "run.h5", leave_blackbodies_on=True)
    assert (hot.enabled, summary.blackbodies_left_on) == (False, False)


def test_safe_aborts_a_run_whose_own_thread_cannot_answer(tmp_path, on_sockets):
    path, _, hot = on_sockets
    bench, seen = Bench(BenchDescription.load(path)), {}

    def stuck(lab):
        lab.set("hot", "80C")
        if lab.acquire("wall"):
            seen["doctor"] = cli("doctor", "--bench", path)["devices"][2]
            asking = threading.Thread(target=lambda: seen.update(cli("safe", "--bench", path)))
            asking.start()
            seconds_until(lambda: not hot.enabled)
            seen["thread"] = asking
            lock = AddressLock(address_of(bench.devices["hot"].settings))
            seconds_until(lambda: not lock.abort_requested)
            assert lock.request_abort()  # as a second 'safe' would
            seconds_until(lambda: not lock.abort_requested)

    summary = record(Procedure("stuck", path, "", {}, stuck), bench, tmp_path / "run.h5")
    seen["thread"].join()
    assert (seen["doctor"]["heating"], bool(seen["doctor"]["in_use_by"])) == (True, True)
    assert (summary.status, seen["ok"]) == ("aborted", True)
    assert "told-to-abort" in [notice.code for notice in summary.warnings]


def test_the_blackbodies_are_watched_during_a_prompt(tmp_path, on_sockets):
    path, _, hot = on_sockets
    events = []

    def has(kind, test=bool):
        return lambda: any(isinstance(each, kind) and test(each) for each in list(events))

    def absent_operator(question):
        seconds_until(has(TemperaturesRead, lambda e: abs(e.temperatures["hot"] - 353.15) < 0.5))
        hot.command(enabled=False)  # a restart
        seconds_until(has(BenchWarned))
        hot.command(420, enabled=True)  # a runaway
        seconds_until(lambda: not hot.enabled)
        return ""

    bench = Bench(BenchDescription.load(path), operator=absent_operator)
    steps = procedure(tmp_path, HEAT, WALL, {"do": "prompt", "message": "Fill the cell."}, WALL)
    summary = record(steps, bench, tmp_path / "run.h5", settings=NO_ANALYSIS, emit=events.append)
    assert (summary.status, sum(isinstance(e, FrameRecorded) for e in events)) == ("failed", 1)
    assert "above its limit of 363.15 K" in summary.error
    assert summary.warnings[0].code == "off-set-point"


def test_the_window_says_so_once_and_can_go_on_after_a_limit(tmp_path, on_sockets):
    path, _, hot = on_sockets
    live, events = LiveBench(BenchDescription.load(path)), []

    def states():
        while not live.analyst.events.empty():
            events.append(live.analyst.events.get())
        return [each.state for each in events if isinstance(each, BenchState)]

    try:
        seconds_until(lambda: "ready" in states())
        hot.command(368, enabled=True)
        seconds_until(lambda: "failed" in states())
        assert not hot.enabled
        live.reconnect()
        seconds_until(lambda: states()[-1] == "ready")
        assert ["above its limit" in e.message for e in events if isinstance(e, Failed)] == [True]
    finally:
        live.close()
        live.wait_closed()


def test_a_killed_window_is_guarded_too(on_sockets):
    path, _, hot = on_sockets
    program = (
        "import sys\n"
        "from ftirlab.bench.description import BenchDescription\n"
        "from ftirlab.display.live_bench import LiveBench\n"
        "live = LiveBench(BenchDescription.load(sys.argv[1]))\n"
        "live.submit('Heating', lambda lab: lab.set('hot', '80C'))\n"
        "input()\n"
    )
    with subprocess.Popen([sys.executable, "-c", program, path], stdin=subprocess.PIPE) as window:
        try:
            seconds_until(lambda: hot.enabled)
            guardian = guardian_of(window)
        finally:
            window.kill()
    seconds_until(lambda: has_ended(guardian))
    assert not hot.enabled
