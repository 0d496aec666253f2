import openpyxl
import pytest

import scge_jax as scge
from scge_jax import ModelWarning
from scge_jax.accounts.concordance import groups
from scge_jax.core.labels import Labels
from scge_jax.io.concordance import read_concordance, read_weights
from scge_jax.io.tables.rows import Dialect
from tests.io.workbooks import xlsx

LABELS = Labels({"region": ["North", "São Tomé", "007"], "sector": ["farm", "1"]})
ROWS = "North,Main\nSão Tomé,Main\n007,North\n"


def merges(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    found = groups(read_concordance(path, "region", LABELS["region"], Dialect()), LABELS, "region")
    return [found.names[n] for n in found.of]


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        f"old,new\n{ROWS}".encode("utf-16"),
        f"Region;Zone\n{ROWS}".replace(",", ";").encode("cp1252"),
        f"sep=,\nZones, as of 2020\n,,\n# a comment\nFROM,TO\n{ROWS}\nFROM,TO\n# the end\n",
        "new_region,old_region\nMain,North\nmain,são tomé\nNorth,007\n",
        "Main\tNorth\nMain\tSão Tomé\nNorth\t007\n",
        ",region,zone,notes\n0,North,Main,big\n1,São Tomé,Main,\n2,007,North,\n",
        "code,people,group\nNorth,5,Main\nSão Tomé,6,Main\n007,7,North\n",
    ],
)
def test_a_concordance_as_people_write_it(tmp_path, content):
    assert merges(tmp_path / "r.csv", content) == ["Main", "Main", "North"]


def test_strange_headings_and_remarks_are_reported(tmp_path):
    with pytest.warns(scge.ModelWarning) as caught:
        assert merges(tmp_path / "r.csv", f"県,地域\n{ROWS}Source: a map\n")[2] == "North"
    assert ["headings" in str(caught[0].message), "remark" in str(caught[1].message)] == [True] * 2


def test_a_concordance_may_be_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Zones"], [], ["old", "new"], ["North", 1], ["São Tomé", 1], ["007", 2]):
        book.active.append(row)
    book.save(tmp_path / "r.xlsx")
    assert merges(tmp_path / "r.xlsx") == ["1", "1", "2"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ROWS.replace("North,M", "Nroth,M"), "line 1: unknown region 'Nroth'. Did you mean"),
        (f"Atlantis,Main\n{ROWS}", "line 1: unknown region 'Atlantis'"),
        (f"old,new\nAtlantis,Sea\n{ROWS}", "line 2: unknown region 'Atlantis'"),
        ("Nroth,North\nSão Tomé,São Tomé\n007,007\n", "line 1: unknown region 'Nroth'"),
        (f"{ROWS}north,Other\n", "line 4: .* mapped twice, .* line 1 to 'Main'"),
        ("North,A\n007,A\n", "r.csv leaves out the region São Tomé"),
        (ROWS.replace("é,Main", "é,"), "line 2: .* no new name"),
        (ROWS.replace("é,Main", "é,Main, west"), "line 2: the new names could be 'Main' or 'west'"),
        ("old,new\n" + ROWS.replace("é,Main", "é,Main, west"), "line 3 has more cells"),
        ("N,A\nS,A\n", "model's own codes: North"),
        ("North,\n007,\n", "no column of new names"),
        ("", "has no row"),
    ],
)
def test_a_faulty_concordance_is_refused_with_its_line(tmp_path, content, words):
    with pytest.raises(scge.InputError, match=words):
        merges(tmp_path / "r.csv", content)


@pytest.mark.parametrize(
    ("text", "sector"),
    [
        ("North,A,1\nNorth,B,2.5\n", None),
        ("zone;part;jobs\nNorth;A;1\nNorth;B;2,5\n", None),
        ("weight,region,part\n1,North,A\n2.5,North,B\n", None),
        ("region,part,sector,weight\nNorth,A,1,1\nNorth,B,1,2.5\n", "1"),
        ("North,farm,A,1.0\nNorth,farm,B,2.5\n", "farm"),
    ],
)
def test_weights_as_people_write_them(tmp_path, text, sector):
    (tmp_path / "w.csv").write_text(text)
    links = read_weights(tmp_path / "w.csv", LABELS, Dialect()).entries
    assert [link[1:] for link in links] == [("North", "A", 1, sector), ("North", "B", 2.5, sector)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("North,A,2\nNorth,B,many\n", "line 2: 'many' is not a number"),
        ("North,A,0,6\nNorth,B,0,4\n", "weights could be '0' or '6'"),
        ("North,A\nNorth,B\n", "no column of weights"),
    ],
)
def test_faulty_weights_are_refused(tmp_path, text, words):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(scge.InputError, match=words):
        read_weights(tmp_path / "w.csv", LABELS, Dialect())


def test_a_first_row_with_an_unknown_region_is_not_taken_for_headings(tmp_path):
    (tmp_path / "w.csv").write_text("Lost Region,X,7\nNorth,A,1\nNorth,B,2\n")
    assert read_weights(tmp_path / "w.csv", LABELS, Dialect()).entries[0].old == "Lost Region"


def test_weights_may_follow_a_cover_sheet_and_end_in_a_total(tmp_path):
    old = LABELS["region"][0]
    rows = [["region", "part", "weight"], [old, "City", 3], [old, "Coast", 1], ["Total", "", 4]]
    with pytest.warns(ModelWarning, match="line 4 is a total"):
        found = read_weights(xlsx(tmp_path / "w.xlsx", rows, notes="Read me"), LABELS, Dialect())
    assert [(link.new, link.weight) for link in found.entries] == [("City", 3), ("Coast", 1)]
