"""The intermediate block: the region and the sector of each of its rows and columns."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from scge_jax.accounts.words import TOTAL, is_total, says
from scge_jax.errors import InputError
from scge_jax.io.importers.wide.joined import Level, filled, halves, is_code, key, mentions, without
from scge_jax.io.importers.wide.layout import Layout
from scge_jax.io.importers.wide.pairing import Pairs
from scge_jax.io.importers.wide.sides import Side, Sides
from scge_jax.io.importers.wide.words import role_of

Key = tuple[str, str]
"""A region's name, and a sector's label as it is compared. A national table's region is empty."""


@dataclass(frozen=True)
class Industries:
    """Each industry's row and its column. A sheet of one region may have more of either."""

    lines: tuple[dict[Key, int], dict[Key, int]]
    sector_level: Level | None = None
    """The labels that tell the rows' sectors, if the rows have regions too."""

    @property
    def is_square(self) -> bool:
        """Whether every industry has both a row and a column."""
        return self.lines[0].keys() == self.lines[1].keys()

    def labels(self, part: int) -> list[str]:
        """Return the regions (0) or the sectors (1), in the order of the rows."""
        return list(dict.fromkeys(each[part] for lines in self.lines for each in lines))

    def pairs(self) -> Pairs:
        """Return each row's column."""
        return {n: self.lines[1][each] for each, n in self.lines[0].items()}

    def last_sector(self) -> list[Key]:
        """Return the industries of the sector that comes last."""
        last = self.labels(1)[-1]
        return [each for each in self.lines[0] if each[1] == last]

    def without(self, keys: Collection[Key]) -> "Industries":
        """Return the block less some industries."""
        rows, columns = ({k: n for k, n in each.items() if k not in keys} for each in self.lines)
        return replace(self, lines=(rows, columns))

    def naming(self, side: Side, part: int) -> list[tuple[Level, dict[str, str]]]:
        """Return the levels that name the regions (0) or the sectors (1), and what each key means.

        Levels of words come before levels of numbers.
        """
        lines, found = self.lines[side.index], []
        count = len({each[part] for each in lines})
        for level in side.with_halves():
            texts = level if part else filled(level)
            meanings = {(key(texts[n]), each[part]) for each, n in lines.items() if texts[n]}
            if count <= len(meanings) == len(dict(meanings)) < 1.5 * count:  # Allow for typos.
                found.append((level, dict(meanings)))
        return sorted(found, key=lambda each: all(map(is_code, each[1])))

    def sectors_of(self, side: Side) -> list[str | None]:
        """Return the sector that each line's own label names, also outside the block."""
        naming = self.naming(side, 1)
        worded = [each for each in naming if not all(map(is_code, each[1]))]
        choices = (
            [meaning.get(key(text)) for text in level] for level, meaning in worded or naming
        )
        none: list[str | None] = [None] * len(side.numbers)
        return max([none, *choices], key=lambda sectors: sum(map(bool, sectors)))


def find_industries(sides: Sides, pairs: Pairs, layout: Layout) -> Industries:
    """Tell the paired lines' regions and sectors apart, or else take each line for a sector."""
    rows, columns = sides
    across = {key(text) for level in columns.with_halves() for text in level}
    paired = set(pairs.values())
    uses = [
        " ".join(key(text) for text in columns.texts(n) if not is_code(text))
        for n in columns.lines
        if n not in paired
    ]
    named = [[key(level[n]) for n in pairs] for level in rows.levels.values()]
    is_named = any(len(set(keys)) == len(keys) and not all(map(is_code, keys)) for keys in named)
    best, chosen = list[float](), None
    for regions, sectors in _two_levels(rows, layout):
        keys = {(key(regions[n]), key(sectors[n])): n for n in pairs if regions[n] and sectors[n]}
        blocks, names = (Counter(each[part] for each in keys) for part in (0, 1))
        crossed = [each for each in keys if blocks[each[0]] > 1 < names[each[1]]]
        possible = len({each[0] for each in crossed}) * len({each[1] for each in crossed})
        is_crossed = len(crossed) >= max(4, len(pairs) / 3, 0.6 * possible)
        is_single = min(len(blocks), len(names)) == 1 and len(keys) > 0.6 * len(pairs)
        if not (is_crossed or is_single):
            continue
        # The regions are the labels that final demand has too, or else those that come in blocks.
        words, agree = mentions(blocks), across.issuperset(blocks)
        found = [(words.findall(t), role_of([without(words, t)], column=True)) for t in uses]
        buyers = len({name for each, _ in found for name in each}) / len(blocks)
        known = len({name for each, role in found if role for name in each}) / len(blocks)
        is_plain = not ((is_named and agree) or layout.region) or len(keys) == possible > 8
        if layout.region_labels or (is_crossed and (buyers or is_plain)) or (buyers == 1 and agree):
            changes = sum(a[0] != b[0] for a, b in itertools.pairwise(keys))
            worded = (not all(map(is_code, each)) for each in (blocks, names))
            merit = [len(crossed), -len(blocks) * len(names), known, buyers, -changes, agree]
            if (merit := [*merit, across.issuperset(names), *worded]) > best:
                best, chosen = merit, (regions, sectors)
    if chosen is None:
        return _industries(pairs, {n: ("", str(n)) for n in pairs})
    regions, sectors = chosen
    spelt = {key(regions[n]): regions[n] for n in reversed(pairs)}
    labelled = (n for n in pairs if regions[n] and sectors[n] and not says(TOTAL, regions[n]))
    keyed = {n: (spelt[key(regions[n])], key(sectors[n])) for n in labelled}
    block = replace(_industries(pairs, keyed), sector_level=sectors)
    return block.without([each for each in block.lines[0] if is_total(each[1])])


def _industries(pairs: Pairs, keys: dict[int, Key]) -> Industries:
    rows = {each: n for n, each in reversed(keys.items())}
    rows = dict(sorted(rows.items(), key=lambda item: item[1]))
    return Industries((rows, {each: pairs[n] for each, n in rows.items()}))


def _two_levels(rows: Side, layout: Layout) -> Iterator[tuple[Level, Level]]:
    """Yield the rows' labels as regions and sectors, in every way that the layout allows."""
    stated = rows.levels.get(layout.region_labels.get(0, -2))
    for outer, inner in itertools.permutations(rows.levels.values(), 2):
        if stated in (None, outer):
            yield filled(outer), inner
        if stated in (None, inner):
            yield inner, filled(outer)
    for both in rows.cuts if stated is None else halves(stated):
        yield from (both, both[::-1])


def placed(industries: Industries, sides: Sides, regions: Sequence[str], own: str) -> Industries:
    """Give a sheet's sectors to its `own` region, but for blocks that name another one."""
    names = {key(name): name for name in regions}
    words, found = mentions(names), []
    for side in sides:
        paired = {n: sector for (_, sector), n in industries.lines[side.index].items()}
        choices = [
            [names[named[0]] if (named := words.search(key(text))) else None for text in level]
            for level in map(filled, side.with_halves())
            if len({level[n] for n in paired}) == 1
        ]
        region = max(choices, key=lambda each: len(set(each) - {None}), default=None)
        lines: dict[Key, int] = {}
        for n, sector in enumerate(industries.sectors_of(side)):
            name = region[n] if region else None
            if n in paired or (name and sector and n in side.lines):
                lines.setdefault((name or own, paired.get(n) or str(sector)), n)
        found.append(lines)
    return replace(industries, lines=(found[0], found[1]))


def sector_names(industries: Industries, sides: Sides, layout: Layout) -> list[str]:
    """Name sectors by the labels that rows and columns share, or by words if those are numbers."""
    firsts = {sector: n for (_, sector), n in reversed(industries.lines[0].items())}
    rows = [firsts[sector] for sector in industries.labels(1)]
    across = {key(text) for level in sides[1].levels.values() for text in level}
    levels = [*filter(None, [industries.sector_level]), *sides[0].levels.values()]
    if 0 in layout.sector_labels and layout.sector_labels[0] != layout.region_labels.get(0):
        levels = [level for n, level in sides[0].levels.items() if n == layout.sector_labels[0]]
    elif industries.sector_level is None:
        levels = levels if industries.is_square else sides[0].with_halves()
        levels.sort(key=lambda level: not across.issuperset(key(level[n]) for n in rows))
    choices = [[level[n] for n in rows] for level in levels]
    choices = [names for names in choices if len(set(map(key, names)) - {""}) == len(rows)]
    if not choices:
        raise InputError(
            f"{sides[0].grid.name}: sector_labels must be a column on the left of the numbers, "
            "with a different label for each sector."
        )
    return min(choices, key=lambda names: all(map(is_code, names)))
