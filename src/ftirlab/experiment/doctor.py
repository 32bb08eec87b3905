"""Checking each device of a bench, without changing any."""

from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

from ftirlab.bench.addresses import AddressLock, Holder, address_of
from ftirlab.bench.connected import Bench
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.devices import Blackbody, Device
from ftirlab.bench.guardian import notes_left
from ftirlab.core.errors import DeviceError, FtirlabError
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE, format_temperature

_UNLIKE_A_ROOM = 15.0  # K from the usual room's temperature; no laboratory is so warm or cold


@dataclass(frozen=True)
class Finding:
    """``problem`` says what is wrong and what to try; it is None for a healthy device.

    Attributes
    ----------
    heating
        Whether a blackbody heats or cools. None if it cannot tell, and for other devices.
    temperature
        Of a blackbody, in kelvin.
    in_use_by
        Another program holds the device, which therefore was not asked.
    """

    device: str
    driver: str
    identity: str = ""
    status: dict[str, str] = field(default_factory=dict)
    problem: str | None = None
    heating: bool | None = None
    temperature: float | None = None
    in_use_by: str | None = None


def examine(bench: Bench) -> list[Finding]:
    """The devices are opened and read, but never started or made safe, which would move them."""
    with closing(bench):
        return [_examine_if_free(bench, name) for name in bench.devices]


def doubts_about(findings: list[Finding], description: BenchDescription) -> list[Notice]:
    """What should not be left as it is, though the devices may be healthy."""
    doubts = notes_left(description.path)
    remedy = f'To switch it off: ftirlab safe --bench "{description.path}"'
    for each in findings:
        name, kelvin = f"{each.device} ({each.driver})", each.temperature
        reads = "" if kelvin is None else f", and reads {format_temperature(kelvin)}"
        if each.heating and not each.in_use_by:
            text = f"{name} is heating or cooling with nothing to watch it{reads}. {remedy}"
            doubts.append(Notice(text, "heating", "bench"))
        elif each.heating is None and kelvin and abs(kelvin - ROOM_TEMPERATURE) > _UNLIKE_A_ROOM:
            text = f"{name} may be heating or cooling: it does not say{reads}. {remedy}"
            doubts.append(Notice(text, "heating", "bench"))
        entry = description.file.blackbodies.get(each.device)
        if entry and kelvin and kelvin > max(entry.highest + 1, ROOM_TEMPERATURE + _UNLIKE_A_ROOM):
            text = f"{name} is above its limit of {format_temperature(entry.highest)}{reads}."
            doubts.append(Notice(text, "beyond-limit", "bench"))
        if each.in_use_by:
            text = f"{name} was not checked: it is in use by {each.in_use_by}."
            doubts.append(Notice(text, "in-use", "bench"))
    return doubts


def _examine_if_free(bench: Bench, name: str) -> Finding:
    """A second client of a serial server may get the replies that are meant for the first."""
    device, driver = bench.devices[name], bench.description.entries[name].driver
    if bench.simulation or (address := address_of(device.settings)) is None:
        return _examine(name, driver, device)
    lock = AddressLock(address)
    if not lock.acquire(Holder.this_process(bench.description.path)):
        holder = lock.holder()
        if (kelvin := holder.set_points.get(name)) is None:
            return Finding(name, driver, in_use_by=str(holder))
        status = {"set point": format_temperature(kelvin)}
        return Finding(name, driver, status=status, heating=True, in_use_by=str(holder))
    try:
        return _examine(name, driver, device)
    finally:
        with suppress(Exception):  # the bench closes it again, and says if that fails
            device.close()
        lock.release()


def _examine(name: str, driver: str, device: Device[Any]) -> Finding:
    found: dict[str, Any] = {}
    try:
        found["identity"] = device.open()
        if isinstance(device, Blackbody) and not device.manual:
            with suppress(DeviceError):  # asked first: with a broken sensor it matters most
                found["heating"] = device.is_heating()
            found["temperature"] = device.temperature()
        found["status"] = device.status()
    except FtirlabError as error:
        found["problem"] = str(error)
    return Finding(name, driver, **found)


def serial_ports() -> dict[str, str]:
    """This computer's, with their descriptions. None is opened."""
    from serial.tools.list_ports import comports

    return {port.device: port.description for port in sorted(comports())}
