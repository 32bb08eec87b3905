"""Making a bench safe from outside the program that worked it: `ftirlab safe`, and the guardian."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from ftirlab.bench.addresses import AddressLock, Holder
from ftirlab.bench.claim import names_by_address
from ftirlab.bench.devices import Blackbody, Device
from ftirlab.core.notice import Notice

_POLL = 0.1  # s
# A run that is asked to abort has switched its heaters off within a second. After twice that, they
# are switched off over its head. A mirror is never turned under it, and may take a while to park.
_PATIENCE_WITH_A_HEATER, _PATIENCE_WITH_OTHERS = 2.0, 15.0  # s


def may_not_be_safe(device: Device[Any], cause: object) -> Notice:
    return Notice(f"{device.name} MAY NOT BE SAFE. Check it by hand. {cause}", "unsafe", "bench")


@dataclass(frozen=True)
class Rescued:
    """What became of one device. ``by hand`` is a blackbody that only the operator can reach."""

    device: str
    state: Literal["safe", "unsafe", "by hand", "taken over"]
    message: str


def make_all_safe(devices: Mapping[str, Device[Any]], holder: Holder) -> list[Rescued]:
    """Connect to each device anew. A run that holds one is asked to abort."""

    def rescue(group: Mapping[str, Device[Any]], lock: AddressLock | None) -> list[Rescued]:
        if lock is None or lock.acquire(holder):
            return rescue_each(group)
        other = lock.holder()
        heats = any(isinstance(device, Blackbody) for device in group.values())
        patience = _PATIENCE_WITH_A_HEATER if heats else _PATIENCE_WITH_OTHERS
        if _holder_confirms(lock, holder, patience):
            said = f"was made safe by {other}, which was told to abort."
            return [Rescued(name, "safe", f"{each.name} {said}") for name, each in group.items()]
        if heats or lock.acquire(holder):
            return rescue_each(group)
        cause = f"It is in use by {other}, which does not answer. End that, and try again."
        return [
            Rescued(name, "unsafe", may_not_be_safe(each, cause)) for name, each in group.items()
        ]

    return by_address(devices, rescue)


def by_address(
    devices: Mapping[str, Device[Any]],
    rescue: Callable[[Mapping[str, Device[Any]], AddressLock | None], list[Rescued]],
) -> list[Rescued]:
    """Each address in a thread of its own, so that one that hangs delays no other."""

    def work(names: list[str], lock: AddressLock | None) -> list[Rescued]:
        try:
            return rescue({name: devices[name] for name in names}, lock)
        finally:
            if lock:
                lock.release()

    shared = names_by_address(devices)
    alone = devices.keys() - {name for names in shared.values() for name in names}
    with ThreadPoolExecutor(len(devices) or 1) as pool:
        jobs = [pool.submit(work, names, AddressLock(where)) for where, names in shared.items()]
        jobs += [pool.submit(work, [name], None) for name in alone]
    found = {each.device: each for job in jobs for each in job.result()}
    return [found[name] for name in devices]


def rescue_each(devices: Mapping[str, Device[Any]], patience: float = 0.0) -> list[Rescued]:
    """In turn, as they share a line. Those that fail are tried again for ``patience`` seconds."""
    deadline = time.monotonic() + patience
    found = {name: _rescue(name, device) for name, device in devices.items()}
    while failed := [name for name in found if found[name].state == "unsafe"]:
        if time.monotonic() >= deadline:
            break
        time.sleep(_POLL)
        found |= {name: _rescue(name, devices[name]) for name in failed}
    return list(found.values())


def _rescue(name: str, device: Device[Any]) -> Rescued:
    if isinstance(device, Blackbody) and device.manual:
        return Rescued(name, "by hand", f"Switch the blackbody '{name}' off by hand.")
    try:
        device.open()
        device.make_safe()
    except Exception as error:
        return Rescued(name, "unsafe", may_not_be_safe(device, error))
    finally:
        with suppress(Exception):
            device.close()
    return Rescued(name, "safe", f"{device.name} is safe.")


def _holder_confirms(lock: AddressLock, holder: Holder, patience: float) -> bool:
    """False also if the holder has gone without a word, and then the lock is ours."""
    deadline, asked = time.monotonic() + patience, lock.request_abort()
    try:
        while time.monotonic() < deadline:
            if asked and not lock.abort_requested:
                return True
            if lock.acquire(holder, _POLL):
                break
        return False
    finally:
        lock.withdraw_request()
