"""Matrices as people save them: each way must give the same model, or say what is unclear."""

import tomllib

import openpyxl
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import main
from tests.io.sam.matrices import read, regional, saved, square, standard, textbook

JAPANESE = "米 鉄 資本 労働 間接税 関税 家計 政府 投資 外国"
WORDS = (
    "Land_transport Government_services Capital Labour Indirect_taxes Import_duties Households "
    "Government Savings-Investment Rest_of_the_World"
)
GROUPS = {"a": "Activities", "c": "Commodities", "f": "Factors", "h": "Households"}


def assert_same(model, other):
    for name, parameter in model.parameters.items():
        if parameter.benchmark:
            assert_allclose(model.array(name), other.array(name), atol=1e-9, err_msg=name)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    return {
        f: read(saved(folder / "sam.csv", square(*f())))[0] for f in (textbook, standard, regional)
    }


def renamed(example, names):
    accounts, cells = example()
    labels = dict(zip(accounts, (name.replace("_", " ") for name in names.split()), strict=True))
    return square(accounts, cells, labels.get)


def merged(rows, depth):
    """Leave each outer label only in its first cell."""
    for n in range(len(rows) - 1, depth, -1):
        if rows[n][0] == rows[n - 1][0]:
            rows[n][0] = rows[0][n] = ""
    return rows


def under_groups(label):
    is_member = label[0] in GROUPS and not label.endswith("tax")
    return (GROUPS[label[0]], label[1:]) if is_member else ("Other", label)


def by_kind(label):
    kinds = {"a": "Activity", "c": "Commodity", "L": "Factor", "C": "Factor", "H": "Household"}
    return (kinds[label[0]], label.rpartition("-")[2]) if label[0] in kinds else (label, "")


def described(rows):
    """A column of descriptions before the codes, behind titles and empty rows."""
    rows = [[f"Account number {n}" if n else "", *row] for n, row in enumerate(rows)]
    rows[0][1] = "Code"
    return [
        ["Social Accounting Matrix, 2019"],
        ["Millions"],
        [],
        *rows[:5],
        [],
        *rows[5:],
        [],
        ["Source: invented"],
    ]


def numbered(rows):
    body = [[n, *row] for n, row in enumerate(rows[1:], 1)]
    return [["", "", *range(1, len(body)), "Total"], *body]


def listed(accounts, cells):
    ordered = [(to, by) for to in accounts for by in accounts if (to, by) in cells]
    return [["Row", "Column", "Value"], *([*pair, cells[pair]] for pair in ordered)]


def bare_totals(rows):
    rows[0][-1] = rows[-1][0] = ""
    return rows


def with_subtotal(accounts, cells):
    for (to, by), amount in list(cells.items()):
        if {to, by} & {"CAP", "LAB"}:
            pair = tuple("Value added" if end in ("CAP", "LAB") else end for end in (to, by))
            cells[pair] = cells.get(pair, 0) + amount
    return square([*accounts[:4], "Value added", *accounts[4:]], cells, totals=False)


WAYS = {
    "transposed": (standard, lambda: list(zip(*square(*standard()), strict=True))),
    "transposed, with households known by their initial": (
        textbook,
        lambda: list(zip(*renamed(textbook, "A B CAP LAB IDT TRF HALL GOV INV EXT"), strict=True)),
    ),
    "no totals": (textbook, lambda: square(*textbook(), totals=False)),
    "bare totals": (textbook, lambda: bare_totals(square(*textbook()))),
    "described": (standard, lambda: described(square(*standard()))),
    "numbered": (standard, lambda: numbered(square(*standard()))),
    "listed": (standard, lambda: listed(*standard())),
    "listed with totals and a dash": (
        standard,
        lambda: [*listed(*standard()), ["gov", "gov", "-"], ["TOT", "gov", 9], ["gov", "TOT", 9]],
    ),
    "columns as R names them": (
        standard,
        lambda: [[c.replace("-", ".") for c in square(*standard())[0]], *square(*standard())[1:]],
    ),
    "groups": (standard, lambda: merged(square(*standard(), under_groups), 2)),
    "columns in another order and case": (
        standard,
        lambda: [
            [r[0], *(c.upper() if isinstance(c, str) else c for c in r[:0:-1])]
            for r in square(*standard())
        ],
    ),
    "words": (textbook, lambda: renamed(textbook, WORDS)),
    "sectors like factors": (
        textbook,
        lambda: renamed(textbook, "K ENT CAP LAB IDT TRF HOH GOV INV EXT"),
    ),
    "by their payments": (
        textbook,
        lambda: renamed(textbook, "S1 S2 X1 LAB T1 TRF HOH GOV INV EXT"),
    ),
    "capitals": (
        standard,
        lambda: renamed(
            standard,
            "AAGR1 AAGR3-EX AIND AOSER CAGR1 CAGR3-EX CIND CIMP COSER TRNSC-D LAB1 LAB2 NATRES CAP "
            "ENT HRUR HURB GOV ATAX YTAX ETAX FTAX TAR STAX S-I DSTK ROW",
        ),
    ),
    "suffixes": (
        standard,
        lambda: renamed(
            standard,
            "GRA-A COF-A MAN-A SER-A GRA-C COF-C MAN-C OIL-C SER-C MARG U-LAB S-LAB LAND CAP FIRMS "
            "R-HHD U-HHD GOVT ATAX YTAX EXPTAX FTAX IMPTAX VAT S-I STOCKS ROW",
        ),
    ),
    "sectors like institutions": (
        textbook,
        lambda: renamed(textbook, "H49 Tax_advice CAP LAB IDT TRF HOH GOV INV EXT"),
    ),
    "a factor like a capital account": (
        textbook,
        lambda: renamed(textbook, "S1 S2 KAP LAB IDT TRF HOH GOV INV EXT"),
    ),
    "factors named after their owners": (
        textbook,
        lambda: renamed(
            textbook, "S1 S2 Corporate_profits Household_labour IDT TRF HOH GOV INV EXT"
        ),
    ),
    "a row of savings and a column of investment": (
        textbook,
        lambda: [[{"INV": "Savings"}.get(r[0], r[0]), *r[1:]] for r in square(*textbook())],
    ),
    "totals in an unknown language": (
        standard,
        lambda: [[{"Total": "Jumlah"}.get(c, c) for c in row] for row in square(*standard())],
    ),
    "a subtotal as an account": (textbook, lambda: with_subtotal(*textbook())),
    "three levels": (regional, lambda: square(*regional(), lambda a: (a[0], *by_kind(a[1])))),
    "region first": (regional, lambda: square(*regional(), lambda a: "_".join(filter(None, a)))),
    "region last": (
        regional,
        lambda: square(*regional(), lambda a: ".".join(filter(None, a[::-1]))),
    ),
    "national accounts": (
        regional,
        lambda: merged(square(*regional(), lambda a: (a[0] or "National", a[1])), 2),
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_layouts_give_one_model(way, plain, tmp_path):
    example, rows = WAYS[way]
    assert_same(read(saved(tmp_path / "sam.csv", rows()))[0], plain[example])


def test_shift_jis_with_semicolons_and_decimal_commas(plain, tmp_path):
    rows = [
        [f"{c},0" if isinstance(c, int) else c for c in row] for row in renamed(textbook, JAPANESE)
    ]
    rows[0][-1] = rows[-1][0] = "合計"
    model, _ = read(saved(tmp_path / "sam.csv", rows, "cp932", delimiter=";"))
    assert_same(model, plain[textbook])
    assert model.labels["sector"] == ("米", "鉄")


def test_a_workbook_gives_its_largest_matrix(plain, tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["Notes"])
        for name, rows in sheets.items():
            list(map(book.create_sheet(name).append, rows))
        book.save(tmp_path / "sam.xlsx")
        return tmp_path / "sam.xlsx"

    small, large = square(*textbook()), described(square(*standard()))
    model, log = read(workbook(Macro=small, Micro=large))
    assert_same(model, plain[standard])
    assert "Macro" in log.dropped[0]
    with pytest.raises(scge.InputError, match="several sheets: A, B"):
        read(workbook(A=small, B=small))
    assert_same(read(workbook(A=large, B=small), 'sheet = "b"')[0], plain[textbook])


def test_unknown_accounts_are_listed_with_a_layout_to_fill_in(plain, tmp_path):
    file = saved(tmp_path / "sam.csv", renamed(textbook, "p1 p2 q1 q2 t1 t2 u v w x"))
    with pytest.raises(scge.InputError, match=r"sam\.csv: this is a social accounting") as error:
        read(file)
    draft = str(error.value).partition("\n\n")[2]
    assert tomllib.loads(draft)["accounts"]["unknown"][-4:] == ["u", "v", "w", "x"]
    with pytest.raises(scge.InputError, match="move each label from unknown"):
        read(file, draft.removeprefix("format = 1"))
    kinds = (
        'factor = "Q*"\nhousehold = "u"\ngovernment = "v"\ninvestment = "w"\nrest_of_world = "x"'
    )
    model, _ = read(file, f'region = "Utopia"\n[accounts]\n{kinds}\ntax = "t*"\ntariff = "t2"')
    assert_same(model, plain[textbook])
    assert model.labels["region"] == ("Utopia",)


@pytest.mark.parametrize(
    ("names", "guesses"),
    [
        (
            "Padi Besi Capital Labour Pajak TRF RT Pemerintah Tabungan LN",
            {
                "tax": ["Pajak"],
                "government": ["Pemerintah"],
                "investment": ["Tabungan"],
                "rest_of_world": ["LN"],
            },
        ),
        ("Padi Besi K L IDT TRF HH GOV Capital ROW", {"investment": ["Capital"]}),
        (
            "Row_crops Government K L IDT TRF HH GOV SAV ROW",
            {"activity": ["Row crops", "Government"]},
        ),
    ],
)
def test_the_draft_marks_each_guess_and_serves_as_a_layout(names, guesses, plain, tmp_path):
    file = saved(tmp_path / "sam.csv", renamed(textbook, names))
    with pytest.raises(scge.InputError, match="do not confirm") as error:
        read(file)
    draft = str(error.value).partition("\n\n")[2]
    assert tomllib.loads(draft)["accounts"] == guesses
    assert draft.count("# guess: it") == sum(map(len, guesses.values()))
    assert_same(read(file, draft.removeprefix("format = 1"))[0], plain[textbook])


@pytest.mark.parametrize(
    ("names", "doubted"),
    [
        ("A B CAP LAB Labour_levy TRF HOH GOV INV EXT", "Labour levy"),
        ("A B CAP LAB Household_rates TRF HOH GOV INV EXT", "Household rates"),
        ("A B CAP TM IDT TRF HOH GOV INV EXT", "TM"),
        ("A B CAP LAB IDT TRF HOH EXT INV GOV", "EXT"),
        ("A B CAP LAB IDT TRF HOH GOV EXT INV", "EXT"),
        ("A B CAP LAB IDT TRF INV GOV HOH EXT", "HOH"),
        ("A B CAP LAB IDT TRF ENT GOV INV EXT", "ENT"),
    ],
)
def test_a_label_that_the_payments_do_not_confirm_stops_the_import(names, doubted, tmp_path):
    with pytest.raises(scge.InputError, match=rf'"{doubted}",  # .* its payments do not fit'):
        read(saved(tmp_path / "sam.csv", renamed(textbook, names)))


def test_printed_totals_must_confirm_the_cells(plain, tmp_path):
    rows = square(*textbook())
    rows[-1][1] += 40
    file = saved(tmp_path / "sam.csv", rows)
    with pytest.raises(scge.InputError, match=r"cell B12: the total is 122, but .* to 82") as error:
        read(file, balance=True)
    draft = str(error.value).partition("\n\n")[2].removeprefix("format = 1")
    assert_same(read(file, draft)[0], plain[textbook])


@pytest.mark.parametrize("scale", [37, 0.037])
def test_the_balance_settles_a_comma_before_three_digits(scale, plain, tmp_path):
    accounts, cells = textbook()

    def written(cell):
        return f"{cell * scale:,.0f}" if scale > 1 else f"{cell * scale:.3f}".replace(".", ",")

    rows = [[c if isinstance(c, str) else written(c) for c in r] for r in square(accounts, cells)]
    model, _ = read(saved(tmp_path / "sam.csv", rows))
    assert_allclose(model.value_added, scale * plain[textbook].value_added)


@pytest.mark.parametrize(
    ("cell", "text", "layout", "message"),
    [
        ((1, 0), "PADDY", None, r"no column: row 2 \(PADDY\).*no row: column B \(RICE\)"),
        ((4, 0), "WORK", None, r"no column: row 5 \(WORK\)"),
        ((2, 2), "n/a", None, "cell C3: 'n/a' is not a number"),
        ((0, 0), "", '[accounts]\nhousehold = "HOM"', "unknown account 'hom'. Did you mean 'HOH'"),
        ((0, 0), "", '[accounts]\nhouseholds = "HOH"', "Did you mean 'household'"),
        ((0, 0), "", '[accounts]\ntax = "IDT"\ntariff = "idt"', "two kinds"),
        ((0, 0), "", 'kind = "sam"\nregions = ["East"]', "no label starts or ends with .*East"),
        ((0, 0), "", 'kind = "sam"\ntransposed = "no"', "true or false"),
    ],
)
def test_faults_are_named(cell, text, layout, message, tmp_path):
    rows = square(*textbook())
    rows[cell[0]][cell[1]] = text
    with pytest.raises(scge.InputError, match=message):
        read(saved(tmp_path / "sam.csv", rows), layout)


def test_a_layout_leaves_lines_out(plain, tmp_path):
    file = saved(tmp_path / "sam.csv", [*square(*textbook()), ["Jobs", 700, 900]])
    with pytest.raises(scge.InputError, match=r"no column: row 13 \(Jobs\)"):
        read(file)
    assert_same(read(file, '[accounts]\nignore = "jobs"')[0], plain[textbook])


def test_a_list_refuses_a_repeated_payment(tmp_path):
    rows = listed(*textbook())
    with pytest.raises(scge.InputError, match=f"line {len(rows) + 1}: .* duplicate of line 3"):
        read(saved(tmp_path / "sam.csv", [*rows, rows[2]]))


def test_sectors_named_like_institutions_leave_a_wide_table_wide(tmp_path):
    rows = [
        ["", "Land", "Government", "Final demand"],
        ["Land", 5, 11, 34],
        ["Government", 7, 3, 50],
        ["Wages", 38, 46, ""],
    ]
    assert read(saved(tmp_path / "io.csv", rows))[0].labels["sector"] == ("Land", "Government")


def test_the_command_writes_a_model_with_institutions(plain, tmp_path, capsys):
    file = saved(tmp_path / "sam.csv", square(*standard()))
    assert main(["import", str(file), "--out", str(tmp_path / "model")]) == 0
    assert "GDP" in capsys.readouterr().out
    model = scge.load(tmp_path / "model")
    assert_same(model, plain[standard])
    assert model.labels["household"] == ("hhd-r", "hhd-u")
