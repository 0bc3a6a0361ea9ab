"""Curves with a place and attributes: their formats, encoding, opened file and measuring."""
