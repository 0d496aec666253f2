"""The intermediate block: the regions and sectors that head both a row and a column."""

import itertools
from dataclasses import replace

from scge_jax.accounts.words import says
from scge_jax.io.wide.matching import Core, Key, Matcher, Pair
from scge_jax.io.wide.sides import Level, Side, is_code, key
from scge_jax.io.wide.words import HARDLY_A_SECTOR, role_of


def find_core(rows: Side, columns: Side, within: tuple[range, range] | None) -> Core | None:
    """Match the rows' labels with the columns'. `within` is the block, if a layout gives it."""
    down, across = within or (range(len(rows.has_numbers)), range(len(columns.has_numbers)))
    core = Matcher(rows, columns, down, across).best()
    if within and len(down) == len(across) and not (core and _varies(core.sector.rows, down)):
        core = _by_position(rows, columns, down, across) or core
    return core and _without_stragglers(core, (rows, columns))


def _without_stragglers(core: Core, sides: tuple[Side, Side]) -> Core:
    """Doubt a last industry that fits no pattern, and a last sector that stands behind other lines.

    They are more likely totals that have the same label as a row and as a column.
    """
    while len(core.places) > 2:
        *rest, last = core.places
        regions, sectors = ({each[part] for each in rest} for part in (0, 1))
        if (last[1] not in sectors and len(regions) > 1) or (
            last[0] not in regions and len(sectors) > 1
        ):
            late = [last]
        else:
            late = [each for each in core.places if each[1] == last[1]]
            if len(late) == len(core.places) or not (
                any(_behind(core, late, side) for side in sides) or _only_codes_agree(core, sides)
            ):
                break
        places = {each: place for each, place in core.places.items() if each not in late}
        doubtful = core.doubtful | {each: core.places[each] for each in late}
        core = replace(core, places=places, doubtful=doubtful)
    return core


def _only_codes_agree(core: Core, sides: tuple[Side, Side]) -> bool:
    """Say whether the last industry is a row and a column that the numbering pairs by chance."""
    *_, last = core.places
    if not is_code(last[1]):
        return False
    neighbour = next(each for each in core.places if each[0] == last[0])

    def words(industry: Key, side: Side) -> set[str]:
        texts = (level[core.places[industry][side.columns]] for level in side.levels)
        return {key(text) for text in texts if text and not is_code(text)}

    row, column = (words(last, side) - words(neighbour, side) for side in sides)
    if any(says(HARDLY_A_SECTOR, text) for text in row | column):
        return True
    named_alike = (words(neighbour, sides[0]) & words(neighbour, sides[1])) - words(last, sides[0])
    telling = named_alike or role_of(list(column), column=True)
    return bool(row and column and row.isdisjoint(column) and telling)


def _behind(core: Core, keys: list[Key], side: Side) -> bool:
    """Say whether each of some industries comes just after a line that is none."""
    lines = side.has_numbers.nonzero()[0].tolist()
    industries = {place[side.columns] for place in core.places.values()}
    after_others = {line for before, line in itertools.pairwise(lines) if before not in industries}
    return all(core.places[each][side.columns] in after_others for each in keys)


def _varies(level: Level, lines: range) -> bool:
    return all(level[n] != level[n + 1] and level[n + 1] for n in lines[:3] if n + 1 in lines)


def _by_position(rows: Side, columns: Side, down: range, across: range) -> Core | None:
    """Give the columns the rows' sectors. The regions must still agree by name."""
    alone = Matcher(rows, rows, down, down).best()
    names = [level for level in rows.levels if all(level[n] for n in down)]
    if alone is None and not names:
        return None
    copy = [""] * len(columns.has_numbers)
    copy[across.start : across.stop] = (alone.sector.rows if alone else names[0])[
        down.start : down.stop
    ]
    matcher = Matcher(rows, replace(columns, levels=[*columns.levels, copy]), down, across)
    core = matcher.best() if alone else matcher.core(None, Pair(names[0], copy))
    return core and replace(core, by_position=len(down) > 1)
