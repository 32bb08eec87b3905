"""Trends for pandas and xarray. Both are imported only when asked for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ftirlab.report.output import TrendRow

if TYPE_CHECKING:
    import pandas
    import xarray


def trends_to_pandas(rows: Sequence[TrendRow]) -> "pandas.DataFrame":
    import pandas

    table = pandas.DataFrame(rows, columns=TrendRow._fields)
    table["time"] = pandas.to_datetime(table["time"], utc=True, format="ISO8601")
    return table


def trends_to_xarray(table: "pandas.DataFrame") -> "xarray.Dataset":
    """A frame that gave no reading of a quantity has NaN there."""
    import xarray

    frames = table.drop_duplicates("frame").set_index("frame")
    about = {
        "time": frames["time"].dt.tz_localize(None).to_numpy(),  # netCDF knows no time zones
        "label": frames["label"].to_numpy(str),
        "notices": frames["notices"].to_numpy(str),
    }
    coordinates = {name: ("frame", values) for name, values in about.items()}
    trends = xarray.Dataset(coords={"frame": frames.index.to_numpy(), **coordinates})
    for quantity, rows in table.groupby("quantity", sort=False):
        by_frame = rows.set_index("frame").reindex(frames.index)
        for name, column in ((quantity, "value"), (f"{quantity}_uncertainty", "uncertainty")):
            trends[name] = ("frame", by_frame[column].to_numpy(), {"units": rows["unit"].iloc[0]})
    return trends
