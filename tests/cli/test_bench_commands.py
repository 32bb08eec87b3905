import json
import socket
import subprocess
import sys

import pytest
from support import (
    FTIRLAB,
    bench_file,
    cli,
    cli_events,
    invoke,
    make_bench,
    posix_only,
    procedure_file,
)

from ftirlab.experiment.doctor import examine


@pytest.mark.parametrize(
    "name", ["simulated", "opus-read-data", "bruker-ews", "michelson", "by-hand"]
)
def test_the_doctor_changes_nothing(tmp_path, name):
    bench = make_bench(bench_file(tmp_path, name))
    world = bench.simulation.world
    world.blackbodies["hot"].command(340, enabled=True)
    mirror = bench.simulation.simulators["selector"]
    angle = getattr(mirror, "angle", None)
    assert [finding.problem for finding in examine(bench)] == [None] * 4
    assert (world.blackbodies["hot"].set_point, world.blackbodies["hot"].enabled) == (340, True)
    assert getattr(mirror, "angle", None) == angle
    assert bench.simulation.simulators["spectrometer"].measurements == 0


def test_the_doctor_says_what_to_try(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        (tmp_path / "bench.toml").write_text(
            "[spectrometer]\ndriver = 'opus-http'\nexperiment = 'a'\n"
            f"host = '127.0.0.1'\nport = {unused.getsockname()[1]}\n"
            "[blackbodies.hot]\ndriver = 'tc4820'\nlowest = '0C'\nhighest = '9C'\n"
            f"port = '{tmp_path / 'no port'}'\n"
        )
        result = invoke("doctor", "--bench", tmp_path / "bench.toml", "--json")
    document = json.loads(result.stdout)
    spectrometer, blackbody, selector = (device["problem"] for device in document["devices"])
    assert (result.exit_code, document["ok"], selector) == (1, False, None)
    assert "/HTTPSERVER=ON" in spectrometer
    assert "115200 baud" in blackbody
    assert isinstance(document["serial_ports"], dict)


@pytest.mark.parametrize("flags", [["--sockets"], pytest.param([], marks=posix_only)])
def test_simulate_serves_another_process(tmp_path, flags):
    served = tmp_path / "served.toml"
    command = [
        *FTIRLAB,
        "simulate",
        "--bench",
        "simulated",
        "-o",
        served,
        "--speed",
        "500",
        "--json",
        *flags,
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        try:
            port = json.loads(server.stdout.readline())["devices"]["hot"]["port"]
            assert port.startswith("socket://") == bool(flags)
            assert cli("doctor", "--bench", served)["ok"]
            steps = procedure_file(
                tmp_path, {"do": "prompt", "message": "Ready?"}, {"do": "acquire", "scene": "sky"}
            )
            events = cli_events(
                "run", steps, "--bench", served, "-o", tmp_path / "run.h5", input="\n"
            )
            assert {"event": "prompt", "message": "Ready?"} in events
            assert events[-1]["frames"] == 1
            unattended = cli_events(
                "run", steps, "--bench", served, "-o", tmp_path / "2.h5", exit_code=1
            )
            assert "Nobody is at the keyboard" in unattended[-1]["error"]
        finally:
            server.terminate()
        assert server.wait(30) == 0 or sys.platform == "win32"
