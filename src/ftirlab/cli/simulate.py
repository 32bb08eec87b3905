import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ftirlab.cli.arguments import output_option
from ftirlab.cli.live import bench_option, read_line
from ftirlab.cli.output import Output, reporting

if TYPE_CHECKING:
    from ftirlab.bench.simulation import Simulation


@click.command("simulate")
@bench_option
@output_option("BENCH.toml", "Write a bench file that leads to the simulators.", False)
@click.option("--seed", type=click.IntRange(min=0), help="Chooses the unknowns.")
@click.option("--speed", type=click.FloatRange(1, 1e4), default=10, help="Times real time (10).")
@click.option("--sockets", is_flag=True, help="Serve serial devices on sockets, as on Windows.")
@reporting
def command(
    output: Output, bench: str, target: Path | None, seed: int | None, speed: float, sockets: bool
) -> None:
    """Serve a bench's simulators to other programs, until Ctrl-C.

    They listen on this computer only. Type what the operator does, one action to a line:
    insert-cell, fill-cell, remove-cell, point SCENE, or measure.
    """
    import tomli_w

    from ftirlab.bench.clock import ScaledClock
    from ftirlab.bench.connected import simulate
    from ftirlab.bench.control import Control, signals_handled
    from ftirlab.bench.description import BenchDescription
    from ftirlab.core.writing import require_replaceable, write_text

    description = BenchDescription.load(bench).simulated(seed=seed)
    if target:
        require_replaceable(target)
    control = Control()
    with signals_handled(control, lambda message: None):
        lab = simulate(description, ScaledClock(speed), not sockets and sys.platform != "win32")
        try:
            if target:
                write_text(target, tomli_w.dumps(description.leading_to(lab.addresses)))
            where = [
                (name, ", ".join(f"{key} = {value}" for key, value in keys.items()) or "by hand")
                for name, keys in lab.addresses.items()
            ]
            output.table(("Device", "Where"), where)
            output.say("\nServing. Press Ctrl-C to stop.")
            output.last_event({"event": "serving", "devices": lab.addresses})
            threading.Thread(target=_obey, args=(lab, output), daemon=True).start()
            while not control.stopping:
                time.sleep(0.05)
        finally:
            lab.close()


def _obey(lab: "Simulation", output: Output) -> None:
    from ftirlab.core.errors import InputError

    while line := read_line():
        action, _, subject = line.strip().partition(" ")
        try:
            lab.operate(action, subject, None)
        except (InputError, KeyError) as error:
            output.warn([str(error)])
