"""Chooses work values for a tile's samples: the encoder's ways to keep a bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fraccodec.grid import exact
from fraccodec.grid.classes import Classes, SampleClass
from fraccodec.grid.lattice import LARGEST_WORK, Lattice, find_decimals, find_lattice, shortened
from fraccodec.grid.scratch import scratch
from fraccodec.grid.spec import GridSpec

_PROBE_SAMPLES = 2048
# Past this many steps, float32 is too coarse to add corrections to a prediction.
_LARGEST_REAL = 1 << 16
# A palette is worth trying if its entries are used this often on average.
_PALETTE_USES = 4
# Floors this much finer than the ground's roughness leave remainders with nothing to predict.
_FLOORS_IN_ROUGHNESS = 16


@dataclass(frozen=True)
class Quantised:
    """`work` is NaN in holes. Unless it is `whole`, it may come back up to 1/2 off.

    It is good only until the next way is asked for.
    """

    work: np.ndarray
    classes: Classes
    whole: bool
    lattice: Lattice | None = None
    palette: np.ndarray | None = None
    tails: exact.Tails | None = None


class Quantiser:
    """`values` are the samples, less any guide."""

    def __init__(self, spec: GridSpec, values: np.ndarray, classes: Classes, guided: bool) -> None:
        self._spec, self._values, self._classes, self.guided = spec, values, classes, guided
        self._bound = spec.bound or 0.0
        self._uncoded = classes.uncoded()
        low, high = classes.extremes
        self._dtype = low.dtype
        if guided:
            coded = self._coded()
            self._low, self._high = float(coded.min()), float(coded.max())
        else:
            self._low, self._high = float(low), float(high)
        self._probe = self._sorted_probe()
        # The gap between values of the type, where it is widest.
        self._grain = 1.0
        bound = self._bound if low.dtype.kind == "f" else math.floor(min(self._bound, 2.0**33))
        # A one-sided error is half the bound either way, about heights that are moved by as much.
        bound /= 2 if spec.side else 1
        self._shift = {"above": bound, "below": -bound, None: 0.0}[spec.side]
        self._step = 2.0 * bound + 1
        if low.dtype.kind == "f":
            self._grain = _gap_at(max(abs(low), abs(high)))
            if not guided and self._grain > bound / 16:
                self._grain = _gap_at(low.dtype.type(max(map(abs, self._core()))))
            self._step = 2 * min(bound, 1e300) - self._grain
        # A lattice as fine as the step is exact at no more cost. One as fine as the type itself
        # says nothing.
        self._least = max(0.99 * self._step, 1.5 * self._grain)

    def ways(self) -> Iterator[Quantised]:
        """The ways worth trying: usually one, and none if the samples must be patches."""
        lattice = None if self.guided else find_lattice(self._probe, self._least)
        if lattice is not None and (way := self._on(lattice, np.rint)):
            yield way
            return
        way = self.stepped(whole=False) if self._step >= self._grain else None
        if not self.guided:
            way = way or self._in_decimals() or self._with_remainders()
        if way:
            yield way
        if self._step <= self._grain and not self.guided and (way := self._by_palette()):
            yield way

    def stepped(self, whole: bool) -> Quantised | None:
        """Steps as large as the bound allows."""
        integers = self._dtype.kind != "f"
        base = self._base()
        reach = max(self._high - base, base - self._low) / self._step
        whole = whole or (integers and self._step == 1) or not reach < _LARGEST_REAL
        if integers and whole:
            return self._on(Lattice(float(round(base)), self._step), np.rint, self._shift)
        # The margin covers the rounding of float32 work values.
        margin = 2.0**-20 * (1 if whole else reach + 1)
        step = shortened(self._step * (1 - margin), 13)
        return self._on(Lattice(base, step), np.rint if whole else None, self._shift)

    def for_knots(self, precision: float) -> Quantised | None:
        """Real work values in steps of about `precision`, or as near to that as they can be."""
        step = max(precision, (self._high - self._low) / (_LARGEST_REAL / 2))
        if not 0 < step < math.inf:
            return None
        return self._on(Lattice(self._base(), shortened(step, 6)), None)

    def _base(self) -> float:
        middle = float(self._probe[len(self._probe) // 2])
        # Where water is a whole work value, the land meets it without a step.
        levels = [float(c.low) for c in self._classes.members if not c.coded and not c.masked]
        return middle if self.guided else next(filter(self._is_near, levels), middle)

    def _is_near(self, level: float) -> bool:
        span = self._high - self._low + max(self._step, self._grain)
        return self._low - span <= level <= self._high + span

    def _on(
        self, lattice: Lattice, rounding: np.ufunc | None, shift: float = 0
    ) -> Quantised | None:
        """The work values of the samples plus `shift`, made whole by `rounding` if there is one.

        None if more than a few stray samples are too many steps away.
        """
        ends = lattice.work(np.array([self._low, self._high]))
        low, high = lattice.work(np.array(self._core()))
        if not (abs(low) < LARGEST_WORK / 2 and abs(high) < LARGEST_WORK / 2):
            return None
        work = self._work(replace(lattice, base=lattice.base - shift * lattice.divisor), rounding)
        if not np.abs(ends).max() < LARGEST_WORK - 1:
            # Strays become patches. Near the others, they disturb no prediction.
            np.clip(work, math.floor(low), math.ceil(high), out=work)
        members = tuple(self._pinned(member, lattice) for member in self._classes.members)
        for number, member in enumerate(members):
            if not member.coded:
                np.copyto(work, member.kernel_value, where=self._classes.labels == number)
        classes = Classes(members, self._classes.labels)
        return Quantised(work, classes, rounding is not None, lattice)

    def _work(self, lattice: Lattice, rounding: np.ufunc | None) -> np.ndarray:
        work = scratch("work", self._values.shape, np.float32)
        whole_already = self._dtype.kind != "f" and lattice.spacing == 1
        narrow = self._values.dtype.str[1:] not in ("i4", "u4", "f8") and _suits_float32(lattice)
        if narrow and (rounding is None or whole_already):
            np.subtract(self._values, np.float32(lattice.base), out=work, dtype=np.float32)
            work *= np.float32(1 / lattice.step)
        else:
            precise = lattice.work(self._values, scratch("precise", work.shape, np.float64))
            work[...] = precise if rounding is None else rounding(precise, out=precise)
        return work

    def _pinned(self, member: SampleClass, lattice: Lattice) -> SampleClass:
        """A flat area near the ground gets a work value, so that the ground can lean on it."""
        if member.coded or self.guided or member.masked or self._spec.is_hole(member.low):
            return member
        pin = float(np.rint(lattice.work(np.array([member.low]))[0]))
        fits = self._is_near(float(member.low)) and abs(pin) < LARGEST_WORK
        return replace(member, pin=int(pin)) if fits else member

    def _in_decimals(self) -> Quantised | None:
        """Decimals with too many steps for work values: remainders count their last digit."""
        if self._dtype.kind != "f" or (unit := find_decimals(self._probe, self._least)) is None:
            return None
        low, high = (end * unit for end in self._core())
        step = 2.0 ** math.ceil(math.log2(max(1, (high - low) / (LARGEST_WORK / 4))))
        rough = self._roughness() * unit / _FLOORS_IN_ROUGHNESS
        step = 2.0 ** math.floor(math.log2(rough)) if step < rough < 2**52 else step
        base = math.floor((low + high) / 2 / step) * step
        way = self._on(Lattice(base, step, unit), np.floor, 0.5 / unit)
        plain = exact.seem_random(np.rint(self._values * np.float64(unit)), step)
        return way and replace(way, tails=exact.Tails(0, counted=True, plain=plain))

    def _with_remainders(self) -> Quantised | None:
        """Floors on a binary lattice, which leave whole numbers of low bits."""
        low, high = self._core()
        tails = exact.Tails.find(self._coded())
        if self._bound >= self._grain and not self._spec.side:
            unneeded = min(int(math.log2(self._bound) - math.log2(self._grain)), 52)
            tails = exact.Tails(unneeded) if unneeded > tails.bits - tails.index_bits else tails
        finest = max(self._grain * 2.0**tails.bits, (high - low) / (LARGEST_WORK / 4))
        if not 0 < finest < 1e300:
            return None
        step = 2.0 ** math.ceil(math.log2(finest))
        rough = self._roughness() / _FLOORS_IN_ROUGHNESS
        coarsest = 2.0 ** math.floor(math.log2(rough)) if step < rough < 1e300 else step
        # A remainder of 0 is cheap, so a lattice that has many of the samples is the one to take.
        probe = self._probe.astype(np.float64)
        shares = {
            tried: np.mean(probe % tried == 0)
            for k in range(-4, 13)
            if (tried := coarsest / 2.0**k) >= step
        }
        savings = {
            s: share * math.log2(s / self._grain) for s, share in shares.items() if share > 0.1
        }
        step = max(savings, key=savings.__getitem__) if savings else coarsest
        base = math.floor((low / 2 + high / 2) / step) * step
        way = self._on(Lattice(base, step), np.floor)
        return way and replace(
            way, tails=replace(tails, plain=exact.seem_random(self._values, step))
        )

    def _by_palette(self) -> Quantised | None:
        distinct = np.unique(self._probe)
        # Whole numbers that leave few gaps are their own palette.
        if len(distinct) > 0.95 * len(self._probe) or (
            self._dtype.kind != "f" and np.median(np.diff(distinct, prepend=distinct[0])) <= 1
        ):
            return None
        coded = self._coded()
        palette = np.unique(coded)
        if _PALETTE_USES * len(palette) > coded.size:
            return None
        work = np.searchsorted(palette, self._values).astype(np.float32)
        if self._uncoded is not None:
            work[self._uncoded] = np.nan
        return Quantised(work, self._classes, True, palette=palette)

    def _coded(self) -> np.ndarray:
        return self._values.ravel() if self._uncoded is None else self._values[~self._uncoded]

    def _sorted_probe(self) -> np.ndarray:
        # An odd stride does not fall in step with the rows.
        stride = self._values.size // _PROBE_SAMPLES | 1
        probe = self._values.ravel()[::stride]
        if self._uncoded is not None:
            probe = probe[~self._uncoded.ravel()[::stride]]
            if len(probe) < _PROBE_SAMPLES // 4:
                probe = (coded := self._coded())[:: len(coded) // _PROBE_SAMPLES | 1]
        return np.sort(probe)

    def _core(self) -> tuple[float, float]:
        """A range that has all but stray samples."""
        strays = (len(self._probe) + 190) // 200
        low, high = float(self._probe[strays]), float(self._probe[-1 - strays])
        margin = 2 * (high - low)
        return max(self._low, low - margin), min(self._high, high + margin)

    def _roughness(self) -> float:
        bends = np.abs(np.diff(self._values[::8].astype(np.float64), 2))
        bends = bends[np.isfinite(bends) & (bends > 0)]
        return float(np.median(bends)) if len(bends) else 0.0


def _gap_at(size: np.floating) -> float:
    """The distance from a float that is not negative to the next."""
    info = np.finfo(size.dtype)
    exponent = math.frexp(max(size, info.smallest_normal))[1]
    return math.ldexp(1, exponent - 1 - info.nmant)


def _suits_float32(lattice: Lattice) -> bool:
    return (
        1e-30 < lattice.step < 1e30
        and lattice.divisor == 1
        and float(np.float32(lattice.base)) == lattice.base
    )
