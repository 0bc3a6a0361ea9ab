"""The results as Markdown tables."""

from collections.abc import Iterable, Sequence

from tools.benchmark import experiments
from tools.benchmark.curve_codecs import TOPOJSON, VARINTS
from tools.benchmark.data import BANDS
from tools.benchmark.grid_codecs import LERC, SZ3
from tools.benchmark.results import NO_MAPS, OURS, TOPOLOGY, Results, Row, mean
from tools.benchmark.targets import by_band, speed, targets

_MEGA = 1e6
_STEPS = ("encode", "decode")
_GROUPS = {"terrain": "Terrain", "city": "City", "floats": "Lossless floats", "curves": "Curves"}
_MEASURES = {
    "bytes": "bytes",
    "rmse": "RMSE at the same bound",
    "encode_seconds": "encode time",
    "decode_seconds": "decode time",
}


def progress_line(row: Row) -> str:
    encode, decode = (number(_rate(row, step)) for step in _STEPS)
    return (
        f"{row.file[:24]:24} {row.band:8} {row.codec:25} {row.bytes:>10,} B {row.bits:7.3f} bits  "
        f"max {number(row.max_error):>7} of {row.bound:<6g} rmse {number(row.rmse):>7}  "
        f"M/s {encode:>6} in {decode:>6} out{'  BOUND BROKEN' if row.broke_bound else ''}"
    )


def agreement(results: Results) -> str:
    """How the peers of this run compare with the figures in the folder's tables."""
    ratios: dict[str, list[float]] = {}
    for row in results.rows:
        if row.max_error is not None and row.listed:
            ratios.setdefault(row.codec, []).append(row.bytes / row.listed)
    lines = [[name, numbers([min(some), mean(some), max(some)])] for name, some in ratios.items()]
    return table(["Peer", "Bytes over the listed figure: least / mean / most"], lines)


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 100 or isinstance(value, int) else f"{value:#.3g}"


def numbers(values: Iterable[float | None]) -> str:
    return " / ".join(map(number, values))


def table(head: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    if not lines:
        return ""
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, ["---"] * len(head), *lines))


def _rate(row: Row, step: str) -> float | None:
    """Millions of samples or vertices a second."""
    seconds = getattr(row, f"{step}_seconds")
    return row.count / seconds / _MEGA if seconds else None


def targets_met(results: Results) -> str:
    lines = [
        [
            target.what,
            f"{target.sense} {' / '.join(f'{goal:g}' for goal in target.goals)}".strip(),
            numbers(target.measured),
            {True: "yes", False: "**no**", None: ""}[target.met],
        ]
        for target in targets(results)
    ]
    return table(["Ratio", "Target", "Measured", "Met"], lines)


def by_codec(group: str, results: Results) -> str:
    """One line a codec: geometric means over the files, but the largest error and memory."""
    lines = []
    for codec in dict.fromkeys(row.codec for row in results.select(group)):
        rows = results.select(group, codec=codec)
        lossy = [row for row in rows if row.bound and row.max_error and row.rmse]
        peaks = [max(getattr(row, f"{step}_memory") or 0 for row in rows) for step in _STEPS]
        sizes = (
            [mean(results.ratios(rows))] if group == "floats" else by_band(results, group, codec)
        )
        lines.append(
            [
                codec,
                numbers(sizes),
                number(max(((row.max_error or 0) / row.bound for row in lossy), default=None)),
                number(mean([(row.rmse or 0) / row.bound for row in lossy])),
                numbers(mean([rate for row in rows if (rate := _rate(row, s))]) for s in _STEPS),
                " / ".join(f"{peak / _MEGA:.0f}" if peak else "-" for peak in peaks),
            ]
        )
    head = [
        "Codec",
        "Bytes over the best peer's",
        "Largest error over bound",
        "RMSE over bound",
        f"Million {'vertices' if group == 'curves' else 'samples'}/s, encode / decode",
        "Peak MB, encode / decode",
    ]
    if group == "floats":
        head, *lines = ([*line[:2], *line[4:]] for line in (head, *lines))
    return table(head, lines)


def by_file(groups: Sequence[str], results: Results) -> str:
    """Bits a sample or vertex for each file and bound, the fewest in bold."""
    rows = [row for row in results.rows if row.group in groups and row.codec != NO_MAPS]
    codecs = list(dict.fromkeys(row.codec for row in rows))
    lines = []
    for case in dict.fromkeys((row.file, row.band) for row in rows):
        found = {row.codec: row for row in rows if (row.file, row.band) == case}
        fewest = min((row.bytes for row in found.values() if not row.broke_bound), default=0)
        cells = {
            name: f"**{row.bits:.3f}**" if row.bytes == fewest else f"{row.bits:.3f}"
            for name, row in found.items()
        }
        cells.update({name: "past the bound" for name, row in found.items() if row.broke_bound})
        ratio = mean(results.ratios([found[OURS]])) if OURS in found else None
        bound = f"{next(iter(found.values())).bound:g}"
        lines.append([case[0], bound, *(cells.get(name, "-") for name in codecs), number(ratio)])
    return table(["File", "Bound", *codecs, f"{OURS} over the best peer"], lines)


def maps(results: Results) -> str:
    lines = []
    for group in ("terrain", "curves"):
        for measure, name in (("bytes", "bytes"), ("encode_seconds", "encode time")):
            if any(ratios := by_band(results, group, OURS, NO_MAPS, measure)):
                what = f"{group.capitalize()}: {name} with maps over without, {' / '.join(BANDS)}"
                lines.append([what, numbers(ratios)])
    smooth, rough = (results.values(experiments.ROUGHNESS.format(d)).values() for d in (0, 1))
    if rough:
        what = "Terrain at scale 4: roughness over the real terrain's"
        spread = f"({number(min(rough))} to {number(max(rough))})"
        lines.append([f"{what}, with maps", f"{number(mean(rough))} {spread}"])
        lines.append([f"{what}, without", number(mean(smooth))])
        without, with_maps = (results.values(experiments.UPSAMPLED_RMSE.format(d)) for d in (0, 1))
        cost = mean([with_maps[name] / without[name] for name in without])
        lines.append(["Terrain at scale 4: RMSE with maps over without", number(cost)])
    return table(["Ratio", "Measured"], lines)


def models(results: Results) -> str:
    lines = [
        [
            row.file,
            f"`{row.codec.removeprefix(OURS).strip() or 'recurrent'}`",
            number(row.encode_seconds),
            *(
                number(mean(results.ratios([row], [OURS], measure)))
                for measure in ("encode_seconds", "decode_seconds", "bytes")
            ),
        ]
        for row in results.select("models")
    ]
    over = [f"{name} over the default's" for name in ("Encode time", "Decode time", "Bytes")]
    return table(["Input", "Model", "Encode seconds", *over], lines)


def figures(results: Results) -> str:
    lines = [[figure.what, figure.subject, number(figure.value)] for figure in results.figures]
    return table(["Measure", "Of", "Value"], sorted(lines, key=lambda line: line[0]))


def headline(results: Results) -> str:
    """The default settings beside the codecs that users have today."""
    lines = [
        [
            f"{data}, against {rival or 'the best peer for each file'}",
            numbers(sizes),
            numbers(speed(results, group, codec, rival, step) for step in _STEPS)
            if rival in (LERC, SZ3)
            else "",
        ]
        for data, group, codec, rival in (
            ("Terrain", "terrain", OURS, LERC),
            ("Terrain", "terrain", OURS, SZ3),
            ("Terrain", "terrain", OURS, None),
            ("Curves with topology kept", "curves", TOPOLOGY, TOPOJSON),
            ("Curves without", "curves", OURS, VARINTS),
        )
        if any(sizes := by_band(results, group, codec, rival))
    ]
    bytes_, speed_ = f"Bytes, {' / '.join(BANDS)} bound", "Speed, encode / decode"
    return table([f"{OURS} over the peer", bytes_, speed_], lines)


def wins(results: Results) -> str:
    """Every measure on which a peer beats the default settings, over all files and bounds."""
    lines = []
    for group, name in _GROUPS.items():
        ours = results.select(group, codec=OURS)
        peers = dict.fromkeys(row.codec for row in results.select(group) if row.is_peer)
        for measure, what in _MEASURES.items():
            ratios = {peer: mean(results.ratios(ours, [peer], measure)) or 0 for peer in peers}
            winners = sorted((1 / ratio, peer) for peer, ratio in ratios.items() if ratio > 1)
            if winners:
                lines.append([name, what, ", ".join(f"{p} {number(r)}" for r, p in winners)])
    return table(["Data", "Measure", f"Peers that win, over {OURS}"], lines)
