"""The applied model in NumPy, for Cobb-Douglas firms and households and the default closure.

It covers freight, tariffs, output taxes, inventories, several factors and an Armington rest of the
world. What a table does not use costs nothing, and only sectors that pay freight, or whose σ
differs by buyer, take a power of each route.
"""

import numpy as np

from benchmarks.arithmetic import part
from benchmarks.methods import Baseline, Form
from benchmarks.numpy_sourcing import Direct, Hauled, careful_index, exponent, is_near_one


class Applied(Baseline):
    """Arrays are [sector or factor, region]. Calibration is not timed.

    With `general`, no short cut depends on a value, so all models of one shape run the same code.
    """

    FORMS = (
        *(Form("full_pass", stride) for stride in (1.0, 0.5, 1.5)),
        *(Form("short_pass", stride) for stride in (1.0, 1.5)),
    )
    """Every method does better on a pass than on `residual`, which has the same root."""

    def __init__(self, model, general=False):
        def cells(name):
            return np.ascontiguousarray(np.asarray(model.array(name), dtype=float).T)

        trade, freight, tariff = map(cells, ("trade", "freight", "tariff"))
        imports, exports, sigma = map(cells, ("imports", "exports", "sigma"))
        self.carrier = model.labels.position("sector", model.transport_sector or 0)
        self.sales = trade.sum(axis=1) + exports
        self.sales[self.carrier] += freight.sum(axis=(0, 1))
        at_home = (trade + freight + tariff).sum(axis=2)
        spending = at_home + imports
        self._calibrate_routes(cells, general)

        intermediate, value_added = np.asarray(model.array("intermediate")), cells("value_added")
        costs = intermediate.sum(axis=1).T + value_added.sum(axis=1)
        final_demand = np.maximum(cells("final_demand"), 0)
        inventory = spending - intermediate.sum(axis=2).T - final_demand
        self.input_share = part(intermediate, costs.T[:, None, :])
        self.value_added_share = part(value_added.sum(axis=1), costs)
        self.income = final_demand.sum(axis=0)
        self.budget_share = final_demand / self.income
        self.deficit = (spending - self.sales - tariff.sum(axis=2)).sum(axis=0)
        self.deficit = self.deficit * float(model.deficit_scale)

        def unless_plain(values, plain, scale=1.0):
            return values if general or np.any(abs(values - plain) > 1e-13 * scale) else None

        self.cost_fraction = unless_plain(np.where(costs > 0, part(costs, self.sales), 1.0), 1)
        self.inventory = unless_plain(inventory, 0, spending)
        self.log_productivity = unless_plain(np.log(cells("productivity")) * (self.sales > 0), 0)
        self.empty = unless_plain(1.0 * (self.sales == 0), 0)
        self.log_sales = np.log(self.sales + (self.sales == 0))

        owned = value_added.sum(axis=0)
        self.supply, self.world_income = owned * cells("endowment"), np.asarray(owned.sum())
        self.factor_share = self.factor_exponent = None
        if len(owned) > 1:
            share = part(value_added, value_added.sum(axis=1, keepdims=True)).swapaxes(1, 2)
            self.factor_share = np.where(share.any(axis=2, keepdims=True), share, 1 / len(owned))
            if unless_plain(cells("sigma_factor"), 1) is not None:
                self.factor_exponent = exponent(cells("sigma_factor"))

        # How fast each market's gap falls with its price, to scale that price's step.
        switching = ((sigma - 1)[:, :, None] * trade * (1 - part(trade, spending[:, :, None]))).sum(
            1
        )
        self.exports, slopes = None, []
        if imports.any() or exports.any():
            self.exports, self.import_share = (
                exports * cells("export_demand"),
                part(imports, spending),
            )
            self.export_exponent = 1 - cells("sigma_export")
            self.import_exponent = 1 - cells("sigma_import")
            self.log_import_price = np.log(cells("import_price"))
            self.foreign_deficit = np.asarray(self.deficit.sum())
            switching -= self.export_exponent * exports
            moved = self.export_exponent * exports
            moved += self.import_exponent * imports * (1 - self.import_share)
            slopes = [1 - moved.sum() / imports.sum()]
        slope = np.maximum(1 + switching.sum(axis=0) / owned.sum(axis=0), 1)
        if len(owned) > 1:
            slope = np.maximum(slope, cells("sigma_factor").max(axis=0))
        self.slope = np.concatenate([np.tile(slope, len(owned)), slopes])
        self.start = np.zeros(2 * self.sales.size + self.slope.size)

    def _calibrate_routes(self, cells, general):
        trade, freight, tariff, sigma = map(cells, ("trade", "freight", "tariff", "sigma"))
        border, duty, iceberg = trade + freight, 1 + cells("tariff_rate"), cells("iceberg")
        share = part(border + tariff, (border + tariff).sum(axis=2, keepdims=True))
        share += ~share.any(axis=2, keepdims=True) * np.eye(share.shape[1])
        wedge = np.where(trade > 0, iceberg * duty * part(trade, border + tariff), 1.0)
        haul = part(freight * cells("transport_cost"), trade * iceberg)
        self.taxed = general or bool(np.any(duty != 1))
        near_one = general or is_near_one(sigma)
        hauled = haul.any(axis=(1, 2)) | (np.ptp(sigma, axis=1) > 0) | near_one
        self.hauled = int(np.flatnonzero(hauled).max(initial=-1)) + 1

        def of(sectors):
            return (
                share[sectors],
                wedge[sectors],
                duty[sectors] if self.taxed else None,
                sigma[sectors],
            )

        first, rest = slice(self.hauled), slice(self.hauled, None)
        self.groups = [Hauled(*of(first), haul[first], near_one)] if self.hauled else []
        self.groups += [Direct(*of(rest))] if self.hauled < len(share) else []

    def shock(self):
        for group in self.groups:
            group.shock()

    def reach(self, stride):
        return self.xp.concatenate([np.ones(2 * self.sales.size), stride / self.slope])

    def _by_group(self, values):
        if len(self.groups) == 1:
            return [(self.groups[0], values)]
        return zip(self.groups, (values[: self.hauled], values[self.hauled :]), strict=True)

    def _joined(self, parts):
        return parts[0] if len(parts) == 1 else self.xp.concatenate(parts)

    def split(self, unknowns):
        """Return the log ratios of prices, sales, factor prices and any exchange rate."""
        cells, shape = self.sales.size, self.sales.shape
        price, sales = unknowns[:cells].reshape(shape), unknowns[cells : 2 * cells].reshape(shape)
        end = 2 * cells + self.supply.size
        return price, sales, unknowns[2 * cells : end].reshape(self.supply.shape), unknowns[end:]

    def _source(self, log_price, log_exchange_rate):
        xp, carrier = self.xp, log_price[self.carrier]
        index = self._joined([g.choose(own, carrier) for g, own in self._by_group(log_price)])
        if self.exports is not None:
            relative = log_exchange_rate + self.log_import_price - index
            total = 1 + self.import_share * xp.expm1(self.import_exponent * relative)
            index = index + xp.log(total) / self.import_exponent
            self.home_share = (1 - self.import_share) / total
        self.log_purchase_price = index

    def _hire(self, log_wage):
        xp, self.hiring = self.xp, self.factor_share
        if self.factor_share is None:
            self.log_value_added_price = log_wage
        elif self.factor_exponent is None:
            self.log_value_added_price = xp.vecdot(self.factor_share, log_wage.T)
        else:
            power = self.factor_exponent
            weight = self.factor_share * xp.exp(power[:, :, None] * log_wage.T)
            total = xp.total(weight)
            self.hiring = weight / total[:, :, None]
            self.log_value_added_price = careful_index(
                xp, self.factor_share, log_wage.T, power, total
            )

    def _log_cost(self):
        cost = self.xp.over_buyers(self.input_share, self.log_purchase_price.T).T
        cost = cost + self.value_added_share * self.log_value_added_price
        return cost if self.log_productivity is None else cost - self.log_productivity

    def _costs(self, sales):
        return sales if self.cost_fraction is None else self.cost_fraction * sales

    def _demand(self, log_price, sales, earned, log_exchange_rate):
        xp, costs = self.xp, self._costs(sales)
        committed = xp.over_origins(self.input_share, costs.T).T
        self.level = earned.sum() / self.world_income
        receipts = earned.sum(axis=0) + self.deficit * self.level
        if self.cost_fraction is not None:
            receipts += (sales - costs).sum(axis=0)
        if self.inventory is not None:
            stocks = self.inventory * xp.exp(self.log_purchase_price)
            committed, receipts = committed + stocks, receipts - stocks.sum(axis=0)
        if self.exports is not None:
            revalued = self.foreign_deficit * (xp.exp(log_exchange_rate) - self.level)
            receipts += self.income * (revalued / self.income.sum())
        if self.taxed:
            duty = self._joined([group.duty_fraction() for group in self.groups])
            duty = duty if self.exports is None else duty * self.home_share
            receipts += xp.vecdot(duty, committed, axis=0)
            receipts /= 1 - xp.vecdot(duty, self.budget_share, axis=0)
        self.new_income = receipts
        self.spending = self.home_spending = committed + self.budget_share * receipts
        if self.exports is not None:
            self.home_spending = self.home_share * self.spending
        sold = [group.receipts(own) for group, own in self._by_group(self.home_spending)]
        demand = self._joined([goods for goods, _ in sold])
        if self.hauled:
            demand += (np.arange(len(demand)) == self.carrier)[:, None] * sold[0][1]
        if self.exports is not None:
            abroad = log_exchange_rate + self.export_exponent * (log_price - log_exchange_rate)
            self.new_exports = self.exports * xp.exp(abroad)
            demand += self.new_exports
        return demand

    def _gaps(self, zero_profit, log_sales, demand, hirers, earned, log_exchange_rate):
        xp, costs = self.xp, self._costs(hirers)
        log_demand = xp.log(demand if self.empty is None else demand + self.empty)
        if self.hiring is None:
            hired = xp.vecdot(self.value_added_share, costs, axis=0)
        else:
            hired = xp.vecdot(self.hiring, (self.value_added_share * costs)[:, :, None], axis=0).T
        factor_market = xp.log(earned / hired) + xp.log(self.level)
        gaps = [zero_profit, log_sales + self.log_sales - log_demand, factor_market]
        if self.exports is not None:
            paid = self.new_exports.sum() + self.foreign_deficit * xp.exp(log_exchange_rate)
            gaps.append(xp.log(paid / (self.spending - self.home_spending).sum()))
        return xp.concatenate([gap.ravel() for gap in gaps])

    def _evaluate(self, unknowns, new_prices, new_sales):
        log_price, log_sales, log_wage, log_exchange_rate = self.split(unknowns)
        self._hire(log_wage)
        self._source(log_price, log_exchange_rate)
        log_cost = self._log_cost()
        if new_prices:
            self._source(log_cost, log_exchange_rate)
        sales, earned = self.sales * self.xp.exp(log_sales), self.supply * self.xp.exp(log_wage)
        demand = self._demand(
            log_cost if new_prices else log_price, sales, earned, log_exchange_rate
        )
        hirers = demand if new_sales else sales
        return self._gaps(
            log_price - log_cost, log_sales, demand, hirers, earned, log_exchange_rate
        )

    def residual(self, unknowns):
        """Return the same equations as scge-jax solves."""
        return self._evaluate(unknowns, new_prices=False, new_sales=False)

    def short_pass(self, unknowns):
        """Return the gaps of a pass that sources once: demand is at the old prices."""
        return self._evaluate(unknowns, new_prices=False, new_sales=True)

    def full_pass(self, unknowns):
        """Return the gaps of one Gauss-Seidel pass: prices, then sales, then factor prices."""
        return self._evaluate(unknowns, new_prices=True, new_sales=True)

    def finish(self, unknowns):
        """Return the results, at the point that was last evaluated."""
        xp, (log_price, log_sales, log_wage, log_exchange_rate) = self.xp, self.split(unknowns)
        consumer_price = xp.exp(xp.vecdot(self.budget_share, self.log_purchase_price, axis=0))
        real_income = self.new_income / (self.income * consumer_price)
        shares = [group.shares() for group in self.groups]
        share, goods_share = (self._joined(parts) for parts in zip(*shares, strict=True))
        found = {}
        if self.exports is not None:
            share = share * self.home_share[:, :, None]
            found["imports"] = (self.spending - self.home_spending).T
            found |= {"exports": self.new_exports.T, "exchange_rate": xp.exp(log_exchange_rate[0])}
        return found | {
            "real_income": real_income,
            "ev": self.income * (real_income - 1),
            "cv": self.new_income - self.income * consumer_price,
            "income": self.new_income,
            "consumer_price": consumer_price,
            "price": xp.exp(log_price).T,
            "purchase_price": xp.exp(self.log_purchase_price).T,
            "output": xp.exp(log_sales - log_price).T,
            "sales": (self.sales * xp.exp(log_sales)).T,
            "factor_price": xp.exp(log_wage).T[:, :, None] * np.ones(len(self.sales)),
            "trade": (goods_share * self.home_spending[:, :, None]).T,
            "trade_share": share.T,
        }
