import gzip
import sys

import pytest

import scge_jax as scge
from scge_jax.io.text import read_text


def table(*labels):
    rows = (f"{a},{b},farm,1.5\n" for a in (*labels, "North") for b in (*labels, "North"))
    return "origin,destination,sector,value\n" + "".join(rows)


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Plzeň|Győr", "cp1250"),
        ("Москва|Тула", "cp1251"),
        ("São Paulo", "cp1252"),
        ("Köln|Cataluña|Côte d’Ivoire", "cp1252"),
        ("Αττική|Κρήτη", "cp1253"),
        ("Liège", "cp1252"),
        ("Diyarbakır|Eskişehir|Şanlıurfa|Tarım|Balıkçılık", "cp1254"),
        ("北|農業", "cp932"),
        ("北京|上海", "gb18030"),
        ("서울|부산", "cp949"),
    ],
)
def test_a_small_table_in_a_code_page_is_read_and_the_note_names_it(tmp_path, labels, encoding):
    text = table(*labels.split("|"))
    (path := tmp_path / "t.csv").write_bytes(text.encode(encoding))
    with pytest.warns(scge.ModelWarning, match=f"t.csv: .* read as {encoding}"):
        assert read_text(path) == text


def test_the_first_accent_may_come_late_in_a_large_file(tmp_path):
    text = table("South") * 5000 + table("Łódź")
    (path := tmp_path / "t.csv").write_bytes(text.encode("cp1250"))
    assert read_text(path) == text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stated", [None, "gbk"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_note_whatever_is_stated(tmp_path, encoding, stated):
    for text in (table("South"), table("北海道", "Łódź"), "地域,値\n北海道,1\n沖縄県,2\n"):
        (path := tmp_path / "t.csv").write_bytes(text.encode(encoding))
        assert read_text(path, stated) == text


@pytest.mark.filterwarnings("error")
def test_a_stated_encoding_wins_and_may_be_packed(tmp_path):
    (path := tmp_path / "t.csv.gz").write_bytes(gzip.compress("Rīga".encode("cp1257")))
    assert read_text(path, "cp1257") == "Rīga"
    with pytest.raises(scge.InputError, match="not text in the encoding ascii"):
        read_text(path, "ascii")
    with pytest.raises(scge.InputError, match="unknown encoding"):
        read_text(path, "baltic")


@pytest.mark.parametrize("data", [bytes(range(256)) * 4, b"a,b\n" * 50 + b"\0"])
def test_a_file_that_is_not_text_is_refused(tmp_path, data):
    (path := tmp_path / "t.csv").write_bytes(data)
    with pytest.raises(scge.InputError, match=r"t\.csv .* not (plain )?text|t\.csv is not text"):
        read_text(path)


def test_a_models_tables_and_scenario_share_one_encoding(folder):
    """One character does not show an encoding, but the other tables do."""
    (folder / "a.csv").write_text("region,value\nNorth,2\n")
    with (folder / "scenario.toml").open("a") as file:
        file.write('[[change]]\nparameter = "productivity"\ntable = "a.csv"\n')
    for path in [*folder.glob("*.csv"), folder / "scenario.toml"]:
        text = path.read_text().replace("North", "北").replace("South", "九州")
        path.write_bytes(text.replace("Isle", "沖縄").encode("cp932"))
    with pytest.warns(scge.ModelWarning, match="cp932") as caught:
        model = scge.load(folder, folder / "scenario.toml")
    assert len(caught) == 1
    assert model.labels["region"] == ("北", "九州", "沖縄")
    assert model.array("productivity")[:, 0].tolist() == [2, 1, 1]


def test_utf8_is_read_without_the_detector(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "chardet", None)
    (path := tmp_path / "t.csv").write_text(table("Łódź"), encoding="utf-8-sig")
    assert read_text(path) == table("Łódź")
