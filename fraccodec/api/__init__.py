"""Joins file formats, codecs and the container into the public functions."""
