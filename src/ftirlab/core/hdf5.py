"""Opening HDF5 files, also on network disks that have no locks."""

import errno
from collections.abc import Callable
from pathlib import Path
from typing import Any

# 524 is the Linux kernel's own ENOTSUPP, which NFS and Lustre let through.
_NO_LOCKS = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, 524)


def open_hdf5(
    source: Any, mode: str = "r", opener: Callable[..., Any] | None = None, **options: Any
) -> Any:
    """As ``h5py.File``, or as ``opener``. HDF5 takes a lock that cannot work for a failure."""
    import h5py

    opener = opener or h5py.File
    try:
        return opener(source, mode, **options)
    except OSError as error:
        # The second is what HDF5 says of a file that this process has open without a lock.
        if error.errno not in _NO_LOCKS and "locking flag" not in str(error):
            raise
    if mode == "x" and Path(source).is_file() and not Path(source).stat().st_size:
        Path(source).unlink()  # the first attempt made it, before it failed to lock it
    return opener(source, mode, **options, locking=False)
