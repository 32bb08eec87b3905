import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ftirlab.cli.live import wire_log_option, wire_log_to
from ftirlab.cli.output import Output, reporting

if TYPE_CHECKING:
    from ftirlab.experiment.doctor import Finding


@click.command("doctor")
@click.option("--bench", metavar="BENCH", help="A bench file, or a shipped one: simulated, ...")
@click.option("--simulate", is_flag=True, help="Put simulators behind this bench's drivers.")
@wire_log_option
@reporting
def command(output: Output, bench: str | None, simulate: bool, wire_log: Path | None) -> None:
    """Check each device of a bench without changing it.

    Also lists this computer's serial ports, and without --bench the shipped example benches.
    """
    from ftirlab.bench.connected import Bench
    from ftirlab.bench.description import BenchDescription
    from ftirlab.core.shipped import shipped
    from ftirlab.experiment.doctor import doubts_about, examine, serial_ports

    findings, doubts = [], []
    if bench:
        description = BenchDescription.load(bench)
        with wire_log_to(wire_log):
            findings = examine(Bench(description.simulated() if simulate else description))
        doubts = doubts_about(findings, description)
    else:
        output.table(("Example bench", "File to copy"), shipped("benches").items())
    for finding in findings:
        output.say(_line(finding))
    ports = serial_ports()
    listed = "".join(f"\n  {name}: {description}" for name, description in ports.items())
    output.say(f"\nSerial ports on this computer:{listed or ' none'}")
    healthy = not any(finding.problem for finding in findings)
    document = {"ok": healthy, "devices": list(map(asdict, findings)), "serial_ports": ports}
    output.finish(document, doubts)
    if not healthy:
        sys.exit(1)


def _line(finding: "Finding") -> str:
    if finding.problem:
        return f"FAILED   {finding.problem}"
    verdict = "HEATING" if finding.heating else "in use" if finding.in_use_by else "ok"
    details = [finding.identity, *(f"{key}: {value}" for key, value in finding.status.items())]
    said = "; ".join(filter(None, details)) or "not asked"
    return f"{verdict:7}  {finding.device} ({finding.driver}): {said}"
