"""What must hold for any file that is cut off or changed: right data, or our own error."""

import numpy as np

import ftirlab
from ftirlab.formats import MeasurementFile


def everything_in(path):
    """Each block's axis and values, or None if the file is refused."""
    try:
        file = MeasurementFile(path)
        blocks = [file.read(name) for name in file.blocks]
    except ftirlab.InputError as error:
        message = str(error)
    else:
        return [
            (each.wavenumber, each.values)
            if isinstance(each, ftirlab.Spectrum)
            else (each.step, each.sweeps)
            for each in blocks
        ]
    assert path.name in message
    return None


def same(first, second):
    return len(first) == len(second) and all(
        np.array_equal(a, b, equal_nan=True)
        for one, other in zip(first, second, strict=True)
        for a, b in zip(one, other, strict=True)
    )


def check_truncation(content, folder, count=40, seed=0, read=everything_in):
    """Cut anywhere, a file is refused, or has lost nothing that is read."""
    path, random = folder / "cut.dat", np.random.default_rng(seed)
    path.write_bytes(content)
    whole = read(path)
    assert whole is not None
    ends = len(content) - np.arange(1, 12)
    for length in {*random.integers(1, len(content), count), *ends[ends > 0]}:
        path.write_bytes(content[:length])
        found = read(path)
        assert found is None or same(found, whole), f"cut at {length} of {len(content)} bytes"


def mutations(content, count=60, seed=0, header=600):
    """Changed, lost and doubled bytes, half of them in the header."""
    random = np.random.default_rng(seed)
    for number in range(count):
        changed = bytearray(content)
        place = random.integers(min(header, len(content)) if number % 2 else len(content))
        size = random.integers(1, 5)
        changed[place : place + size] = (
            random.bytes(size), b"\xff" * size, b"9" * size, b"", content[place : place + size] * 2,
        )[number % 5]  # fmt: skip
        yield bytes(changed)


def check_mutation(content, folder, read=everything_in, **options):
    """Without a checksum a changed value cannot be seen, but no change may raise another error.

    Gives what was read of each file that was not refused.
    """
    path, results = folder / "changed.dat", []
    for changed in mutations(content, **options):
        path.write_bytes(changed)
        results.append(read(path))
    return [each for each in results if each is not None]
