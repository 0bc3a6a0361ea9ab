"""Features: how lines make up geometries, and the attributes that go with them.

The curve codec stores the lines; this package stores everything else. See spec/features.md.
"""
