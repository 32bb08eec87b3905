import sys
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import click

from ftirlab.cli.live import bench_option, wire_log_option, wire_log_to
from ftirlab.cli.output import Output, reporting
from ftirlab.core.notice import Notice


@click.command("safe")
@bench_option
@wire_log_option
@reporting
def command(output: Output, bench: str, wire_log: Path | None) -> None:
    """Switch the blackbodies off, and park the mirror.

    Each device is tried on its own, so one that cannot be reached hinders no other. A run on this
    computer that is using the bench is aborted.
    """
    from ftirlab.bench.addresses import Holder
    from ftirlab.bench.connected import Bench
    from ftirlab.bench.description import BenchDescription
    from ftirlab.bench.rescue import make_all_safe

    description = BenchDescription.load(bench)
    with wire_log_to(wire_log), closing(Bench(description)) as unconnected:
        rescued = make_all_safe(unconnected.devices, Holder.this_process(description.path))
    codes = {"unsafe": "unsafe", "by hand": "switch-off-by-hand"}
    left = [Notice(r.message, codes[r.state], "bench") for r in rescued if r.state in codes]
    unsafe = [notice for notice in left if notice.code == "unsafe"]
    output.warn(left)  # first, since standard output may be closed
    for each in rescued:
        if each.state == "safe":
            output.say(each.message)
    output.finish({"ok": not unsafe, "devices": list(map(asdict, rescued)), "unsafe": unsafe}, left)
    if unsafe:
        sys.exit(1)
