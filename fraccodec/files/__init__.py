"""Whole files: picks raster or vector, and runs batches, the ratio search and checks."""
