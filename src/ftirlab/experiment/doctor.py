"""Checking each device of a bench, without changing any."""

from dataclasses import dataclass, field

from ftirlab.bench.connected import Bench
from ftirlab.core.errors import FtirlabError


@dataclass(frozen=True)
class Finding:
    """``problem`` says what is wrong and what to try; it is None for a healthy device."""

    device: str
    driver: str
    identity: str = ""
    status: dict[str, str] = field(default_factory=dict)
    problem: str | None = None


def examine(bench: Bench) -> list[Finding]:
    """The devices are opened and read, but never started or made safe, which would move them."""
    findings = []
    try:
        for name, device in bench.devices.items():
            driver, identity = bench.description.entries[name].driver, ""
            try:
                identity = device.open()
                findings.append(Finding(name, driver, identity, device.status()))
            except FtirlabError as error:
                findings.append(Finding(name, driver, identity, problem=str(error)))
    finally:
        bench.close()
    return findings


def serial_ports() -> dict[str, str]:
    """This computer's, with their descriptions. None is opened."""
    from serial.tools.list_ports import comports

    return {port.device: port.description for port in sorted(comports())}
