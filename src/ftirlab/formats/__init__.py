"""Files in and out. ``read`` knows a format by its content."""

from ftirlab.formats.reading import (
    MeasurementFile,
    is_line_list,
    read,
    read_raw,
    read_raw_together,
    read_reference,
    read_spectrum,
)
from ftirlab.formats.writing import write

__all__ = [
    "MeasurementFile",
    "is_line_list",
    "read",
    "read_raw",
    "read_raw_together",
    "read_reference",
    "read_spectrum",
    "write",
]
