"""A sheet's rows and columns: what the labels and the layout say that each is, and whose."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from scge_jax.accounts.words import OUTPUT, TOTAL, says
from scge_jax.errors import InputError
from scge_jax.io.importers.wide.industries import Industries
from scge_jax.io.importers.wide.joined import filled, is_code, key, mentions, without
from scge_jax.io.importers.wide.layout import ROLES, Layout
from scge_jax.io.importers.wide.sides import Side
from scge_jax.io.importers.wide.words import WITHIN_COUNTRY, narrowed, role_of

INDUSTRY = ""
"""The role of a line of the intermediate block."""


@dataclass(eq=False)
class Line:
    """One row (side 0) or column (side 1) that has numbers."""

    side: int
    position: int
    role: str | None = None
    region: str | None = None
    sector: str | None = None
    category: str = ""
    """Its labels, without the region and the sector."""
    listed: bool = False
    """The role comes from a layout."""
    guessed: bool = False
    """The role comes from a heading, and its own label may say something else."""
    named_total: bool = False
    cells: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Its amounts by industry, as they are printed."""
    sign: int = 1
    counted: bool = True
    parts: list["Line"] = field(default_factory=list, repr=False)
    """What it is the total of."""
    slipped: bool = False
    """It is far from the sum of its parts in a few cells."""

    @property
    def is_factor(self) -> bool:
        """Whether it is a part of value added."""
        return not self.side and bool(self.role) and self.role not in ROLES[0]

    @property
    def is_unknown(self) -> bool:
        """Whether its role would be a guess."""
        return self.role is None or self.guessed


def by_category(lines: Iterable[Line]) -> list[list[Line]]:
    """Gather lines that differ only in their region or sector."""
    groups: dict[tuple[object, ...], list[Line]] = {}
    for line in lines:
        alone = line.position if not (line.category or line.region) else None
        alike = line.side, line.category, line.role, line.counted, bool(line.parts), alone
        groups.setdefault(alike, []).append(line)
    return list(groups.values())


def summed(lines: Iterable[Line]) -> np.ndarray:
    """Add lines up by industry, each with its sign."""
    return np.sum([line.sign * line.cells for line in lines], axis=0)


def factor_name(line: Line, rows: list[Line]) -> str:
    """Return the name of the factor to which one of some rows belongs."""
    if line.role not in (None, "value_added") or line.listed:
        return str(line.role)
    others = any(row.is_factor and row.role != "value_added" for row in rows)
    return "other" if others else "value added"


def describe(
    side: Side, industries: Industries, layout: Layout, regions: Sequence[str]
) -> list[Line]:
    """Return a side's lines in order. `regions` are those of other sheets."""
    block = {
        n: Line(side.index, n, INDUSTRY, *each) for each, n in industries.lines[side.index].items()
    }
    labels = _Labels(side, industries, regions)
    others = [labels.line(n) for n in side.lines if n not in block]
    amounts = side.cells((ln.position for ln in others), industries.lines[1 - side.index].values())
    # A region's name runs on to the next one, but not over a category that comes only once.
    repeats = Counter(line.category for line in others)
    invests = any(line.role == "investment" and key(line.category) != "inv" for line in others)
    # Domestic exports are the outflow beside domestic imports. Alone, they exclude re-exports.
    has_inflow = any("domestic import" in key(line.category) for line in others)
    for line, cells in zip(others, amounts, strict=True):
        line.cells = cells
        if has_inflow and line.role == "exports" and "domestic" in key(line.category):
            line.role = "outflow"
        if line.region and len(labels.own) == 1 and line.region not in labels.own:
            partner = line.role or ("imports", "exports")[side.index] * (not line.category)
            line.role = WITHIN_COUNTRY.get(partner, line.role)
        elif line.region is None and len(labels.own) == 1:
            line.region = labels.own[0]
            line.category = line.category or " ".join(side.texts(line.position))
        elif line.region is None and repeats[line.category] > 1:
            line.region = labels.inherited[line.position]
        if invests and key(line.category) == "inv":
            line.role = "inventory"
    for listed in (each for each in layout.listed if each.side == side.index):
        if not (chosen := [line for line in others if line.position in listed.positions]):
            inside = any(n in listed.positions for n in block)
            raise InputError(
                f"{side.grid.name}: the layout has {listed.written}, but that lies in the "
                "intermediate block. Correct the range, or give the block as intermediate."
                if inside
                else f"{side.grid.name} has no numbers where the layout has {listed.written}."
            )
        for line in chosen:
            line.role, line.listed, line.guessed = listed.role, True, False
    return sorted([*block.values(), *others], key=lambda line: line.position)


class _Labels:
    """Reads the labels of one side's lines outside the intermediate block."""

    def __init__(self, side: Side, industries: Industries, regions: Sequence[str]) -> None:
        self.side, self.numbered = side, set(side.lines)
        block = set(industries.lines[side.index].values())
        self.own = list(dict.fromkeys(region for region, _ in industries.lines[side.index]))
        self.region_levels = industries.naming(side, 0) if len(self.own) > 1 else []
        self.regions = {k: v for _, names in self.region_levels for k, v in names.items()}
        self.regions = {k: v for k, v in self.regions.items() if not is_code(k)}
        self.regions |= {key(name): name for name in (*industries.labels(0), *regions) if name}
        sector_levels = industries.naming(side, 1)
        self.sector_of = industries.sectors_of(side)
        self.sectors = {
            k: v for _, names in sector_levels for k, v in names.items() if not is_code(k)
        }
        self.region_words, self.sector_words = mentions(self.regions), mentions(self.sectors)
        # A label spans the empty cells after it, up to the next industry.
        self.spans = []
        for level in side.levels.values():
            marks = (n if text or n in block else 0 for n, text in enumerate(level))
            self.spans.append([None if n in block else n for n in itertools.accumulate(marks, max)])
        self.narrow = {a for lv in side.levels.values() for a, b in itertools.pairwise(lv) if b}
        """Labels that span nothing somewhere, and so are no banners."""
        self.inherited: list[str | None] = [None] * len(side.numbers)
        for level, names in self.region_levels[:1]:
            self.inherited = [names.get(key(text)) for text in filled(level)]
        for level, span in zip(side.levels.values(), self.spans, strict=True):
            for n in side.lines:
                if (start := span[n]) is not None and not is_code(level[start]):
                    self.inherited[n] = self.regions.get(key(level[start]), self.inherited[n])

    def line(self, n: int) -> Line:
        """Describe a line. Its own labels come first, then those that span it."""
        side, sector, column = self.side, self.sector_of[n], bool(self.side.index)
        levels, region = list(side.levels.values()), self._region(n)
        # The first line under a banner such as Final demand is read as the later ones are.
        banners = [lv[n] for lv in levels if n + 1 in self.numbered and not lv[n + 1]]
        banners = [text for text in banners if text not in self.narrow]
        starts = [
            (start, depth, level[start])
            for depth, (level, span) in enumerate(zip(levels, self.spans, strict=True))
            if (start := span[n]) not in (None, n) and (sector or not self.sector_of[start])
        ]
        own, banners, spanning = (
            self._without_names(texts, region, sector)
            for texts in (
                [text for text in side.texts(n) if text not in banners],
                banners[::-1],
                [
                    text
                    for *_, text in sorted(starts, reverse=True)
                    if not all(map(is_code, side.texts(n)))
                ],
            )
        )
        if not own and banners:
            own, banners = banners, []
        elif not (own or spanning) and column:  # G may be both a sector and the government.
            own = self._without_names(side.texts(n), region, None)
        line = Line(side.index, n, role_of(own, column=column), region, sector)
        line.category = " / ".join(dict.fromkeys(own or spanning[:1]))
        line.named_total = any(says(TOTAL, text) for text in own or spanning[:1])
        line.named_total |= line.role is None and says(OUTPUT, line.category)
        if line.role is None and not line.named_total:
            roles = (role_of([text], column=column) for text in banners + spanning)
            line.role = next(filter(None, roles), None)
            line.guessed = bool(own and line.role and not sector)
        elif line.role == "final_demand":
            line.guessed = not all(role_of([text], column=True) for text in own if len(text) > 5)
        line.role = narrowed(line.role, line.category)
        named = self.sector_words.search(key(line.category))
        if line.role in ("imports", "inflow") and sector is None and named:
            line.sector = self.sectors[named[0]]
        return line

    def _region(self, n: int) -> str | None:
        found = [names.get(key(level[n])) for level, names in self.region_levels[:1]]
        words = [key(text) for text in self.side.texts(n) if not is_code(text)]
        words += [named[0] for text in words if (named := self.region_words.search(text))]
        return next(filter(None, [*found, *map(self.regions.get, words)]), None)

    def _without_names(self, texts: list[str], region: str | None, sector: str | None) -> list[str]:
        """Leave out numbers, and the names of the line's region and sector."""
        kept = [text for text in texts if not is_code(text) and key(text) not in self.regions]
        for words, known in ((self.region_words, region), (self.sector_words, sector)):
            kept = [without(words, text) for text in kept] if known else kept
        return list(filter(None, kept))
