"""Lists what a file uses of the format, from its headers and the starts of its streams."""

import numpy as np

from fraccodec import wire
from fraccodec.grid.header import Coding
from spec.reference import container, curve_knots, curves, grids
from spec.reference.curve_header import CurveStream, Gamma
from spec.reference.range_coder import Bit
from tools.forge import STENCIL_TERMS, File, RangeDecoder, steps


def survey(blob):
    """A set of pairs, such as ("coding", "FLAT")."""
    file = File.parse(blob)
    kind = file.fields["kind"]
    found = {("section", tag) for tag in file.sections} | {("key", key) for key in file.fields}
    found |= {("model", file.fields.get("model", "recurrent")), ("metadata", file.meta[0])}
    return found | set(_bands(file, blob) if kind == "grid" else _curves(file, blob))


def _bands(file, blob):
    opened = container.read(blob)
    for band in range(len(grids.heads(opened))):
        yield from _grid(file, grids.Grid(opened, band))


def _grid(file, grid):
    yield from (("type", grid.dtype.str[1:]), ("tile", file.fields.get("tile", 512)))
    for tile in grid.tiles:
        blocks = (container.Fields(grid.blocks[f"TIL{n}"][tile.number]) for n in range(3))
        fields = dict(zip((16, 4, 1), blocks, strict=True))
        header = grids.read_header(fields[16], grid, tile)
        yield from _header(header, fields[16].data[1])
        if header.coding in (grids.REAL, grids.SOFT):
            height, width = grid.shape
            edges = tile.top, height - tile.top - tile.H, tile.left, width - tile.left - tile.W
            yield from (("seam", side) for side, beyond in enumerate(edges) if beyond)
        stencils, parents = [0, 0, 0], steps(tile.shape(1), header.strides)
        for stride, own in zip(header.strides, parents, strict=True):
            part = grids.read_part(fields[stride], grid, tile, header, stride)
            yield from [("labels", stride)] * bool(part.labels)
            yield from [("remainders", stride)] * bool(part.remainders[1])
            yield from [("patches", stride)] * bool(len(part.patches))
            if header.coding in (grids.REAL, grids.SOFT, grids.WHOLE):
                parameters, bits, symbols = part.refinement
                yield from [("states", count) for count in symbols[:1]]
                yield "plain bits", bool(bits)
                coder = RangeDecoder(parameters)
                if stride == header.strides[0]:
                    coder.integer("first")
                if header.coding != grids.SOFT:
                    yield from _parameters(coder, len(own), stencils)


def _header(header, flags):
    coding = Coding(header.coding).name
    yield from (("coding", coding), ("parts", tuple(header.strides)))
    yield from (("flag", bit) for bit in range(8) if flags >> bit & 1)
    yield from (("class", member.kind) for member in header.classes)
    yield from (("more", name) for name in ("counted", "plain", "drained") if getattr(header, name))
    yield "several ranges", len(header.ranges) > 1
    if header.guided:
        yield "guided", coding
    if header.ranges and header.palette is None:
        yield "divisor", header.divisor > 1
    if header.tails is not None:
        yield "tails", (header.tails.dropped > 0, header.tails.index_bits > 0)
    if header.maps is not None:
        yield "coarse pattern", header.maps.level > 0
        yield "maps predict", bool(np.any(header.maps.factors * header.maps.predicts))


def _parameters(coder, count, stencils):
    for number in [0, 1, 2] * count:
        yield "corrected", (corrected := coder.bit("any"))
        if coder.bit("new_terms"):
            stencils[number], _ = coder.bits(2), coder.bits(3)
            for _ in range(STENCIL_TERMS[stencils[number]]):
                coder.integer("term")
        yield "stencil", (stencils[number], number)
        if (corrected or stencils[number] == 2) and coder.bit("new_contexts"):
            yield "tail", coder.bits(2)
            for _ in range(8):
                coder.integer("context")


def _curves(file, blob):
    parsed = curves.Curves(container.read(blob))
    header, uses = parsed.header, [use for line in parsed.lines for use in line.uses]
    yield from (("coding", header.coding), ("blocks", (header.coding, min(len(parsed.blocks), 2))))
    yield from (("flag", bit) for bit in range(8) if file.sections["CURV"][0][1] >> bit & 1)
    yield from (("line", line.kind) for line in parsed.lines)
    yield from (("backwards", backwards) for _, backwards in uses)
    yield "shared", len(uses) > len(parsed.homes)
    yield from [("geodesic", header.coding)] * header.geodesic
    for number, block in enumerate(parsed.blocks):
        count = parsed.homes.count(number)
        if header.coding == curves.EXACT:
            yield from _first_column(CurveStream(block), count)
        elif header.coding == curves.CODES:
            cursor = wire.Cursor(block, "a block")
            for code in filter(None, (cursor.sized() for _ in range(count))):
                cursor.take(header.geodesic)
                yield from (("code flag", bit) for bit in range(5) if code[0] >> bit & 1)
                yield "corrected", (parsed.model, code[0] & 1)
        elif len(parsed.blocks) == 1:
            yield from _knots(curve_knots.BlockDecoder(CurveStream(block), header), count)
    for tag in () if "LAYR" in file.sections else file.sections.keys() & {"FEAT", "FATT"}:
        yield from ((tag, block[0]) for block in file.sections[tag][1:] if block)


def _first_column(stream, count):
    varying_z, closed, sizes = Bit(), Bit(), Gamma()
    for _ in range(count):
        stream.bit(varying_z), stream.bit(closed), stream.count(sizes)
    yield "column", "decimal" if stream.bits(7) < 23 else "binary"
    yield from (("column", name) for name in ("ulps", "smooth", "remember") if stream.bits(1))


def _knots(decoder, count):
    yield from (
        ("deltas", decoder.deltas),
        ("maps", decoder.maps),
        ("scatter", decoder.scatter > 0),
    )
    for _ in range(count):
        decoder.add_piece()
        yield from (("varying z", decoder.varying_z), ("closed", decoder.closed))
    for piece in decoder.pieces:
        yield from (
            ("precision", {0: "first", 31: "exact"}.get(k.precision, "finer")) for k in piece.knots
        )
        for shape in filter(None, piece.shapes):
            yield from (("domain", shape.domain), ("factor", abs(shape.factor)))
