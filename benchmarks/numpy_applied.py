"""The applied model in NumPy, cut down to what the NAFTA study needs.

It takes every short cut that the case allows and scge-jax does not take: one factor, Cobb-Douglas
firms and households, no freight, taxes or inventories, and one σ for each sector, so that the CES
needs no power of any array of three axes.
"""

import numpy as np


class Applied:
    """Arrays are [sector, destination, origin] or [sector, region]. Calibration is not timed."""

    def __init__(self, model):
        trade, tariff = (np.array(a).transpose(2, 1, 0) for a in (model.trade, model.tariff))
        intermediate, final_demand = np.array(model.intermediate), np.array(model.final_demand)
        value_added = np.array(model.value_added)[:, 0].T
        self.exponent = 1 - np.array(model.sigma)[0][:, None]
        self.sales = trade.sum(axis=1)
        self.share = np.ascontiguousarray((trade + tariff) / (trade + tariff).sum(2, keepdims=True))
        self.old_duty = 1 + np.divide(tariff, trade, out=np.zeros(trade.shape), where=trade > 0)
        self.duty = np.ascontiguousarray(1 + np.array(model.tariff_rate).transpose(2, 1, 0))
        self.input_share = intermediate / self.sales.T[:, None, :]
        self.labor_share = value_added / self.sales
        self.income = final_demand.sum(axis=1)
        self.budget_share = final_demand.T / self.income
        self.labor = value_added.sum(axis=0) * np.array(model.endowment)[:, 0]
        self.world_income = value_added.sum()
        deficit = trade.sum(axis=(0, 2)) - self.sales.sum(axis=0)
        self.deficit = deficit * float(model.deficit_scale)
        # How much a region's labour demand falls with its wage, to scale the wage's step.
        switching = -self.exponent * (trade * (1 - self.share)).sum(axis=1)
        self.wage_step = 1 / (1 + switching.sum(axis=0) / value_added.sum(axis=0))
        self.start = np.zeros(2 * self.sales.size + len(self.income))

    def shock(self):
        """Fold the new tariffs into the weights, once for the whole solve."""
        self.weight = self.share * (self.duty / self.old_duty) ** self.exponent[:, :, None]
        self.net_weight = self.weight / self.duty

    def _split(self, unknowns):
        cells, shape = self.sales.size, self.sales.shape
        price, sales = unknowns[:cells].reshape(shape), unknowns[cells : 2 * cells].reshape(shape)
        return price, sales, unknowns[2 * cells :]

    def _source(self, log_price):
        self.power = np.exp(self.exponent * log_price)
        self.total = (self.weight @ self.power[:, :, None])[:, :, 0]
        self.log_purchase_price = np.log(self.total) / self.exponent

    def _log_cost(self, log_wage):
        inputs = (self.log_purchase_price.T[:, None, :] @ self.input_share)[:, 0].T
        return inputs + self.labor_share * log_wage

    def _demand(self, sales, wages):
        duty = 1 - (self.net_weight @ self.power[:, :, None])[:, :, 0] / self.total
        inputs = (self.input_share @ sales.T[:, :, None])[:, :, 0].T
        deficit = self.deficit * (wages.sum() / self.world_income)
        receipts = wages + deficit + np.vecdot(duty, inputs, axis=0)
        self.new_income = receipts / (1 - np.vecdot(duty, self.budget_share, axis=0))
        self.spending = inputs + self.budget_share * self.new_income
        return self.power * ((self.spending / self.total)[:, None, :] @ self.net_weight)[:, 0]

    def _labor_gap(self, sales, wages):
        hired = np.vecdot(self.labor_share, sales, axis=0)
        return np.log(wages / hired), np.log(wages.sum() / self.world_income)

    def residual(self, unknowns):
        """Return the same equations as scge-jax solves."""
        log_price, log_sales, log_wage = self._split(unknowns)
        self._source(log_price)
        sales, wages = self.sales * np.exp(log_sales), self.labor * np.exp(log_wage)
        zero_profit = log_price - self._log_cost(log_wage)
        goods_market = np.log(sales / self._demand(sales, wages))
        labor_market, numeraire = self._labor_gap(sales, wages)
        return np.concatenate([zero_profit.ravel(), goods_market.ravel(), labor_market + numeraire])

    def sweep(self, unknowns):
        """Return the step of one Gauss-Seidel pass: prices, then sales, then damped wages.

        It has the same root as `residual`, and is far better scaled for iterating on.
        """
        log_price, log_sales, log_wage = self._split(unknowns)
        self._source(log_price)
        log_cost = self._log_cost(log_wage)
        self._source(log_cost)
        sales, wages = self.sales * np.exp(log_sales), self.labor * np.exp(log_wage)
        demand = self._demand(sales, wages)
        labor_market, numeraire = self._labor_gap(demand, wages)
        steps = log_price - log_cost, np.log(sales / demand), self.wage_step * labor_market
        return np.concatenate([steps[0].ravel(), steps[1].ravel(), steps[2] + 0.3 * numeraire])

    def results(self, unknowns):
        """Return the results, at the point that was last evaluated."""
        log_price, log_sales, log_wage = self._split(unknowns)
        consumer_price = np.exp(np.vecdot(self.budget_share, self.log_purchase_price, axis=0))
        real_income = self.new_income / (self.income * consumer_price)
        share = self.weight * self.power[:, None, :] / self.total[:, :, None]
        return {
            "real_income": real_income,
            "ev": self.income * (real_income - 1),
            "cv": self.new_income - self.income * consumer_price,
            "income": self.new_income,
            "consumer_price": consumer_price,
            "price": np.exp(log_price).T,
            "purchase_price": np.exp(self.log_purchase_price).T,
            "output": np.exp(log_sales - log_price).T,
            "sales": (self.sales * np.exp(log_sales)).T,
            "factor_price": np.exp(log_wage)[:, None, None],
            "trade": (share / self.duty * self.spending[:, :, None]).transpose(2, 1, 0),
            "trade_share": share.transpose(2, 1, 0),
        }
