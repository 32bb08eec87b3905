"""Telling a file that has been seen before, under whatever name and time."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ftirlab_drivers.folder.listing import Listing, Version

# Of the files that were there at the start, the contents of the newest are learnt, since those are
# the ones that someone may have open and save again. These bounds keep the start within a second.
_MOST_OLD_FILES = 200
_MOST_OLD_BYTES = 128 * 2**20


class Earlier(NamedTuple):
    """A file with the same content. The new one ``is_copy`` if that one is still there too."""

    name: str
    is_copy: bool


def digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


class Memory:
    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._old: dict[str, Version] = {}
        self._old_and_gone: Counter[Version] = Counter()
        self._last_holder: dict[bytes, tuple[str, Version]] = {}
        self._name_by_version: dict[tuple[bytes, Version], str] = {}
        self._held: set[tuple[bytes, str]] = set()

    def learn_old_files(self, oldest_first: Mapping[str, Version]) -> None:
        self._old, room = dict(oldest_first), _MOST_OLD_BYTES
        for name, version in islice(reversed(self._old.items()), _MOST_OLD_FILES):
            if (room := room - version.size) < 0:
                break
            with suppress(OSError):
                self.note(name, version, [digest((self._listing.folder / name).read_bytes())])

    def is_old_file(self, name: str, version: Version | None) -> bool:
        """To be asked of every change, departures first. Renaming keeps a file's time and size."""
        if former := self._old.pop(name, None):
            self._old_and_gone[former] += 1
        if version is None or not self._old_and_gone[version]:
            return False
        self._old_and_gone[version] -= 1
        self._old[name] = version
        return True

    def note(self, name: str, version: Version, digests: Iterable[bytes]) -> None:
        for each in digests:
            self._last_holder[each] = name, version
            self._name_by_version[each, version] = name
            self._held.add((each, name))

    def earlier(self, name: str, version: Version, digests: Iterable[bytes]) -> Earlier | None:
        for each in digests:
            if (each, name) in self._held:
                return Earlier(name, is_copy=False)
            if former := self._name_by_version.get((each, version)):
                return Earlier(former, self._is_there(former, version))
            if holder := self._last_holder.get(each):
                return Earlier(holder[0], self._is_there(*holder))
        return None

    def _is_there(self, name: str, version: Version) -> bool:
        return self._listing.version(name) == version
