"""Numbers, names and map classes, as a reader meets them."""

import re

import numpy as np
import pytest

import scge_jax as scge
from scge_jax.models.builtin import BUILT_IN
from scge_jax.report import assumptions
from scge_jax.report.grades import graded
from scge_jax.report.network_assumptions import of_network
from scge_jax.report.parts import ranked_table
from scge_jax.report.roads import network_map
from scge_jax.report.wording import exact, number, percent
from scge_jax.report.works import works
from scge_jax.report.wrapping import wrapped
from tests.report.pages import value


@pytest.mark.parametrize(
    ("change", "text"),
    [(8.93e-5, "+0.00009%"), (-4.2e-7, "−0.0000004%"), (0.00123, "+0.00123%"), (1e-12, "0%")],
)
def test_a_tiny_percentage_is_a_plain_decimal(change, text):
    assert percent(change) == text


def test_no_number_is_written_as_a_computer_does():
    sizes = 1.234 * 10.0 ** np.arange(-12, 15)
    assert not [t for f in (number, percent) for t in map(f, sizes) if re.search(r"\de", t)]
    assert (number(-8.93e-5), number(1.5e-9), exact(2e-5)) == ("−0.0000893", "1.50×10⁻⁹", "0.00002")


_RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    "values",
    [
        np.array([610, 610, -496, -494, 116, -114, -114, 2, -1, 0]),
        np.append(_RANDOM.normal(0, 1, 400), 300),  # One outlier.
        np.append(_RANDOM.normal(0, 1e-3, 4000), -_RANDOM.uniform(20, 900, 30)),  # A local project.
        _RANDOM.uniform(17, 18, 400),
    ],
)
def test_map_classes_tell_the_main_changes_apart_and_hold_what_they_say(values):
    grades = graded(values.astype(float))
    depth = np.array(grades.depths)[grades.kinds]
    assert (np.diff(depth[np.argsort(values)]) >= 0).all()
    assert abs(depth[np.abs(values).argmax()]) == 4
    assert np.abs(values[depth == 0]).sum() <= 0.02 * np.abs(values).sum()
    assert np.bincount(grades.kinds, np.abs(values)).max() < 0.7 * np.abs(values).sum()
    for kind, name in enumerate(grades.names):
        ends, own = [*map(value, name.split(" to "))], values[grades.kinds == kind]
        slack = 5e-3 * np.abs(own).max()
        assert ends[0] - slack <= own.min() <= own.max() <= ends[-1] + slack


def test_no_change_and_no_value_are_classes_of_their_own():
    assert graded(np.array([np.nan, 0, 0])).names == ["0", "no value"]
    assert graded(np.array([-2.0, np.nan, 2.0])).depths == [4, -4, None]


def test_a_long_name_is_broken_into_lines_and_keeps_every_word():
    name = "Option B2: dual carriageway from the ford to the hills, with widening"
    assert " ".join(lines := wrapped(name, 160)) == name
    assert max(map(len, lines)) < 28


@pytest.mark.parametrize("name", [n for n in BUILT_IN if re.match("demo(?!-gtap)|ando-meng$", n)])
def test_the_assumptions_are_in_words(name):
    model = scge.load(name).replace(transport_cost=0.9 * scge.load(name).array("transport_cost"))
    tables = [*assumptions.of_model(model), *of_network(scge.load_network("demo"))]
    cells = [cell for table in tables for row in table.rows for cell in row]
    assert not [cell for cell in cells if "_" in cell or cell in model.parameters]
    assert "The trade elasticity, by which" in tables[0].caption
    assert tables[0].caption.endswith("is σ − 1.")


def test_a_long_table_keeps_its_losers():
    rows = ranked_table("", ["Region", "EV"], ([f"r{n}", 200 - n] for n in range(401))).rows
    assert (rows[0], rows[12], rows[-1]) == (["r0", "200"], ["…", "…"], ["r400", "−200"])


def test_a_map_of_changes_closes_in_on_a_local_project():
    names = np.arange(900).reshape(30, 30)
    links = {"from": names[:, :-1].ravel(), "to": names[:, 1:].ravel(), "time": 1.0}
    nodes = {
        "node": names.ravel(),
        "x": 1000 * (names.ravel() % 30),
        "y": 1000 * (names.ravel() // 30),
    }
    network = scge.Network(links, zones=["0", "1"], nodes=nodes)
    faster = scge.Project(change=[{"from": 400, "to": 401, "time": 0.5}]).applied_to(network)
    local, drawn = 1.0 * (network.links.time != faster.links.time), {}
    for name, moved in {"local": local, "wide": 1 + local}.items():
        spec, _ = network_map(faster, moved, moved, "Change", None, works(network, faster), True)
        drawn[name] = max(len(layer["data"]["values"]) for layer in spec["layer"])
    assert drawn["local"] < 30 < drawn["wide"] == 870
