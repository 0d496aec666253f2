"""Dial's Algorithm B for user equilibrium, in the part of Python that Numba can compile.

Each origin's trips keep to a bush: links that reach every vertex and form no cycle. A pass moves
flow from the dearest used way into a vertex to the cheapest, by a Newton step, and now and then
swaps the bush's unused links for shortcuts. Each group of vehicles has bushes of its own, and its
own fixed costs, which are infinite on the links that it may not use.
"""

from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-13
"""The part of a flow, or of a cost, that is taken for the arithmetic's noise."""


class Roads(NamedTuple):
    """The links, in the order of their tails. One costs fixed + delay · (flow / capacity)^power."""

    first_out: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    fixed: np.ndarray
    delay: np.ndarray
    capacity: np.ndarray
    power: np.ndarray
    flow: np.ndarray
    cost: np.ndarray
    slope: np.ndarray


class Labels(NamedTuple):
    """For each vertex of one bush: its cheapest and dearest way in, and its place in the order."""

    least: np.ndarray
    most: np.ndarray
    cheap: np.ndarray
    dear: np.ndarray
    rank: np.ndarray


def _price(roads: Roads, link: int, flow: float) -> tuple[float, float]:
    """Return a link's cost at this flow, and its slope."""
    load, power = max(flow, 0.0) / roads.capacity[link], roads.power[link]
    rise = roads.delay[link] * (load * load * load if power == 4 else load ** (power - 1))
    return roads.fixed[link] + rise * load, power * rise / roads.capacity[link]


def _reprice(roads: Roads, fixed: np.ndarray) -> None:
    """Give the links a group's fixed costs."""
    for link in range(len(roads.flow)):
        roads.fixed[link] = fixed[link]
        roads.cost[link], roads.slope[link] = _price(roads, link, roads.flow[link])


def _sort(roads: Roads, origin: int, member: np.ndarray, order: np.ndarray) -> int:
    """List a bush's links so that each comes after all those into its tail. Returns how many."""
    waiting = np.zeros(len(roads.first_out), np.int64)
    for link in range(len(member)):
        waiting[roads.head[link]] += member[link]
    ready = np.empty_like(waiting)
    ready[0], done, found, count = origin, 0, 1, 0
    while done < found:
        for link in range(roads.first_out[ready[done]], roads.first_out[ready[done] + 1]):
            if member[link]:
                order[count], count = link, count + 1
                waiting[roads.head[link]] -= 1
                if not waiting[roads.head[link]]:
                    ready[found], found = roads.head[link], found + 1
        done += 1
    return count


def _label(roads: Roads, order: np.ndarray, flow: np.ndarray, at: Labels, used: bool) -> None:
    """Find the cheapest way to each vertex, and the dearest: of the `used` ways, or of all."""
    for vertex in range(len(at.least)):
        at.least[vertex], at.most[vertex], at.dear[vertex] = np.inf, -np.inf, -1
    origin = roads.tail[order[0]]
    at.least[origin], at.most[origin], at.rank[origin] = 0.0, 0.0, -1
    for place, link in enumerate(order):
        tail, head, cost = roads.tail[link], roads.head[link], roads.cost[link]
        at.rank[head] = place
        if at.least[tail] + cost < at.least[head]:
            at.least[head], at.cheap[head] = at.least[tail] + cost, link
        if at.most[tail] == -np.inf:
            flow[link] = 0.0  # Nothing arrives at its tail, so this was rounding.
        elif (flow[link] > 0 or not used) and at.most[tail] + cost > at.most[head]:
            at.most[head], at.dear[head] = at.most[tail] + cost, link


def _trace(roads: Roads, at: Labels, vertex: int, ways: np.ndarray) -> int:
    """List the dearest and the cheapest way into a vertex, back to where they part."""
    ways[0], ways[1], count = at.dear[vertex], ~at.cheap[vertex], 2  # ~link gains flow.
    dear, cheap = roads.tail[at.dear[vertex]], roads.tail[at.cheap[vertex]]
    while dear != cheap:
        if at.rank[dear] > at.rank[cheap]:
            ways[count], dear = at.dear[dear], roads.tail[at.dear[dear]]
        else:
            ways[count], cheap = ~at.cheap[cheap], roads.tail[at.cheap[cheap]]
        count += 1
    return count


def _shift(roads: Roads, flow: np.ndarray, ways: np.ndarray, offset: float, noise: float) -> float:
    """Move flow from the dearer of two ways to the cheaper, and return what it cost more.

    The `offset` adds to the difference between the links' costs.
    """
    excess, slope, step = offset, 0.0, np.inf
    for way in ways:
        link = max(way, ~way)
        excess += roads.cost[link] if way >= 0 else -roads.cost[link]
        slope += roads.slope[link]
        step = min(step, flow[link]) if way >= 0 else step
    if excess <= 0 or step <= 0:
        return 0.0
    step = min(step, excess / slope)
    while excess > noise:  # An empty road has no slope: do not overshoot.
        left = offset
        for way in ways:
            link, sign = max(way, ~way), 1.0 if way >= 0 else -1.0
            left += sign * _price(roads, link, roads.flow[link] - sign * step)[0]
        if left >= -0.5 * excess:
            break
        step *= 0.5
    for way in ways:
        link, change = max(way, ~way), -step if way >= 0 else step
        flow[link] = flow[link] + change if flow[link] + change > _ROUNDING * step else 0.0
        roads.flow[link] += change
        roads.cost[link], roads.slope[link] = _price(roads, link, roads.flow[link])
    return excess


def _renew(roads: Roads, order: np.ndarray, count: int, flow: np.ndarray, at: Labels) -> int:
    """Drop unused links and add shortcuts. Each leads to a dearer vertex, so no cycle forms."""
    origin, member = roads.tail[order[0]], np.zeros(len(flow), np.bool_)
    _label(roads, order[:count], flow, at, True)
    kept = 0
    for link in order[:count]:
        if flow[link] > 0 or at.cheap[roads.head[link]] == link:
            order[kept], member[link], kept = link, True, kept + 1
    _label(roads, order[:kept], flow, at, False)
    for link in range(len(flow)):
        tail, head = roads.tail[link], roads.head[link]
        if -np.inf < at.most[tail] + roads.cost[link] < at.most[head]:
            member[link] = True
    return _sort(roads, origin, member, order)


def reload(
    roads: Roads, order: np.ndarray, count: np.ndarray, flow: np.ndarray, trips: np.ndarray
) -> None:
    """Send each origin's trips, by vertex, over its bush, split at each vertex as its flow was."""
    for bush in range(len(flow)):
        own, links = flow[bush], order[bush, : count[bush]]
        arrived, through = np.zeros(trips.shape[1]), trips[bush].copy()
        for link in links:
            arrived[roads.head[link]] += own[link]
        for link in links[::-1]:
            head = roads.head[link]
            if arrived[head] == 0:  # Any one way in will do.
                arrived[head] = own[link] = 1.0
            own[link] *= through[head] / arrived[head]
            through[roads.tail[link]] += own[link]


def plant(roads: Roads, origin: np.ndarray, last: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Make each origin's tree, given by the last link to each vertex, its bush. Returns sizes."""
    count = np.zeros(len(origin), np.int64)
    for bush in range(len(origin)):
        member = np.zeros(order.shape[1], np.bool_)
        for link in last[bush]:
            if link >= 0:
                member[link] = True
        count[bush] = _sort(roads, origin[bush], member, order[bush])
    return count


def average(
    roads: Roads, order: np.ndarray, count: np.ndarray, flow: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Return the sum of the links' values on the way to each vertex, as a mean over its flow."""
    mean = np.zeros((len(flow), len(roads.first_out)))
    for bush in range(len(flow)):
        own, arrived = mean[bush], np.zeros(len(roads.first_out))
        for link in order[bush, : count[bush]]:
            head = roads.head[link]
            if flow[bush, link] > 0:
                arrived[head] += flow[bush, link]
                by_link = own[roads.tail[link]] + values[link]
                own[head] += (by_link - own[head]) * flow[bush, link] / arrived[head]
        for vertex in range(len(arrived)):
            own[vertex] = own[vertex] if arrived[vertex] else np.nan
    return mean


def improve(
    roads: Roads,
    fixed: np.ndarray,
    group: np.ndarray,
    order: np.ndarray,
    count: np.ndarray,
    flow: np.ndarray,
    at: Labels,
    passes: int,
) -> float:
    """Renew every bush, then shift flow in several passes over those furthest from equilibrium.

    `fixed` is [group, link], and `group` each bush's. Returns what trips could have saved within
    their renewed bushes, before the shifts.
    """
    ways, worst = np.empty(2 * len(at.least), np.int64), np.zeros(len(flow))
    enough, waste, priced = 0.0, 0.0, -1
    for turn in range(passes):
        for bush in range(len(flow)):
            if turn > 0 and worst[bush] <= enough:
                continue
            if group[bush] != priced:
                priced = group[bush]
                _reprice(roads, fixed[priced])
            if turn == 0:
                count[bush] = _renew(roads, order[bush], count[bush], flow[bush], at)
            links, own = order[bush, : count[bush]], flow[bush]
            _label(roads, links, own, at, True)
            worst[bush] = 0.0
            for link in links[::-1]:
                vertex = roads.head[link]
                if turn == 0 and at.cheap[vertex] != link:
                    arrival = at.least[roads.tail[link]] + roads.cost[link]
                    waste += own[link] * abs(arrival - at.least[vertex])
                if at.dear[vertex] == link and at.cheap[vertex] != link:
                    worst[bush] = max(worst[bush], at.most[vertex] - at.least[vertex])
                    used = ways[: _trace(roads, at, vertex, ways)]
                    _shift(roads, own, used, 0.0, _ROUNDING * at.most[vertex])
        if turn == 0:
            for excess in worst:
                enough = max(enough, 0.01 * excess)
    return waste


def exchange(
    roads: Roads,
    fixed: np.ndarray,
    group: np.ndarray,
    order: np.ndarray,
    count: np.ndarray,
    flow: np.ndarray,
    at: Labels,
    sweeps: int,
) -> None:
    """List the pairs of ways that are out of balance, and shift flow between them many times.

    Where two groups must trade places on a pair, each can move only a little in its turn. A sweep
    over the list takes a small part of the time of a pass over the bushes.
    """
    ways = np.empty(flow.size // 2 + 2 * len(at.least), np.int64)
    ends, owner = np.zeros(len(ways) // 2, np.int64), np.zeros(len(ways) // 2, np.int64)
    offset, noise, pairs = np.zeros(len(ends)), np.zeros(len(ends)), 0
    for bush in range(len(flow)):
        if bush == 0 or group[bush] != group[bush - 1]:
            _reprice(roads, fixed[group[bush]])
        links = order[bush, : count[bush]]
        _label(roads, links, flow[bush], at, True)
        for link in links:
            vertex, start = roads.head[link], ends[pairs]
            if at.dear[vertex] == link and at.cheap[vertex] != link and start < flow.size // 2:
                ends[pairs + 1] = start + _trace(roads, at, vertex, ways[start:])
                for way in ways[start : ends[pairs + 1]]:
                    offset[pairs] += roads.fixed[way] if way >= 0 else -roads.fixed[~way]
                owner[pairs], noise[pairs], pairs = bush, _ROUNDING * at.most[vertex], pairs + 1
    _reprice(roads, np.zeros(len(roads.flow)))
    excess, enough = np.zeros(pairs), 0.0
    for sweep in range(sweeps):
        for pair in range(pairs):
            if sweep % 20 == 0 or excess[pair] > enough:
                own, used = flow[owner[pair]], ways[ends[pair] : ends[pair + 1]]
                excess[pair] = _shift(roads, own, used, offset[pair], noise[pair])
                if excess[pair] == 0:
                    for place in range(len(used)):
                        used[place] = ~used[place]
                    offset[pair] = -offset[pair]
                    excess[pair] = _shift(roads, own, used, offset[pair], noise[pair])
        if sweep % 20 == 0:
            enough = 0.0
            for pair in range(pairs):
                enough = max(enough, 0.01 * excess[pair] * (excess[pair] > noise[pair]))
            if enough == 0:
                return
