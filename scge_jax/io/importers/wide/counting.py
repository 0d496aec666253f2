"""Choosing the lines that count, by the identity that each industry's sales equal its costs.

The first guess counts the parts of the grand totals, or else every line but the totals. It is
changed only where that closes nearly all of the gap: a side block or a total with hidden parts goes
out, a line that equals a sum by chance comes back, or a line printed without its minus gets one.
"""

from collections.abc import Collection, Hashable

import numpy as np

from scge_jax.accounts.totals import EXACT, Slack, find_totals, parts_of
from scge_jax.accounts.words import OUTPUT, says
from scge_jax.io.importers.wide.industries import Industries, Key
from scge_jax.io.importers.wide.layout import DEMAND
from scge_jax.io.importers.wide.lines import INDUSTRY, Line, by_category, summed
from scge_jax.io.importers.wide.sides import Side, Sides
from scge_jax.io.importers.wide.words import SUBTRACTED

_BROAD = (None, "value_added", "final_demand")
"""The roles whose labels may well be those of a total."""
_MOST_BINS, _MOST_CATEGORIES, _MOST_STEPS = 128, 40, 3
"""These keep the work short on a large table, or one with thousands of other lines."""
_WEIGHTS = np.array([0, 1, -1])
_LIKELY, _UNLIKELY = 4.0, 20.0
"""How many times smaller the gap must get, to be worth a change to an unknown or a known line."""


def binned(side: Side, lines: list[int], across: Collection[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return some lines with neighbouring cells added up, and their sum cell by cell.

    That keeps the cells few, and every sum of lines true. Few lines are copied at a time.
    """
    starts = np.arange(0, len(across), -(-len(across) // _MOST_BINS))
    parts, total = [], np.zeros(len(across))
    for first in range(0, len(lines), 256):
        cells = side.cells(lines[first : first + 256], across)
        parts.append(np.add.reduceat(cells, starts, axis=1))
        total += cells.sum(axis=0)
    return np.vstack(parts), total


def _for_bins(slack: Slack, cells: int) -> Slack:
    return slack._replace(unit=slack.unit * -(-cells // _MOST_BINS))


def block_totals(industries: Industries, sides: Sides, slack: Slack) -> list[Key]:
    """Return the industries whose row and column are both sums of the same others."""
    keys, places = list(industries.lines[0]), [list(each.values()) for each in industries.lines]
    # An exact sum must hold outside the block too, so that few do by chance.
    across = places if slack != EXACT else [side.lines for side in sides]
    cells = np.hstack([binned(s, places[s.index], across[1 - s.index])[0] for s in sides])
    groups = [_groups(Line(0, 0, INDUSTRY, *each)) for each in keys]
    return [keys[n] for n in find_totals(cells, _for_bins(slack, len(keys)), groups=groups)]


def _groups(line: Line) -> list[Hashable]:
    """Name the sets of lines that a total may add up, and to which this line belongs."""
    if line.role == INDUSTRY:
        return ["industries", ("sector", line.sector), ("industries of", line.region)]
    kinds = [("category", line.category), ("role", line.role), ("family", _family(line))]
    return [("others of", line.region), *kinds, *((line.region, kind) for kind in kinds[1:])]


def _family(line: Line) -> str | None:
    return "value_added" if line.is_factor else "final_demand" if line.role in DEMAND else line.role


def first_guess(
    lines: list[Line], side: Side, across: Collection[int], slack: Slack, trusting: bool
) -> np.ndarray:
    """Set one side's signs, totals and counted lines. Return the sum of its industries' lines.

    If `trusting`, a line with a plain label, such as Wages, is no total even if it equals a sum.
    """
    others = [line for line in lines if line.role != INDUSTRY]
    for line in others:
        if not line.cells.any() and not line.listed:
            line.role, line.guessed = "ignore" if line.named_total else line.role or "ignore", False
    for group in by_category(others):
        role, category = group[0].role or "", group[0].category
        is_deducted = role == "subsidies" or (group[0].side and role.startswith("competing"))
        if (is_deducted or says(SUBTRACTED, category)) and summed(group).sum() > 0:
            for line in group:
                line.sign = -1
    money = [line for line in lines if line.role != "ignore"]
    cells, total = binned(side, [line.position for line in money], across)
    inner = total - sum(line.cells for line in money if line.role != INDUSTRY)
    cells *= np.array([line.sign for line in money])[:, None]
    suspects = [ln.role != INDUSTRY and (_is_broad(ln) or not trusting) for ln in money]
    rough, groups = _for_bins(slack, len(across)), list(map(_groups, money))
    found = find_totals(cells, rough, suspects=suspects, groups=groups, fewest=1)
    for n, parts in found.items():
        money[n].parts = [money[part] for part in parts]
        money[n].slipped = any(rough.misses(cells[n], cells[parts].sum(axis=0), len(parts)))
    for line in money:  # Of two equal lines the one with the plainer label stays.
        twin = line.parts[0] if len(line.parts) == 1 else line
        if twin.role != INDUSTRY and not twin.parts and _clarity(line) > _clarity(twin):
            twin.parts, line.parts = [line], []
    for line in others:
        line.counted = not line.parts and line.role != "ignore"
    families = {_family(line) for line in others if line.counted and not line.named_total}
    for line in others:
        line.counted &= not (line.named_total and (not line.role or _family(line) in families))
    explain_totals(lines, inner, slack, counted=True)
    return inner


def _is_broad(line: Line) -> bool:
    return line.named_total or line.guessed or line.role in _BROAD


def _clarity(line: Line) -> tuple[bool, ...]:
    return not line.named_total, line.listed, not line.is_unknown


def explain_totals(lines: list[Line], inner: np.ndarray, slack: Slack, counted: bool) -> None:
    """Look for the parts of further totals in any order. `inner` is the sum of the industries.

    With `counted`, broad or very large lines that count may turn out to be totals.
    """
    industries = [line for line in lines if line.role == INDUSTRY]
    groups = by_category(ln for ln in lines if ln.role not in (INDUSTRY, "ignore") and not ln.parts)
    cells, rough = list(map(summed, groups)), slack._replace(unit=slack.unit * len(inner) ** 0.5)
    whole = inner.sum() + sum(c.sum() for c, g in zip(cells, groups, strict=True) if g[0].counted)
    for n, (line, *others) in enumerate(groups if len(groups) <= _MOST_CATEGORIES else ()):
        is_likely = _is_broad(line) or not line.counted
        if not line.counted or (counted and (is_likely or cells[n].sum() > 0.49 * whole)):
            pool = [m for m, g in enumerate(groups) if m != n and g[0].counted and not g[0].parts]
            found = parts_of(cells[n], np.array([inner, *(cells[m] for m in pool)]), rough)
            parts = [part for m in found for part in (groups[pool[m - 1]] if m else industries)]
            for each in (line, *others) if len(found) > 1 and (is_likely or 0 in found) else ():
                each.parts, each.counted = parts, False
    for line in lines:
        while any(part.parts for part in line.parts):
            line.parts = [leaf for part in line.parts for leaf in part.parts or [part]]


def prefer_parts(lines: list[Line], slack: Slack) -> None:
    """Count known lines that were left out, in place of a line that adds them up."""
    others = [ln for ln in lines if ln.role not in (INDUSTRY, "ignore")]
    groups = sorted(by_category(others), key=lambda group: -abs(summed(group)).sum())
    for total in groups if len(groups) <= _MOST_CATEGORIES else ():
        pool = [g for g in groups if not (g[0].counted or g[0].parts or g[0].is_unknown)]
        if total[0].counted and not total[0].listed and len(pool) > 1:
            found = parts_of(summed(total), np.array(list(map(summed, pool))), slack)
            parts = [part for n in found for part in pool[n]]
            for line in (*total, *parts) if len(found) > 1 else ():
                line.counted, line.parts = line in parts, [] if line in parts else parts


def close_table(lines: list[Line]) -> None:
    """Leave out the lines of one side that its grand totals do."""
    industries = [line.position for line in lines if line.role == INDUSTRY]
    grand = [
        line
        for line in lines
        if line.position > industries[-1]
        and 2 * sum(part.role == INDUSTRY for part in line.parts) > len(industries)
        and any(_family(part) in _BROAD for part in line.parts)
    ]
    added = {part for line in grand for part in line.parts}
    # A broad part may be a total itself, whose own parts have signs that are not yet known.
    is_open = any(_is_broad(part) for part in added if part.role != INDUSTRY)
    factors = min((line.position for line in lines if line.is_factor), default=np.inf)
    ends = [ln for ln in lines if ln.position > factors and not (ln.counted or ln.role)]
    outputs = sorted(line.position for line in grand + ends if says(OUTPUT, line.category))
    for line in (line for line in lines if line.role != INDUSTRY and not line.listed):
        if grand and line not in added:
            is_inside = line.position < grand[-1].position
            line.counted &= is_inside and (is_open or not line.cells.any())
        # Imports below output are no input, but the foreign supply of a column's product.
        if line.role in ("imports", "inflow") and not line.sector:
            line.guessed |= not outputs and any(line.position > ln.position for ln in grand)
            if outputs and line.position > outputs[0]:
                line.role = f"competing_{line.role}"


def hand_down_roles(lines: list[Line]) -> None:
    """Give a total's role to its parts: if they have none, or if only the total is listed.

    Final demand may hold exports, imports and inventories, so its parts remain guesses.
    """
    for total in sorted((ln for ln in lines if ln.parts), key=lambda line: len(line.parts)):
        roles = {part.role for part in total.parts}
        role = (
            total.role if not total.is_unknown else next(iter(roles)) if len(roles) == 1 else None
        )
        only_total = total.listed and not any(part.listed for part in total.parts)
        for part in total.parts if role and INDUSTRY not in roles else ():
            if only_total or part.role in (None, role) or (part.guessed and part.role in _BROAD):
                part.guessed = part.is_unknown and role == "final_demand" and not total.listed
                part.role, part.listed = role, part.listed or total.listed


def improve(lines: list[Line], gaps: np.ndarray, output: float, rounding: float) -> float:
    """Count other lines, or turn their signs, if that closes the `gaps` of sales less costs.

    Each category has a weight of 1, 0 or −1. From several starts, two weights change at a time.
    Return the logarithm of how unlikely the changes are, which is 0 if there are none.
    """
    free = (ln for ln in lines if ln.cells.any() and not (ln.listed and ln.role == "ignore"))
    if not (groups := by_category(free)):
        return 0.0
    some, heads = np.s_[:: len(gaps) // _MOST_BINS + 1], [group[0] for group in groups]
    sides, start, totals, unknown = np.array(
        [(line.side, line.counted, bool(line.parts), line.is_unknown) for line in heads], dtype=int
    ).T
    amounts = np.array(list(map(summed, groups)))
    cells, sums = amounts[:, some] * (2 * sides - 1)[:, None], np.eye(2)[sides].T * amounts.sum(1)
    prices = np.log(list(map(_odds, heads))) * np.clip(4 / len(gaps), 0.4, 1)

    def cost(weights: np.ndarray, care: float) -> np.ndarray:
        gap = np.abs(gaps[some] + (weights - start) @ cells).mean(axis=-1) * len(gaps) / output
        price = prices[np.arange(len(groups)), weights].sum(axis=-1)
        # Rows and columns of the intermediate block alone may agree, but that is no table.
        return np.log(gap + 1e-6) + np.where((weights @ sums.T > 0).all(-1), care * price, np.inf)

    fitted = start + np.linalg.lstsq(cells.T * start, -gaps[some])[0].round().astype(int)
    found = [start, start * (1 - unknown), 1 - totals, fitted.clip(-1, 1)]
    for weights in found[:] if len(groups) <= _MOST_CATEGORIES else ():
        for _ in range(_MOST_STEPS):
            moves = np.argwhere(np.isfinite(prices) & (weights[:, None] != _WEIGHTS))
            near = np.tile(weights, (len(moves) * (len(moves) + 1) // 2, 1))
            for where, what in (moves[each].T for each in np.triu_indices(len(moves))):
                near[np.arange(len(near)), where] = _WEIGHTS[what]
            found.append(weights := near[cost(near, 0.2).argmin()])
    # A line that equals a sum comes back only if the table then balances.
    tried = np.array(found)
    limits = np.log(np.where((tried * totals * (1 - start)).any(axis=1), rounding, 0.05))
    costs = np.where(cost(tried, 1e-9) < limits, cost(tried, 1), np.inf)
    best = found[costs.argmin()] if costs.min() < cost(start, 1) else start
    for group, before, weight in zip(groups, start, best.tolist(), strict=True):
        for line in group if weight != before else ():
            line.counted, line.sign = weight != 0, line.sign * (weight or 1)
            if line.counted and line.role == "ignore":  # It is money after all, but of what kind?
                line.role = None
            line.guessed |= weight < 0 and line.role not in (None, "taxes", "subsidies")
    return float(prices[np.arange(len(groups)), best].sum())


def _odds(line: Line) -> list[float]:
    """Return how unlikely it is that a line is left out, counts, or counts with the other sign."""
    is_sure = not (line.is_unknown or line.named_total)
    may_turn = (
        line.is_unknown or line.role == "taxes" or (line.role == "subsidies" and not line.listed)
    )
    turned = (
        _LIKELY * (1 if line.counted else _LIKELY)
        if may_turn and not (line.parts or line.named_total)
        else np.inf
    )
    if line.counted:
        return [_UNLIKELY if is_sure else _LIKELY, 1.0, turned]
    return [1.0, _UNLIKELY if line.parts and line.named_total else _LIKELY, turned]
