"""How a file's coordinates lie on the screen and on the globe."""

import math
from contextlib import suppress
from typing import Any

import pyproj


class Frame:
    """`box` is west, south, east and north. A system that is not known is a plain plane."""

    def __init__(self, crs: str | None, box: tuple[float, ...]) -> None:
        self.name, self.lon_lat, self._box = crs, False, box
        # x is narrowed by this, so that shapes are true in the middle of the file.
        self.aspect = 1.0
        # In one unit of y.
        self.metres: float | None = None
        self._to_lon_lat: pyproj.Transformer | None = None
        with suppress(pyproj.exceptions.ProjError, IndexError):
            if crs is not None:
                self._place(pyproj.CRS(crs))

    def _place(self, system: pyproj.CRS) -> None:
        self.name, unit = system.name, system.axis_info[0].unit_conversion_factor
        if system.is_geographic and system.ellipsoid:
            self.lon_lat = math.isclose(unit, math.radians(1))
            self.metres = unit * system.ellipsoid.semi_major_metre
            self.aspect = max(math.cos((self._box[1] + self._box[3]) / 2 * unit), 0.1)
        elif system.is_projected:
            self.metres = unit
            self._to_lon_lat = pyproj.Transformer.from_crs(
                system, system.geodetic_crs, always_xy=True
            )
            # A map's metres are not the ground's: Web Mercator's are half as long at 60 degrees.
            x, y = (self._box[0] + self._box[2]) / 2, (self._box[1] + self._box[3]) / 2
            if (start := self.globe(x, y)) and (end := self.globe(x, y + 1)):
                ellipsoid = system.get_geod()
                self.metres = (ellipsoid and ellipsoid.inv(*start, *end)[2]) or unit

    def globe(self, x: float, y: float) -> tuple[float, float] | None:
        """The longitude and latitude of a point, in the file's own datum."""
        if self._to_lon_lat is None:
            return (x, y) if self.lon_lat else None
        lon, lat = map(math.degrees, self._to_lon_lat.transform(x, y, radians=True))
        return (lon, lat) if math.isfinite(lon + lat) else None

    def describe(self) -> dict[str, Any]:
        return {
            "box": self._box,
            "crs": self.name,
            "lonLat": self.lon_lat,
            "aspect": self.aspect,
            "metres": self.metres,
        }
