"""Heights from a GeoTIFF in any projection. Only the windows that a line touches are read."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, quote, require
from battrain.io.geo.grid import blend, corners, on_earth

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WINDOW = 256
_MOST_BLOCK_CELLS = 2**28
_FOOT_M = 0.3048
_UNITS = (
    (r"m|met(er|re)s?", 1.0),
    (r"ft|f[eo]{2}t|international.f[eo]{2}t", _FOOT_M),
    (r"us.?(survey.)?(ft|f[eo]{2}t)|(ft|foot).?us", 1200 / 3937),
    (r"dm|decimet(er|re)s?", 0.1),
    (r"cm|centimet(er|re)s?", 0.01),
    (r"mm|millimet(er|re)s?", 0.001),
)
# The files beside a GeoTIFF (.aux.xml, .ovr, .msk) can point anywhere, so GDAL is shown none.
_ALONE = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",
}


class GeoTiff:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes = path, notes

    def heights(self, lon: Array, lat: Array) -> tuple[Any, Array]:
        rasterio = require("rasterio", "geo", "Reading a GeoTIFF")
        from rasterio._err import CPLE_BaseError

        faults = (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError)
        try:
            with warnings.catch_warnings(), rasterio.Env(**_ALONE), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                with rasterio.open(self.path.resolve(), driver="GTiff") as raster:
                    self._check(raster)
                    return self._sample(raster, lon, lat)
        except (*faults, UnicodeError) as error:
            cause = str(error.__cause__ or error)[:200]
            raise InputError(
                f"{self.path}: is a damaged GeoTIFF ({cause}); fetch it again"
            ) from None

    def _check(self, raster: Any) -> None:
        if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(
                f"{self.path}: does not say where on earth it lies, and files beside it are not "
                "read; write its projection into it, as gdal_translate -a_srs EPSG:25832 does"
            )
        colours = {colour.name for colour in raster.colorinterp}
        if raster.dtypes[0].startswith("complex") or colours & {"red", "palette"}:
            raise InputError(f"{self.path}: is a picture, not heights; give the terrain model")
        if np.prod(raster.block_shapes[0], dtype=float) > _MOST_BLOCK_CELLS:
            raise InputError(
                f"{self.path}: is stored in pieces of over {_MOST_BLOCK_CELLS:,} cells; write it "
                "in tiles, as gdal_translate -co TILED=YES does"
            )

    def _sample(self, raster: Any, lon: Array, lat: Array) -> tuple[Any, Array]:
        x, y = _projected(raster, lon, lat)
        to = ~raster.transform
        column, row = to.a * x + to.b * y + to.c, to.d * x + to.e * y + to.f
        inside = (row >= 0) & (row <= raster.height) & (column >= 0) & (column <= raster.width)
        if not inside.any():
            return np.empty(0), np.empty(0)
        # A cell's height is that of its centre.
        rows, columns, weights = corners(row[inside] - 0.5, column[inside] - 0.5, raster.shape)
        cells = _cells(raster, rows.astype(int).ravel(), columns.astype(int).ravel())
        height = (cells * raster.scales[0] + raster.offsets[0]) * self._unit_m(raster)
        return np.flatnonzero(inside), blend(on_earth(height).reshape(rows.shape), weights)

    def _unit_m(self, raster: Any) -> float:
        if raster.count > 1:
            self.notes.append(f"{self.path.name} has {raster.count} bands; the first is read.")
        if unit := (raster.units[0] or "").strip():
            for pattern, metres in _UNITS:
                if re.fullmatch(pattern, unit, re.IGNORECASE):
                    return metres
            raise InputError(
                f"{self.path}: its heights are in {quote(unit)}, which is no unit of length; "
                "give a terrain model, or set the unit, as gdal_edit -units m does"
            )
        if raster.crs.is_projected and abs(raster.crs.linear_units_factor[1] - _FOOT_M) < 1e-3:
            self.notes.append(
                f"{self.path.name} states no unit of height. Its grid is in feet, so its heights "
                "are taken as feet; if they are metres, say so with gdal_edit -units m."
            )
            return _FOOT_M
        self.notes.append(f"{self.path.name} states no unit of height, so metres are assumed.")
        return 1.0


def _projected(raster: Any, lon: Array, lat: Array) -> tuple[Array, Array]:
    """The points in the raster's coordinates; NaN for those that are far from it."""
    from rasterio.warp import transform, transform_bounds

    # A projection refuses points on the far side of the earth, and a folder has many files.
    west, south, east, north = transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
    width = east - west if east >= west or raster.transform.a < 0 else east - west + 360
    near = (lon - min(west, west + width) + 0.1) % 360 <= abs(width) + 0.2
    near &= (lat >= min(south, north) - 0.1) & (lat <= max(south, north) + 0.1)
    near |= not np.isfinite([west, south, east, north]).all()
    x, y = np.full((2, len(lon)), np.nan)
    if near.any():
        x[near], y[near] = transform("EPSG:4326", raster.crs, lon[near], lat[near])
    if raster.crs.is_geographic:  # its longitudes may run from 0 to 360
        left = min(raster.bounds.left, raster.bounds.right)
        x = left + (x - left) % 360
    return x, y


def _cells(raster: Any, rows: Any, columns: Any) -> Array:
    """The stored values of these cells; NaN for a void."""
    values = np.empty(len(rows))
    window = rows // _WINDOW * (raster.width // _WINDOW + 1) + columns // _WINDOW
    order = np.argsort(window, kind="stable")
    for cells in np.split(order, np.flatnonzero(np.diff(window[order])) + 1):
        row, column = rows[cells], columns[cells]
        bounds = (row.min(), row.max() + 1), (column.min(), column.max() + 1)
        part = raster.read(1, window=bounds, masked=True)
        values[cells] = part[row - row.min(), column - column.min()].astype(float).filled(np.nan)
    return values
