import numpy as np
import pytest

from scge_jax.accounts.totals import EXACT, Slack, find_totals, parts_of, totals_among

PARTS = np.random.default_rng(0).lognormal(3, 1, (20, 30))


def test_totals_stand_before_or_after_their_parts_and_may_add_up_totals():
    a, b, c, d = PARTS[:4]
    lines = np.array([a, b, a + b, c + d, c, d, a + b + c + d])
    assert find_totals(lines, EXACT) == {2: [0, 1], 3: [4, 5], 6: [0, 1, 4, 5]}
    assert find_totals(PARTS) == {}


def test_a_total_of_a_group_need_not_stand_next_to_it():
    lines = np.vstack([PARTS[:4], PARTS[0] + PARTS[2]])
    assert find_totals(lines) == {}
    assert find_totals(lines, groups=["a", "b", "a", "b", "a"]) == {4: [0, 2]}


def test_rounding_and_slips_are_allowed_only_on_request():
    lines = np.vstack([PARTS[:5], PARTS[:5].sum(axis=0)]).round()
    assert find_totals(lines, EXACT) == {}
    assert find_totals(lines, Slack(unit=1)) == {5: [0, 1, 2, 3, 4]}
    lines[5, 7] *= 10
    assert find_totals(lines, Slack(unit=1)) == {}
    assert find_totals(lines, Slack(unit=1, slips=True)) == {5: [0, 1, 2, 3, 4]}


@pytest.mark.parametrize(("count", "cells"), [(6, 3), (20, 30)])
def test_parts_are_found_in_any_order(count, cells):
    lines = PARTS[:count, :cells]
    assert parts_of(lines[[0, 3, 5]].sum(axis=0), lines, EXACT) == [0, 3, 5]
    assert parts_of(1.1 * lines[[0, 3, 5]].sum(axis=0), lines, EXACT) == []


def test_a_repeat_is_a_total_only_if_it_is_called_so():
    lines = PARTS[[0, 1, 0]]
    assert not totals_among(["wages", "rent", "profit"], lines, PARTS[9]).any()
    assert totals_among(["wages", "rent", "total"], lines, PARTS[9]).tolist() == [0, 0, 1]
