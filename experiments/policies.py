"""Seeded random taxes, margins and structure, added to a balanced table so that it stays so."""

import numpy as np

import scge_jax as scge

_FINAL_TAXES = {
    "consumption_tax": "household_demand",
    "government_purchase_tax": "government_demand",
    "investment_tax": "investment_demand",
}
_LEVELS = (
    "import_tariff",
    "export_tax",
    "product_tax",
    "output_tax",
    "factor_use_tax",
    "input_tax",
)
_RATIOS = (
    *("export_price", "factor_productivity", "margin_cost", "foreign_transfer_scale"),
    *("government_shift", "investment_shift"),
)
_ELASTICITIES = (
    *("sigma_transformation", "sigma_make", "sigma_margin", "sigma_nest", "sigma_bundle"),
    *("sigma_government", "sigma_investment"),
)


def with_tables(table: dict, seed: int, *names: str) -> dict:
    """Add these tables to those of `random_table`. The last two sectors supply any margins.

    What buyers pay on top goes into final demand, and what sectors earn into their value added.
    """
    random, table = np.random.default_rng([seed, 4]), dict(table)
    regions, sectors = table["final_demand"].shape
    home = np.eye(regions)[:, :, None]

    def part(values: np.ndarray, most: float = 0.2) -> np.ndarray:
        return random.uniform(0.02, most, values.shape) * values

    def earn(amounts: np.ndarray) -> None:
        paid = table["value_added"]
        table["value_added"] = paid * (1 + amounts / paid.sum(axis=1))[:, None]

    def pay(amounts: np.ndarray) -> None:
        table["final_demand"] = table["final_demand"] + amounts

    if "composite_exports" in names:
        table["composite_exports"] = table.pop("exports")
        table["trade"] = table["trade"] + home * table["composite_exports"]
    exports = table.get("exports", table.get("composite_exports"))
    flows = {
        "route_margin": table["trade"],
        "import_margin": table.get("imports"),
        "export_margin": exports,
        "product_margin": table["final_demand"],
    }
    for name in filter(names.__contains__, flows):
        table[name] = margins = part(np.stack([flows[name]] * 2, axis=-1), 0.06)
        table["margins"] = [f"S{sectors - 1}", f"S{sectors}"]
        earned = margins.reshape(regions, -1, 2).sum(axis=1)
        earn(np.pad(earned, [(0, 0), (sectors - 2, 0)]))
        pay((name != "export_margin") * margins.reshape(-1, regions, sectors, 2).sum(axis=(0, 3)))
    if "make" in names:
        table["make"] = made = part(
            table["value_added"][:, :1].swapaxes(1, 2) * np.ones(sectors), 0.1
        )
        earn(made.sum(axis=1) - made.sum(axis=2))
    for name, base in (("import_tariff", "imports"), ("product_tax", "final_demand")):
        if name in names:
            pay(table.setdefault(name, part(table[base])))
    if "export_tax" in names:
        table["export_tax"] = part(exports)
    if "factor_use_tax" in names:
        table["factor_use_tax"] = part(table["value_added"])
        table["value_added"] = table["value_added"] - table["factor_use_tax"]
    if "input_trade" in names:
        table |= _by_buyer(table, random)
    if "input_tax" in names:
        table["input_tax"] = part(table["intermediate"], 0.1)
        table["intermediate"] = table["intermediate"] + table["input_tax"]
        earn(-table["input_tax"].sum(axis=1))
    return table


def _by_buyer(table: dict, random: np.random.Generator) -> dict:
    """Tilt each sector's origins, so that what it pays for all of them stays the same."""
    delivered = table["trade"] + table.get("freight", 0) + table["tariff"]
    delivered += table["route_margin"].sum(axis=3) if "route_margin" in table else 0
    uses = table["intermediate"].sum(axis=2) + table["final_demand"] + table["inventory"]
    usual = table["intermediate"] / (uses + table.get("composite_exports", 0))[..., None]
    tilt = random.uniform(-0.2, 0.2, (len(delivered), *usual.shape))
    tilt -= np.sum(tilt * delivered[..., None], axis=0) / delivered.sum(axis=0)[..., None]
    found = {"input_trade": table["trade"][..., None] * usual * (1 + tilt)}
    if "imports" in table:
        found["input_imports"] = table["imports"][..., None] * usual
    return found


def with_incomes(model: scge.Applied, seed: int, *names: str) -> scge.Applied:
    """Add taxes on final purchases, receipts from abroad and retained earnings."""
    random, values = np.random.default_rng([seed, 5]), {}
    final, earned = model.array("final_demand"), model.array("value_added").sum(axis=2)
    for tax in filter(names.__contains__, _FINAL_TAXES):
        rate, buyer = random.uniform(0.02, 0.2, final.shape), _FINAL_TAXES[tax]
        bought = model.array(buyer if model.is_given(buyer) else "final_demand")
        values[tax] = rate * (bought.sum(axis=1) if bought.ndim == 3 else bought)
        if model.is_given(buyer):
            values[buyer] = bought * (1 + (rate[:, None] if bought.ndim == 3 else rate))
        values["final_demand"] = final = final + values[tax]
    sizes = {
        "foreign_income": earned,
        "retained_earnings": earned,
        "foreign_transfer": model.array("transfer"),
        "foreign_grant": earned.sum(axis=1),
        "cpi_weight": final,
        "revenue_share": earned.sum(axis=1),
    }
    for name in filter(names.__contains__, sizes):
        values[name] = random.uniform(0.01, 0.06, sizes[name].shape) * sizes[name]
    if values.keys() & {"foreign_income", "retained_earnings"}:
        shared = earned - model.array("factor_tax")
        left = shared + values.get("foreign_income", 0) - values.get("retained_earnings", 0)
        values["household_income"] = model.array("household_income") * (left / shared)[:, None]
    return model.replace(**values)


def random_policies(model: scge.Applied, seed: int, size: float = 0.2) -> scge.Applied:
    """Draw the rate of every tax that the model has, and its further shocks and elasticities."""
    random, values = np.random.default_rng([seed, 6]), {}
    taxes = filter(model.is_given, (*_LEVELS, *_FINAL_TAXES))
    for tax in (name for name in taxes if not model.cannot_change(f"{name}_rate")):
        rate = model.array(f"{tax}_rate")
        values[f"{tax}_rate"] = rate + random.normal(0, size / 5, rate.shape)
    for name in (name for name in _RATIOS if not model.cannot_change(name)):
        values[name] = random.lognormal(0, size / 2, model.array(name).shape)
    for name in filter(model.is_given, _ELASTICITIES):
        values[name] = model.array(name) * random.uniform(0.5, 1.5, model.array(name).shape)
    if not model.cannot_change("emission_price"):
        values["emission_price"] = random.uniform(0, size, model.array("emission_price").shape)
    if not model.cannot_change("capital_inflow"):
        values["capital_inflow"] = random.normal(0, size / 20)
    return model.replace(**values)
