"""Writes a PROJ string for each EPSG code, which proj4js has no table of.

    python bindings/web/systems.py OUT.json

They come from pyproj's database, so a file lands where the Python package would put it.
"""

import json
import math
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import pyproj
from pyproj.crs import CoordinateOperation
from pyproj.database import get_codes
from pyproj.enums import PJType

KINDS = [
    PJType.PROJECTED_CRS,
    PJType.GEOGRAPHIC_2D_CRS,
    PJType.GEOGRAPHIC_3D_CRS,
    PJType.COMPOUND_CRS,
]
# The methods that +towgs84 can spell, and the sense of their rotations.
TURNS = {
    "Geocentric translations": 0,
    "Position Vector transformation": 1,
    "Coordinate Frame rotation": -1,
}


def datum_of(name: str) -> str:
    """NTF (Paris) is NTF, counted from another meridian."""
    return name.partition(" (")[0]


def terms_of(way: CoordinateOperation) -> list[float]:
    """In metres, seconds of arc and parts per million. `way.towgs84` converts nothing."""
    turn = TURNS[way.method_name.partition(" (")[0]] * math.degrees(3600)
    factors = [1, 1, 1, turn, turn, turn, 1e6]
    pairs = zip(way.params, factors, strict=False)
    return [float(term.value) * term.unit_conversion_factor * factor for term, factor in pairs]


def shifts() -> dict[str, str]:
    """For each datum, the way to WGS 84 that needs no grid file: the widest, and then the best."""
    ways = []
    for code in get_codes("EPSG", PJType.TRANSFORMATION):
        way = CoordinateOperation.from_epsg(code)
        source, _, target = way.name.partition(" to ")
        is_plain = way.method_name.partition(" (")[0] in TURNS
        if target.startswith("WGS 84 (") and is_plain and (area := way.area_of_use):
            size = (area.east - area.west) % 360 * (area.north - area.south)
            terms = ",".join(f"{term:.10g}" for term in terms_of(way))
            ways.append((size, -way.accuracy, int(code), source, f" +towgs84={terms}"))
    return {source: shift for *_, source, shift in sorted(ways)}


def definition(code: str, known: dict[str, str]) -> str:
    system = pyproj.CRS(code).to_2d()
    text = system.to_proj4().replace(" +no_defs", "").replace(" +type=crs", "")
    # proj4js has no shift of its own for NAD27.
    text = text.replace("+datum=NAD27", "+ellps=clrk66")
    if "+datum" in text or "+towgs84" in text or system.geodetic_crs is None:
        return text
    name = system.geodetic_crs.name
    return text + known.get(name, known.get(datum_of(name), ""))


def main(target: Path) -> None:
    warnings.simplefilter("ignore")
    table, known = {}, shifts()
    for code in sorted(f"EPSG:{code}" for kind in KINDS for code in get_codes("EPSG", kind)):
        # Some have no PROJ string.
        with suppress(pyproj.exceptions.ProjError):
            table[code] = definition(code, known)
    target.write_text(json.dumps(table, separators=(",", ":")))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
