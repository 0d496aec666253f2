"""The rows and columns outside the intermediate block: what each is, and whose."""

import itertools
from collections import Counter
from dataclasses import dataclass, field

from scge_jax.accounts.words import OUTPUT, TOTAL, says
from scge_jax.io.wide.joined import mentions, without
from scge_jax.io.wide.matching import Core, comparable
from scge_jax.io.wide.sides import Side, is_code, key, sources
from scge_jax.io.wide.words import role_of


@dataclass(eq=False)
class Line:
    """One row or column that has numbers."""

    position: int
    category: str = ""
    """Its labels, without the region and the sector."""
    region: int | None = None
    sector: int | None = None
    industry: bool = False
    """It belongs to the intermediate block."""
    role: str | None = None
    listed: bool = False
    """The role comes from a layout."""
    named_total: bool = False
    plain: bool = False
    """Its own label names one kind of use or cost, as Wages does and Value added does not."""
    sign: int = 1
    empty: bool = False
    """It is 0 for every industry."""
    parts: list["Line"] = field(default_factory=list, repr=False)
    """What it is the total of."""
    slipped: bool = False
    """It is far from the sum of its parts in a few cells."""
    counted: bool = True


def describe(side: Side, core: Core) -> list[Line]:
    """Return a side's lines in order, each with what its labels say."""
    regions, sectors = ({name: n for n, name in enumerate(core.labels(p))} for p in (0, 1))
    lines = {
        places[side.columns]: Line(places[side.columns], "", regions[r], sectors[s], industry=True)
        for (r, s), places in core.places.items()
    }
    labels = _Labels(side, core, regions, sectors)
    others = [labels.line(n) for n in side.has_numbers.nonzero()[0].tolist() if n not in lines]
    # A region's name runs on to the next one, but not over a category that comes only once.
    repeats = Counter(line.category for line in others)
    for line in others:
        if len(regions) == 1:
            line.region = 0
        elif line.region is None and repeats[line.category] > 1:
            line.region = labels.inherited_region(line.position)
    return sorted([*lines.values(), *others], key=lambda line: line.position)


class _Labels:
    """Reads the labels of one side's lines."""

    def __init__(
        self, side: Side, core: Core, regions: dict[str, int], sectors: dict[str, int]
    ) -> None:
        self.side, self.regions, self.sectors = side, regions, sectors
        industries = sorted(places[side.columns] for places in core.places.values())
        self.industries = set(industries)
        lines = range(len(side.has_numbers))
        marks = (n if n in self.industries else -1 for n in lines)
        self.last_industry = list(itertools.accumulate(marks, max))
        self.sector_level = comparable(core.sector[side.columns])
        self.region_level = comparable(core.region[side.columns]) if core.region else None
        self.region_sources = sources(self.region_level or [])
        self.region_words = mentions(regions)
        self.sector_words = mentions(sectors)
        self.sources = [sources(level) for level in side.levels]
        self.about_sectors = [
            2 * sum(level[a] != level[b] != "" for a, b in itertools.pairwise(industries))
            > len(industries)
            and not (core.region and self.region_words.search(key(level[industries[0]])))
            for level in side.levels
        ]

    def line(self, n: int) -> Line:
        """Describe a line. Its own labels come first, then those that span it."""
        sector = self.sectors.get(self.sector_level[n])
        levels = self._levels(sector)
        region = self._region(n, [level[n] for level in levels])
        # The first line under a banner such as Final demand is read as the later ones are.
        has_next = self.side.has_numbers[n + 1 : n + 2].any()
        banners = [level[n] for level in levels if has_next and not level[n + 1]]
        labelled = any(level[n] for level in self.side.levels)
        own, banners, spanning = (
            self._without_names(texts, region, sector)
            for texts in (
                [level[n] for level in levels if level[n] not in banners],
                banners,
                self._spanning(n, sector) if labelled else [],
            )
        )
        own, spanning = (own, banners + spanning) if own else (banners, spanning)
        role = role_of(own, column=self.side.columns)
        for text in spanning:
            role = role or role_of([text], column=self.side.columns)
        category = " / ".join(dict.fromkeys(own or spanning[:1]))
        if role == "imports" and sector is None:
            found = self.sector_words.search(key(category))
            sector = self.sectors[found[0]] if found else None
        named_total = any(says(TOTAL, text) for text in own or spanning[:1])
        named_total |= role is None and says(OUTPUT, category)
        plain = not named_total and role_of(own, column=self.side.columns) not in (
            None,
            "value_added",
        )
        return Line(n, category, region, sector, role=role, named_total=named_total, plain=plain)

    def inherited_region(self, n: int) -> int | None:
        """Return the region whose name spans a line."""
        for level, source in zip(self.side.levels, self.sources, strict=True):
            if source[n] not in self.industries and key(level[source[n]]) in self.regions:
                return self.regions[key(level[source[n]])]
        assert self.region_level is not None
        return self.regions.get(self.region_level[self.region_sources[n]])

    def _levels(self, sector: int | None) -> list[list[str]]:
        pairs = zip(self.side.levels, self.about_sectors, strict=True)
        return [level for level, about in pairs if sector is None or not about]

    def _spanning(self, n: int, sector: int | None) -> list[str]:
        """Return the labels that start before a line and after the industries, nearest first."""
        found = [
            (source[n], depth, level[source[n]])
            for depth, (level, source) in enumerate(
                zip(self.side.levels, self.sources, strict=True)
            )
            if not level[n]
            and source[n] > self.last_industry[n]
            and (sector is not None or self.sector_level[source[n]] not in self.sectors)
        ]
        return [text for *_, text in sorted(found, reverse=True)]

    def _region(self, n: int, texts: list[str]) -> int | None:
        if self.region_level is None:
            return None
        words = [key(text) for text in texts if not is_code(text)]
        named = (found[0] for text in words if (found := self.region_words.search(text)))
        candidates = itertools.chain([self.region_level[n]], words, named)
        return next((self.regions[name] for name in candidates if name in self.regions), None)

    def _without_names(self, texts: list[str], region: int | None, sector: int | None) -> list[str]:
        """Leave out numbers, and the names of the line's region and sector."""
        kept = []
        for text in texts:
            if not text or is_code(text) or key(text) in self.regions:
                continue
            for words, known in ((self.region_words, region), (self.sector_words, sector)):
                text = text if known is None else without(words, text)
            kept += [text] if text else []
        return kept


def by_category(lines: list[Line]) -> list[list[Line]]:
    """Gather lines that differ only in their region or sector."""
    groups: dict[tuple[object, ...], list[Line]] = {}
    for line in lines:
        alone = line.position if not line.category and line.region is None else None
        groups.setdefault((line.category, line.role, alone), []).append(line)
    return list(groups.values())
