"""The grid codec: arrays of heights to and from the blocks of tiles. See spec/grids.md."""

from fraccodec.grid.geometry import Axis, Tiling, View, Window
from fraccodec.grid.spec import GridSpec, plan_grid
from fraccodec.grid.tile_encoder import EncodedTile, ErrorSums, encode_tile

__all__ = [
    "Axis",
    "EncodedTile",
    "ErrorSums",
    "GridSpec",
    "Tiling",
    "View",
    "Window",
    "encode_tile",
    "plan_grid",
]
