"""GTAP's databases and results as HAR files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.io.har import Header, write_har
from scge_jax.io.importers.sources.headers import Headers
from scge_jax.io.results import Output, Table, write
from scge_jax.models.gtap.tables import DATABASE, ELASTICITIES
from tests.io.sources.test_headers import harpy  # noqa: F401

TABLES = [name for name in DATABASE | ELASTICITIES if name != "population"]


@pytest.fixture
def model():
    return scge.load("demo-gtap").replace(rdlt=0, esbt=0.4, population=[3.0, 2.0, 1.0])


@pytest.fixture
def rewritten(model, tmp_path):
    """Write the database's real headers again, some replaced and those that are None left out."""
    scge.save(model, path := tmp_path / "basedata.har")
    file, headers = Headers(path), {}
    for name in (*(n.upper() for n in TABLES if model.is_given(n)), "EFLG"):
        values, labels = file.read(name, 1, 2, 3, 4)
        headers[name] = Header("", values, {f"set{n}": own for n, own in enumerate(labels)})

    def rewrite(**changes):
        edited = {
            key: headers[key]._replace(values=new(headers[key].values)) if callable(new) else new
            for key, new in changes.items()
        }
        kept = {key: header for key, header in (headers | edited).items() if header}
        write_har(kept, path)
        return path

    return rewrite


@pytest.mark.parametrize(("name", "digits"), [("database.har", 1e-7), ("folder", 0)])
def test_a_saved_model_opens_whole(model, tmp_path, name, digits):
    scge.save(model, tmp_path / name)
    again = scge.load(tmp_path / name)
    assert (again.labels, again.mobility, again.rdlt) == (model.labels, model.mobility, 0)
    for table in (*TABLES, "population"):
        assert_allclose(again.array(table), model.array(table), digits, err_msg=table)


@pytest.mark.filterwarnings("ignore")
def test_harpy_reads_our_database_in_gempacks_order_of_axes(model, tmp_path, harpy):  # noqa: F811
    scge.save(model, path := tmp_path / "a.har")
    file = harpy.HarFileObj.loadFromDisk(str(path))
    freight = file.getHeaderArrayObj("VTWR")
    assert [each["name"] for each in freight["sets"]] == ["MARG", "COMM", "REG", "REG"]
    assert_allclose(freight["array"], model.array("vtwr").transpose(3, 2, 0, 1), 1e-7)
    assert [name.strip() for name in file.getHeaderArrayObj("ENDS")["array"]] == ["Land"]
    assert file.getHeaderArrayObj("RDLT")["array"].item() == 0

    large = np.random.default_rng(0).random((90, 100, 3))
    axes = {f"set{n}": [f"x{k}" for k in range(size)] for n, size in enumerate(large.shape)}
    write_har({"BIG": Header("It takes many records", large, axes)}, path)
    found = harpy.HarFileObj.loadFromDisk(str(path)).getHeaderArrayObj("BIG")
    assert_allclose(found["array"], large, 1e-7)


def test_a_parameter_may_be_the_same_in_all_regions(model, rewritten):
    common = Header("", [2.0, 3, 4, 5], {"sector": model.labels["sector"]})
    assert_allclose(scge.load(rewritten(ESBM=common)).array("esbm"), [[2, 3, 4, 5]] * 3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"VDFB": None, "VDFM": Header("", 1)}, "version 6"),
        ({"VDFB": None}, "not GTAP's base data"),
        ({"VTWR": None}, "no header VTWR"),
        (dict.fromkeys(("ESBD", "ESBM", "ESBV", "ESBT")), "no parameter file"),
        ({"EFLG": None}, "no header EFLG"),
        ({"EFLG": lambda flags: 1 + flags}, "exactly one mobility"),
        ({"VXSB": lambda cells: 1.1 * cells}, "does not balance at region North"),
        ({"VMSB": lambda cells: cells * np.nan}, "not finite"),
        ({"SCGE": Header("", ["format = 99"])}, "later format"),
    ],
)
def test_a_faulty_database_is_refused_with_its_cause(rewritten, changes, words):
    with pytest.raises(scge.InputError, match=words):
        scge.import_table(rewritten(**changes), kind="gtap")


def test_a_database_takes_no_shock_and_no_labels_that_it_would_confuse(model, tmp_path):
    with pytest.raises(scge.InputError, match="holds no shock"):
        scge.save(model.replace(tm=1.1), tmp_path / "a.har")
    names = {"North": "United States A", "South": "United States B", "East": "East"}
    with pytest.raises(scge.InputError, match="cannot tell"):
        scge.save(scge.aggregate(model, regions=names), tmp_path / "a.har")
    assert not list(tmp_path.iterdir())


def test_results_may_be_words(tmp_path):
    status = Table({"scenario": [0, 1]}, np.array(["converged", "failed"]))
    write(Output({}, {"status": status}), tmp_path / "a.har")
    assert Headers(tmp_path / "a.har").texts("0001") == ["converged", "failed"]


def test_a_study_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    outputs = "--keep qxs,ev --out results.har --rebase updated.har --report report.html"
    assert main(f"solve demo-gtap --scenario trade-deal {outputs}".split()) == 0
    assert "in per cent" in capsys.readouterr().out
    model = scge.load("demo-gtap", "trade-deal")
    found, results = scge.solve(model), Headers(tmp_path / "results.har")
    trade, labels = results.read("0001", 3)
    assert labels[0] == ["Farming", "Mining", "Industry", "Services"]
    assert_allclose(trade, 100 * (found.qxs.transpose(2, 0, 1) - 1), 1e-6)
    assert_allclose(results.read("0002", 1)[0], found.ev, 1e-6)
    assert "Welfare rises in 2 of 3 regions" in (tmp_path / "report.html").read_text("utf-8")

    assert main(["import", "updated.har", "--kind", "gtap", "--out", "updated"]) == 0
    imports = scge.load(tmp_path / "updated").array("vcif")
    assert_allclose(imports, model.array("vcif") * found.qxs * found.pcif, 1e-6)
