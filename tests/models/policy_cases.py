"""Three models that have all options of the policy studies between them."""

from functools import cache

import scge_jax as scge
from benchmarks.option_cases import POLICIES, benchmark
from experiments.policies import random_policies
from experiments.synthetic import random_shocks


def _joined(*options, **more):
    tables = [name for option in options for name in POLICIES[option].get("tables", ())]
    values = {key: value for option in options for key, value in POLICIES[option].items()}
    return values | more | {"tables": (*tables, *more.get("tables", ()))}


CASES = {
    "national": _joined(
        *("taxes", "CET and export demand", "make matrix", "margins", "emission cap"),
        *("incomes from abroad", "national government"),
        tables=("government_purchase_tax", "investment_tax"),
        government_adjusts="both",
        investment_adjusts="saving_rate",
        sigma_government=0.5,
        mobility={"labor": "elastic"},
        supply_elasticity=0.3,
    ),
    "by buyer": _joined(
        *("sourcing by buyer", "declared nests", "emission price", "mobility: wage_curve"),
        tables=("import_tariff", "product_tax", "input_tax", "consumption_tax", "product_margin"),
        unemployment=0.08,
        wage_curve_elasticity=0.2,
        subsistence=0.2,
        national_taxes="all",
    ),
    "swapped": _joined(
        *("exports of the composite", "tax replacement", "fixed exchange rate", "a swap"),
        tables=("export_margin",),
        closure="long-run",
        target_ratio=1.01,
        target_shift=0.001,
    ),
}


@cache
def case(name):
    model = random_policies(random_shocks(benchmark(CASES[name], 1, 3), 1, 0.05), 1, 0.05)
    return model.replace(output_tax_rate=model.array("output_tax_rate") + 0.01)


@cache
def solved(name):
    return scge.solve(case(name))
