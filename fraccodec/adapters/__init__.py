"""fraccodec inside other tools: HDF5, Zarr, numcodecs, xarray and Dask."""
