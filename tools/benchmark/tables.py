"""The results as Markdown, and the pages that hold it between markers."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from tools.benchmark import experiments
from tools.benchmark.data import BANDS, Listing
from tools.benchmark.results import NO_MAPS, OURS, Results, Row, mean
from tools.benchmark.round_trips import listed_bytes
from tools.benchmark.targets import by_band, targets

_MARKED = re.compile(r"(<!-- benchmark: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_MEGA = 1e6


def sections(results: Results) -> dict[str, str]:
    """The Markdown for each marker. It is empty for parts that were not run."""
    return {name: write(results) for name, write in _SECTIONS.items()}


def fill_page(page: Path, texts: dict[str, str]) -> None:
    """Replace what lies between each pair of markers, unless the run has nothing to put there."""

    def filled(match: re.Match[str]) -> str:
        text = texts.get(match[2])
        return f"{match[1]}{text}\n{match[3]}" if text else match[0]

    page.write_text(_MARKED.sub(filled, page.read_text("utf-8")), "utf-8")


def progress_line(row: Row) -> str:
    encode, decode = (_number(_rate(row, step)) for step in ("encode", "decode"))
    return (
        f"{row.file[:24]:24} {row.band:8} {row.codec:25} {row.bytes:>10,} B {row.bits:7.3f} bits  "
        f"max {_number(row.max_error):>7} of {row.bound:<6g} rmse {_number(row.rmse):>7}  "
        f"M/s {encode:>6} in {decode:>6} out{'  BOUND BROKEN' if row.broke_bound else ''}"
    )


def agreement(results: Results, listing: Listing) -> str:
    """How the peers of this run compare with the figures in the folder's tables."""
    ratios: dict[str, list[float]] = {}
    for row in results.rows:
        if row.max_error is not None and (listed := listed_bytes(listing, row)):
            ratios.setdefault(row.codec, []).append(row.bytes / listed)
    lines = [[name, _numbers([min(some), mean(some), max(some)])] for name, some in ratios.items()]
    return _table(["Peer", "Bytes over the listed figure: least / mean / most"], lines)


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _numbers(values: Iterable[float | None]) -> str:
    return " / ".join(map(_number, values))


def _table(head: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    if not lines:
        return ""
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, ["---"] * len(head), *lines))


def _rate(row: Row, step: str) -> float | None:
    """Millions of samples or vertices a second."""
    seconds = getattr(row, f"{step}_seconds")
    return row.count / seconds / _MEGA if seconds else None


def _targets(results: Results) -> str:
    lines = [
        [
            target.what,
            f"{target.sense} {' / '.join(f'{goal:g}' for goal in target.goals)}".strip(),
            _numbers(target.measured),
            {True: "yes", False: "**no**", None: ""}[target.met],
        ]
        for target in targets(results)
    ]
    return _table(["Ratio", "Target", "Measured", "Met"], lines)


def _codecs(group: str, results: Results) -> str:
    """One line a codec: geometric means over the files, but the largest error and memory."""
    lines = []
    for codec in dict.fromkeys(row.codec for row in results.select(group)):
        rows = results.select(group, codec=codec)
        lossy = [row for row in rows if row.bound and row.max_error and row.rmse]
        steps = ("encode", "decode")
        peaks = [max(getattr(row, f"{step}_memory") or 0 for row in rows) for step in steps]
        sizes = (
            [mean(results.ratios(rows))] if group == "floats" else by_band(results, group, codec)
        )
        lines.append(
            [
                codec,
                _numbers(sizes),
                _number(max(((row.max_error or 0) / row.bound for row in lossy), default=None)),
                _number(mean([(row.rmse or 0) / row.bound for row in lossy])),
                _numbers(mean([rate for row in rows if (rate := _rate(row, s))]) for s in steps),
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
    return _table(head, lines)


def _files(groups: Sequence[str], results: Results) -> str:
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
        lines.append([case[0], bound, *(cells.get(name, "-") for name in codecs), _number(ratio)])
    return _table(["File", "Bound", *codecs, f"{OURS} over the best peer"], lines)


def _maps(results: Results) -> str:
    lines = []
    for group in ("terrain", "curves"):
        for measure, name in (("bytes", "bytes"), ("encode_seconds", "encode time")):
            if any(ratios := by_band(results, group, OURS, NO_MAPS, measure)):
                what = f"{group.capitalize()}: {name} with maps over without, {' / '.join(BANDS)}"
                lines.append([what, _numbers(ratios)])
    smooth, rough = (results.values(experiments.ROUGHNESS.format(d)).values() for d in (0, 1))
    if rough:
        what = "Terrain at scale 4: roughness over the real terrain's"
        spread = f"({_number(min(rough))} to {_number(max(rough))})"
        lines.append([f"{what}, with maps", f"{_number(mean(rough))} {spread}"])
        lines.append([f"{what}, without", _number(mean(smooth))])
        without, with_maps = (results.values(experiments.UPSAMPLED_RMSE.format(d)) for d in (0, 1))
        cost = mean([with_maps[name] / without[name] for name in without])
        lines.append(["Terrain at scale 4: RMSE with maps over without", _number(cost)])
    return _table(["Ratio", "Measured"], lines)


def _models(results: Results) -> str:
    lines = [
        [
            row.file,
            f"`{row.codec.removeprefix(OURS).strip() or 'recurrent'}`",
            _number(row.encode_seconds),
            *(
                _number(mean(results.ratios([row], [OURS], measure)))
                for measure in ("encode_seconds", "decode_seconds", "bytes")
            ),
        ]
        for row in results.select("models")
    ]
    over = [f"{name} over the default's" for name in ("Encode time", "Decode time", "Bytes")]
    return _table(["Input", "Model", "Encode seconds", *over], lines)


def figures(results: Results) -> str:
    lines = [[figure.what, figure.subject, _number(figure.value)] for figure in results.figures]
    return _table(["Measure", "Of", "Value"], sorted(lines, key=lambda line: line[0]))


_SECTIONS: dict[str, Callable[[Results], str]] = {
    "setting": lambda results: results.setting,
    "terrain-files": partial(_files, ["terrain", "city"]),
    "floats-files": partial(_files, ["floats"]),
    "curves-files": partial(_files, ["curves"]),
    **{group: partial(_codecs, group) for group in ("terrain", "city", "floats", "curves")},
    "maps": _maps,
    "models": _models,
    "targets": _targets,
}
