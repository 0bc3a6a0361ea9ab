"""Lines to the blocks of a section: cut into pieces, fit, and group by place."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fraccodec._native import kernels
from fraccodec.curve import codes, exact, recurrent
from fraccodec.curve.header import Coding, Header
from fraccodec.curve.lines import Floats, Integers, Lines
from fraccodec.curve.plan import VARYING_Z, kinds_of, make_plan
from fraccodec.curve.stages import Stage
from fraccodec.parallel import ordered_map
from fraccodec.settings import Progress, Settings

# The most segments in a piece, so that a long line spreads over blocks and threads. A papers'
# model repairs topology a whole piece at a time, so its pieces are then short.
_LONGEST, _LONGEST_REPAIRED = 1 << 14, 1 << 9

_FITS = {Coding.EXACT: exact.fit, Coding.KNOTS: recurrent.fit, Coding.CODES: codes.fit}
# Of the time. The rest goes on coding the blocks.
_FITTING_SHARES = {Coding.EXACT: 0, Coding.KNOTS: 0.96, Coding.CODES: 0.99}


class Block(NamedTuple):
    pieces: bytes
    # Empty if every interval is plain.
    textures: bytes


def encode(
    lines: Lines,
    settings: Settings,
    *,
    max_error: float,
    geodesic: bool,
    degrees: bool,
    z_scale: float,
    keep_topology: bool,
    threads: int | None,
    progress: Progress | None,
) -> tuple[Header, Iterator[Block]]:
    """The header, and the blocks that follow it."""
    kinds, heights = kinds_of(lines)
    plan = make_plan(
        lines,
        kinds == VARYING_Z,
        settings,
        max_error=max_error,
        geodesic=geodesic,
        degrees=degrees,
        z_scale=z_scale,
        keep_topology=keep_topology,
        threads=threads,
    )
    repaired_whole = plan.coding == Coding.CODES and plan.keep_topology
    network = kernels.Network.cut(
        kernels.Polylines.of(lines.coordinates, lines.offsets, kinds == VARYING_Z),
        share=keep_topology,
        lossy=plan.bound > 0,
        longest=_LONGEST_REPAIRED if repaired_whole else _LONGEST,
        frame=plan.frame,
        on_globe=plan.on_globe,
        noise=plan.snapping.noise,
        snap=plan.snapping.snap,
    )
    fitting, coding = Stage(progress).split(_FITTING_SHARES[plan.coding])
    fitted = _FITS[plan.coding](network, plan, fitting)

    centres = fitted.boxes[:, :2] / 4 + fitted.boxes[:, 2:] / 4
    groups = list(_group(np.arange(len(centres)), centres, fitted.shares))
    blocks, boxes = np.empty(len(centres), np.int64), np.empty((len(groups), 4))
    for number, group in enumerate(groups):
        blocks[group] = number
        boxes[number] = *fitted.boxes[group, :2].min(axis=0), *fitted.boxes[group, 2:].max(axis=0)
    header = Header(
        plan.coding,
        geodesic,
        plan.keep_topology,
        len(lines),
        fitted.step,
        fitted.z_unit,
        fitted.roughness,
        plan.sheet if plan.coding == Coding.KNOTS else None,
        boxes,
        network.directory(kinds, heights, blocks, len(groups)),
    )

    def block_of(group: Integers) -> Block:
        textures = fitted.encode_textures(group) if fitted.encode_textures else b""
        return Block(fitted.encode(group), textures)

    return header, _counted(ordered_map(block_of, groups, threads), len(groups), coding)


def _counted(blocks: Iterator[Block], count: int, stage: Stage) -> Iterator[Block]:
    for done, block in enumerate(blocks):
        stage(done, count)
        yield block
    stage(1, 1)


def _group(pieces: Integers, centres: Floats, shares: Floats) -> Iterator[Integers]:
    """Split pieces along the longer side until each group fits a block. Groups stay in order."""
    total = shares[pieces].sum()
    if total <= 1 or len(pieces) == 1:
        if len(pieces):
            yield np.sort(pieces)
        return
    places = centres[pieces]
    pieces = pieces[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
    wanted = np.ceil(total)
    split = np.searchsorted(np.cumsum(shares[pieces]), total * (wanted // 2) / wanted)
    for half in np.split(pieces, [min(max(split, 1), len(pieces) - 1)]):
        yield from _group(half, centres, shares)
