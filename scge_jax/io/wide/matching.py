"""Which levels of labels name the regions and the sectors, on the rows and on the columns."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from scge_jax.accounts.words import TOTAL, says
from scge_jax.io.wide.joined import halves, mentions, without
from scge_jax.io.wide.sides import Level, Side, filled, is_code, key
from scge_jax.io.wide.words import HARDLY_A_SECTOR, role_of

Key = tuple[str, str]
"""A region and a sector, as they are compared. A national table's region is empty."""


class Pair(NamedTuple):
    """A level of the rows and one of the columns."""

    rows: Level
    columns: Level


@dataclass(frozen=True)
class Core:
    """The levels that name regions and sectors, and each industry's row and column."""

    region: Pair | None
    sector: Pair
    places: dict[Key, tuple[int, int]]
    doubtful: dict[Key, tuple[int, int]]
    """Rows and columns that match too, but under a label such as Total or Imports."""
    by_position: bool = False
    """The columns' sectors have other labels than the rows', and are taken to be in their order."""

    def labels(self, part: int) -> list[str]:
        """Return the regions (0) or the sectors (1), in the order of the rows."""
        return list(dict.fromkeys(each[part] for each in self.places))


def comparable(level: Level) -> Level:
    """Return labels as they are compared. A spreadsheet may have turned 01 into 1 on one side."""
    return [text.lstrip("0") or "0" if text.isdigit() else key(text) for text in level]


class Matcher:
    """Tries every level of the rows against every level of the columns."""

    def __init__(self, rows: Side, columns: Side, down: range, across: range) -> None:
        self.sides = rows, columns
        self.cuts: dict[int, int] = {}
        """For each half of a level, by its id, the id of the other half."""
        # A label's line is the first that has numbers, since a heading may repeat it.
        self.lines = [
            sorted(lines, key=lambda n, side=side: not side.has_numbers[n])  # type: ignore[misc]
            for side, lines in zip(self.sides, (down, across), strict=True)
        ]

    def best(self) -> Core | None:
        """Prefer regions × sectors, then sectors whose regions disagree, then one region."""
        plain = self._pairs(*(side.levels for side in self.sides))
        singles = [self.core(None, pair) for pair in plain]
        most = max((len(core.places) for core in singles), default=0)
        if found := self._interregional(plain, most, joined=False):
            return self._with_named_regions(found, plain)
        pairs = self._pairs(*map(self._with_halves, self.sides))
        if found := self._interregional(pairs, most, joined=True):
            return found
        named = max((len(c.places) for c in singles if _is_named(c)), default=0)
        repeating = [self.core(None, pair) for pair in pairs if self._repeats(pair) > named]
        if repeating:
            return max(repeating, key=_merit)
        if found := self._one_by_many(pairs, most):
            return found
        # Perhaps the rows have "01 Farming", and the columns "01".
        halved = (self.core(None, pair) for pair in pairs)
        singles += [core for core in halved if len(core.places) > most]
        return max((core for core in singles if len(core.places) > 1), key=_merit, default=None)

    def _with_halves(self, side: Side) -> list[Level]:
        found = halves(side.levels)
        self.cuts |= {id(one): id(other) for both in found for one, other in (both, both[::-1])}
        return [*side.levels, *itertools.chain(*found)]

    def _pairs(self, rows: list[Level], columns: list[Level]) -> list[Pair]:
        """Return the pairs of levels that share a label."""
        down, across = (
            [set(comparable([level[n] for n in lines])) - {""} for level in levels]
            for levels, lines in zip((rows, columns), self.lines, strict=True)
        )
        return [
            Pair(one, other)
            for one, these in zip(rows, down, strict=True)
            for other, those in zip(columns, across, strict=True)
            if not these.isdisjoint(those)
        ]

    def core(self, outer: Pair | None, inner: Pair) -> Core:
        """Match lines by two levels. The outer one may name only the first line of a block."""
        firsts: list[dict[Key, int]] = [{}, {}]
        for side, first in enumerate(firsts):
            names = comparable(inner[side])
            blocks = comparable(filled(outer[side])) if outer else [""] * len(names)
            for n in self.lines[side]:
                if names[n] and (blocks[n] or not outer):
                    first.setdefault((blocks[n], names[n]), n)
        core = Core(outer, inner, {}, {})
        for (block, name), row in sorted(firsts[0].items(), key=lambda item: item[1]):
            if (block, name) in firsts[1]:
                doubtful = says(HARDLY_A_SECTOR, name) or says(TOTAL, block)
                (core.doubtful if doubtful else core.places)[block, name] = (
                    row,
                    firsts[1][block, name],
                )
        return core

    def _two_levels(self, pairs: list[Pair]) -> Iterator[Core]:
        for outer, inner in itertools.permutations(pairs, 2):
            if all(map(self._go_together, outer, inner)):
                yield self.core(outer, inner)

    def _go_together(self, one: Level, other: Level) -> bool:
        """Two halves must come from the same cut."""
        both_cut = id(one) in self.cuts and id(other) in self.cuts
        return self.cuts[id(one)] == id(other) if both_cut else one is not other

    def _interregional(self, pairs: list[Pair], most: int, joined: bool) -> Core | None:
        """Find two levels that take in most lines, and most of whose combinations occur."""
        found = []
        for core in self._two_levels(pairs):
            blocks, names = (Counter(each[part] for each in core.places) for part in (0, 1))
            crossed = [each for each in core.places if blocks[each[0]] > 1 < names[each[1]]]
            possible = len({each[0] for each in crossed}) * len({each[1] for each in crossed})
            fits = len(crossed) >= max(4, 0.6 * max(most, possible, len(core.places)))
            # Codes such as 1.1, 1.2 and 2.1 are a nation's sectors, unless buyers are 1 and 2.
            if fits and (not joined or len(core.places) == possible > 8 or any(self._buyers(core))):
                size = len(blocks) * len(names)
                found.append(((len(crossed), -size, *_merit(core)[1:]), core))
        return self._turned_right(max(found, key=lambda pair: pair[0])[1]) if found else None

    def _with_named_regions(self, core: Core, pairs: list[Pair]) -> Core:
        """Go by the regions' names if they are numbered too, and the names match as well."""
        if all(map(is_code, core.labels(0))):
            for other in (self.core(pair, core.sector) for pair in pairs):
                lines = {*other.places.values(), *other.doubtful.values()}
                same = len(other.labels(0)) <= len(core.labels(0)) and lines >= {
                    *core.places.values()
                }
                if same and other.places and not any(map(is_code, other.labels(0))):
                    return other
        return core

    def _one_by_many(self, pairs: list[Pair], most: int) -> Core | None:
        """Find one region with a name, or several regions with one sector."""
        found = [
            self._turned_right(core)
            for core in self._two_levels(pairs)
            if len(core.places) >= max(most, 2)
            and min(len(core.labels(part)) for part in (0, 1)) == 1
            and 1 in self._buyers(core)
        ]
        return max(found, key=_merit, default=None)

    def _buyers(self, core: Core) -> tuple[float, float]:
        """Return the part of the outer labels, and of the inner, that head final uses."""
        assert core.region is not None
        columns, names = self.sides[1], [set(core.labels(part)) for part in (0, 1)]
        words = [mentions(each) for each in names]
        own = [comparable(core.region.columns), comparable(core.sector.columns)]
        industries = {column for _, column in (core.places | core.doubtful).values()}
        seen: dict[bool, tuple[set[str], set[str]]] = {}
        for n in set(columns.has_numbers.nonzero()[0].tolist()) - industries:
            texts = [level[n] for level in columns.levels if not is_code(level[n])]
            found = [
                {*words[p].findall(key(" ".join(texts))), own[p][n]} & names[p] for p in (0, 1)
            ]
            if bool(found[0]) != bool(found[1]):  # With both, it is in another block of industries.
                part = bool(found[1])
                known = role_of([without(words[part], text) for text in texts], column=True)
                seen.setdefault(bool(known), (set(), set()))[part].update(found[part])
        outer, inner = seen[max(seen)] if seen else ((), ())
        return len(outer) / len(names[0]), len(inner) / len(names[1])

    def _turned_right(self, core: Core) -> Core:
        """The regions are the level that final demand has too, or else the one in blocks."""
        assert core.region is not None
        outer, inner = self._buyers(core)
        keys = list(core.places)
        changes = [sum(a[p] != b[p] for a, b in itertools.pairwise(keys)) for p in (0, 1)]
        if (outer, -changes[0]) >= (inner, -changes[1]):
            return core
        places, doubtful = (
            {(name, block): place for (block, name), place in each.items()}
            for each in (core.places, core.doubtful)
        )
        return Core(core.sector, Pair(*map(filled, core.region)), places, doubtful)

    def _repeats(self, pair: Pair) -> int:
        """Return the number of lines if both sides go through the same labels more than once."""
        down, across = (
            Counter(comparable([level[n] for n in lines if level[n]]))
            for level, lines in zip(pair, self.lines, strict=True)
        )
        counts = list((down & across).values())
        again = [count for count in counts if count > 1]
        return sum(again) if len(again) >= max(2, 0.8 * len(counts)) else 0


def _is_named(core: Core) -> bool:
    return not all(map(is_code, core.labels(1)))


def _merit(core: Core) -> tuple[int, bool, bool]:
    """Prefer more industries, and then words to numbers."""
    return len(core.places), not any(map(is_code, core.labels(0))), _is_named(core)
