"""A simulated granule, and its HDF4 file."""

from contextlib import ExitStack, chdir
from dataclasses import dataclass
from pathlib import Path

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError, StorageError
from ftirlab.core.names import PathLike
from ftirlab.core.writing import replacing

_SWATH = "L1B_AIRS_Science"


@dataclass(frozen=True)
class SimulatedGranule:
    name: str
    fields: dict[str, Array]
    """The Level 1B fields, under their real names."""
    truth: Array
    """(scan, footprint, detector): radiance at the nominal wavenumbers, with no noise or fault."""
    gap_truth: Array
    """The same for the channels that Level 1C adds."""
    spikes: Array
    edges: Array
    """(scan, footprint): where a cloud edge distorts the misaligned channels."""
    plume: Array
    """(scan, footprint): where there is any ammonia. It thins to nothing at the rim."""

    def write(self, path: PathLike) -> None:
        """As HDF4: one-dimensional fields are Vdata and the others SDS, as in a real granule."""
        try:
            from pyhdf.error import HDF4Error
        except ImportError as error:
            raise InputError(
                "Writing an AIRS granule needs pyhdf. Install it with: pip install pyhdf"
            ) from error
        with replacing(path) as temporary, ExitStack() as stack:
            temporary.touch()  # so that the system, not HDF4, says why it cannot be written
            name = temporary
            if not str(temporary).isascii():
                # HDF4 on Windows cannot open such a path, but the temporary name itself is ASCII.
                stack.enter_context(chdir(temporary.parent))
                name = Path(temporary.name)
            try:
                _write_datasets(name, {k: v for k, v in self.fields.items() if v.ndim > 1})
                _write_tables(name, {k: v for k, v in self.fields.items() if v.ndim == 1})
            except (HDF4Error, ValueError) as error:
                raise StorageError(
                    f"{path}: cannot be written ({error}). Is the disk full?"
                ) from error


def _write_datasets(path: Path, fields: dict[str, Array]) -> None:
    from pyhdf.SD import SD, SDC

    with ExitStack() as stack:
        file = SD(str(path), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
        stack.callback(file.end)
        file.simulated = "Made by the ftirlab AIRS simulator. Not a measurement."
        for name, values in fields.items():
            dataset = file.create(name, getattr(SDC, values.dtype.name.upper()), values.shape)
            stack.callback(dataset.endaccess)
            second = "Channel" if name == "CalFlag" else "GeoXTrack"
            for axis, dimension in enumerate(("GeoTrack", second, "Channel")[: values.ndim]):
                dataset.dim(axis).setname(f"{dimension}:{_SWATH}")
            dataset[:] = values


def _write_tables(path: Path, fields: dict[str, Array]) -> None:
    from pyhdf.HDF import HC, HDF
    from pyhdf.VS import VS

    with ExitStack() as stack:
        file = HDF(str(path), HC.WRITE)
        stack.callback(file.close)
        tables = VS(file)
        stack.callback(tables.end)
        for name, values in fields.items():
            table = tables.create(name, [(name, getattr(HC, values.dtype.name.upper()), 1)])
            stack.callback(table.detach)
            table.write(values[:, None].tolist())
