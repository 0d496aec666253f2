"""What the benchmarks make of their times."""

import pickle

import pytest

from benchmarks import tables
from benchmarks.peers import Peer
from benchmarks.races import Race, compare, ranked
from benchmarks.timing import Seconds


def test_a_time_keeps_its_quartiles_between_processes():
    seconds = pickle.loads(pickle.dumps(Seconds([1, 2, 3, 4, 50])))
    assert tables.time(seconds.each(1000)) == "3 ms (2–4)"


def test_compiling_is_repaid_against_the_fastest_peer_outside_jax():
    times = {"hybr": "fails", "df-sane": 5.0, "IPOPT": 3.0, "stock jaxopt": 0.5}
    race = Race(Seconds([1.0]), 12.0, times, {"IPOPT": 2.0}, 0.0)
    assert (race.fastest(in_jax=False), race.fastest(in_jax=True)) == ("IPOPT", "stock jaxopt")
    assert race.solves_to_repay() == 5
    assert race._replace(ours=Seconds([4.0])).solves_to_repay() is None


def test_a_peer_with_another_answer_gets_no_time():
    tuned = {
        "hybr": Peer(lambda _: [{"price": 2.0}], 1.0),
        "df-sane": Peer(lambda _: [{"price": 3.0}], 1.0),
    }
    times, gap = compare([{"price": 3.0}], tuned)
    assert (ranked(times, in_jax=False), gap) == (["df-sane"], 0)
    assert "another answer" in times["hybr"]
    with pytest.raises(AssertionError, match="no peer agrees"):
        compare([{"price": 4.0}], tuned)
