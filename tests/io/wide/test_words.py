import pytest

from scge_jax.io.importers.wide.words import role_of


@pytest.mark.parametrize(
    ("label", "column", "role"),
    [
        ("Government consumption expenditures and gross investment", True, "government"),
        ("Consumption and gross capital formation", True, "final_demand"),
        ("State and local government: Gross investment in structures", True, "investment"),
        ("Gross fixed capital formation (excl. changes in inventories)", True, "investment"),
        ("Nonresidential private fixed investment in structures", True, "investment"),
        ("Consumption of resident and non-resident households", True, "household"),
        ("Non-resident households", True, "exports"),
        ("Non-government consumption", True, "household"),
        ("State and local: Consumption expenditures", True, "government"),
        ("Fixed capital formation and changes in stocks", True, "investment"),
        ("Final demand less exports", True, "final_demand"),
        ("Exports less imports", True, "net_exports"),
        ("Wages before tax", False, "labor"),
        ("Wages and payroll taxes", False, None),
        ("Non-labour income", False, None),
        ("Use of imported products, cif", False, "imports"),
        ("Imports, including duties", False, "imports"),
        ("Import duties", False, "taxes"),
        ("Taxes on production and imports, less subsidies", False, "taxes"),
        ("Compensation of employees (incl. payroll taxes)", False, "labor"),
    ],
)
def test_a_label_with_the_words_of_two_roles_gets_the_one_that_it_names(label, column, role):
    assert role_of([label], column=column) == role
