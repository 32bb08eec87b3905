"""Reading an HDF5 file whose writer died, or which is cut off, without changing it.

The first kind keeps its "open for writing" flag. HDF5's own way past that, SWMR reading, takes any
damage for a write in progress and waits for it for ever. So the file is shown to HDF5 as it would
be had it been closed: only its superblock (version 3, 48 bytes) differs. What is missing at its end
reads as zeros, so this is only for files whose content has checksums.
"""

import io
import struct
from pathlib import Path
from typing import Any

_SUPERBLOCK = struct.Struct("<8s4B4QI")
_FLAGS, _END = 4, 7  # among its fields
_MASK = 0xFFFFFFFF


def is_unclosed(path: Path) -> bool:
    fields = _superblock(path)
    return fields is not None and fields[_FLAGS] != 0


def is_cut_off(path: Path) -> bool:
    """Whether it is shorter than it was when it was closed."""
    fields = _superblock(path)
    return fields is not None and not fields[_FLAGS] and path.stat().st_size < fields[_END]


def _superblock(path: Path) -> tuple[Any, ...] | None:
    with path.open("rb") as file:
        start = file.read(_SUPERBLOCK.size)
    is_like_ours = len(start) == _SUPERBLOCK.size and start[8:11] == bytes([3, 8, 8])
    return _SUPERBLOCK.unpack(start) if is_like_ours else None


class AsIfClosed(io.FileIO):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "r")
        fields = list(_SUPERBLOCK.unpack(super().read(_SUPERBLOCK.size)))
        fields[_FLAGS] = 0
        # Space is allocated ahead of the data, so the last chunk may reach beyond the file's end.
        self._size = fields[_END] = min(max(path.stat().st_size, fields[_END]), 2**62) + 2**20
        body = _SUPERBLOCK.pack(*fields)[:-4]
        self._superblock = body + struct.pack("<I", _lookup3(body))

    def __del__(self) -> None:
        self.close()  # h5py drops a file object without closing it

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_END:
            offset, whence = self._size + offset, io.SEEK_SET
        return super().seek(offset, whence)

    def readinto(self, buffer: Any, /) -> int:
        view, position = memoryview(buffer).cast("B"), self.tell()
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        patch = self._superblock[position : position + len(view)]
        view[: len(patch)] = patch
        return len(view)


def _lookup3(data: bytes) -> int:
    """Bob Jenkins's hash, which HDF5 uses as its checksum."""

    def rotated(word: int, bits: int) -> int:
        return (word << bits | word >> 32 - bits) & _MASK

    state = [0xDEADBEEF + len(data)] * 3
    blocks = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for number, block in enumerate(blocks, 1):
        state = [(word + more) & _MASK for word, more in zip(state, block, strict=True)]
        if number == len(blocks):
            break
        for turn, bits in enumerate((4, 6, 8, 16, 19, 4)):
            x, y, z = turn % 3, (turn + 1) % 3, (turn + 2) % 3
            state[x] = (state[x] - state[z]) & _MASK ^ rotated(state[z], bits)
            state[z] = (state[z] + state[y]) & _MASK
    for turn, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        x, y = (turn + 2) % 3, (turn + 1) % 3
        state[x] = ((state[x] ^ state[y]) - rotated(state[y], bits)) & _MASK
    return state[2]
