"""Grids as rasterio data sets, with the GDAL that rasterio brings and no driver."""

from fraccodec.adapters.rasterio import open

__all__ = ["open"]
