"""The curve codec: lines to section bytes and back. See spec/curves.md."""

from fraccodec.curve.lines import Lines

__all__ = ["Lines"]
