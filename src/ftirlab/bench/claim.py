"""A bench's hold on the addresses of all its devices."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ftirlab.bench.addresses import AddressLock, Holder, address_of
from ftirlab.bench.devices import Device
from ftirlab.core.notice import Notice

_PATIENCE = 1.0  # s; enough for a doctor to finish with a device, or a run to close it
_PATIENCE_WITH_A_GUARDIAN = 30.0  # s; it lets go by itself, once it has parked the mirror


def names_by_address(devices: Mapping[str, Device[Any]]) -> dict[str, list[str]]:
    """Several share an address on one bus, or as the outputs of one controller."""
    found: dict[str, list[str]] = {}
    for name, device in devices.items():
        if address := address_of(device.settings):
            found.setdefault(address, []).append(name)
    return found


class Claim:
    """Making one takes every address, or raises `DeviceError` and takes none."""

    def __init__(self, devices: Mapping[str, Device[Any]], bench: Path) -> None:
        self.names = names_by_address(devices)
        self._holder = Holder.this_process(bench)
        self._locks = [AddressLock(address) for address in sorted(self.names)]
        try:
            for lock in self._locks:
                self._take(lock, devices[self.names[lock.address][0]])
        except BaseException:
            self.release()
            raise

    @property
    def doubts(self) -> list[Notice]:
        text = "The bench could not be locked ({}), so nothing keeps a second run off it."
        faults = [lock.fault for lock in self._locks if lock.fault]
        return [Notice(text.format(fault), "not-locked", "bench") for fault in faults[:1]]

    @property
    def abort_requested(self) -> bool:
        return any(lock.abort_requested for lock in self._locks)

    def publish(self, set_points: Mapping[str, float]) -> None:
        """For a doctor, which may not ask the devices while they are held."""
        for lock in self._locks:
            lock.sign(replace(self._holder, set_points=dict(set_points)))

    def confirm_safe(self, names: Collection[str]) -> None:
        for lock in self._locks:
            if all(name in names for name in self.names[lock.address]):
                lock.withdraw_request()

    def release(self) -> None:
        for lock in self._locks:
            lock.release()

    def _take(self, lock: AddressLock, device: Device[Any]) -> None:
        if lock.acquire(self._holder, _PATIENCE):
            return
        if lock.holder().is_guardian and lock.acquire(self._holder, _PATIENCE_WITH_A_GUARDIAN):
            return
        problem = f"{lock.address} is in use by {lock.holder()}. End that first. Nothing was sent."
        raise device.error("connect", problem)
