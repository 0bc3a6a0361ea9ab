"""Grids with a place: their formats, their encoding, the opened file, and measuring."""
