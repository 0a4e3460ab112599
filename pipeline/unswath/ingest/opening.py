"""The public calls that turn an input into swaths."""

import os
from collections.abc import Sequence

from unswath.errors import UnswathError
from unswath.ingest.choose import wants_all
from unswath.ingest.reading import Reader
from unswath.ingest.siblings import ALL_SIBLINGS
from unswath.ingest.sources.addresses import Source
from unswath.ingest.sources.patterns import inputs_of
from unswath.swath import Swath


def open_swath(
    source: Source,
    channel: str | None = None,
    *,
    footprint_km: tuple[float, float] | None = None,
    nedt_k: float | None = None,
    sensor_file: str | os.PathLike | None = None,
    require_footprint: bool = True,
) -> Swath:
    """Read one channel's valid measurements.

    Args:
        source: A path, a URL or an open file, in any format of docs/inputs.md; a Zarr store; an
            xarray `Dataset`, `DataArray` or `DataTree`; a Satpy `Scene` with its channels loaded;
            or a list of an ATMS granule's two files.
        channel: Such as ``37V``, ``36.5v`` or ``tb_37v``. Optional if there is only one.
        footprint_km: Major and minor half-power widths, in place of the file's and the table's.
        nedt_k: One standard deviation of the noise, likewise.
        sensor_file: A TOML file that adds to the sensor table; see docs/sensors.md.
        require_footprint: If False, a channel whose footprint is unknown is read all the same.
            Only the method ``bucket`` can then use it.

    Returns:
        The measurements as flat arrays, with the granule's finer channels attached as guides.

    Raises:
        NoMeasurementsError: The input is sound, but holds nothing valid in this channel.
        UnswathError: Any other fault in the input or the request.

    >>> import xarray as xr
    >>> points = {"lon": [10.0, 10.2], "lat": [60.0, 60.1], "tb_37v": [210.0, -9999.0]}
    >>> data = xr.Dataset({name: ("point", values) for name, values in points.items()})
    >>> swath = open_swath(data, footprint_km=(30, 30))
    >>> swath.channel, len(swath), swath.dropped
    ('37V', 1, {'fill value': 1})
    """
    channels = [] if channel is None else [str(channel)]
    if wants_all(channels):
        raise UnswathError('open_swath reads one channel. For "all", use open_swaths.')
    reader = Reader(channels, ALL_SIBLINGS, footprint_km, nedt_k, sensor_file, require_footprint)
    return reader.swaths(source)[0]


def open_swaths(
    source: Source,
    channels: Sequence[str] = (),
    *,
    footprint_km: tuple[float, float] | None = None,
    nedt_k: float | None = None,
    sensor_file: str | os.PathLike | None = None,
    require_footprint: bool = True,
) -> list[Swath]:
    """Read several channels of one input, or of many.

    Args:
        source: As for `open_swath`; or a pattern such as ``"granules/*.nc"``; or a list of either.
        footprint_km, nedt_k, sensor_file, require_footprint: As for `open_swath`.
        channels: Their names. ``["all"]`` gives every channel that has measurements and a known
            footprint, and names the others in `Swath.notes`.

    Returns:
        One `Swath` for each, in the order asked, granule by granule. Of several granules, any may
        lack a channel that another has.

    >>> import xarray as xr
    >>> columns = {"lon": 10.0, "lat": 60.0, "tb_19v": 190.0, "tb_37v": 210.0}
    >>> data = xr.Dataset({name: ("point", [value]) for name, value in columns.items()})
    >>> [swath.channel for swath in open_swaths(data.assign_attrs(sensor="SSMIS"), ["all"])]
    ['19V', '37V']
    """
    reader = Reader(channels, ALL_SIBLINGS, footprint_km, nedt_k, sensor_file, require_footprint)
    inputs = inputs_of(source)
    return reader.swaths(inputs[0]) if len(inputs) == 1 else reader.swaths_of_several(inputs)
