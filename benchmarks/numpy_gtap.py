"""The GTAP model in NumPy, written apart from the package and only for a change in tariffs.

It takes every short cut that the invented database allows: each activity makes one commodity,
inputs are Leontief, and the government and transport are Cobb-Douglas. It closes the accounts with
the regional household's income from factors and taxes, where the package has the balance of
payments.
"""

import numpy as np

import scge_jax as scge
from benchmarks.arithmetic import part
from benchmarks.methods import Baseline, Form


class Gtap(Baseline):
    """Routes are [sector, destination, origin], and purchases [region, sector, buyer]."""

    FORMS = tuple(Form("residual", stride) for stride in (1.0, 2.0, 0.5))

    def __init__(self, model: scge.Gtap) -> None:
        table = model.array
        assert all(map(model.is_default, ("esbt", "esbc", "esbg", "esbs")))

        def purchases(pattern):
            firms, *final = (table(pattern.replace("?", buyer)) for buyer in "fpgi")
            return np.dstack([firms.swapaxes(1, 2), *final])

        def routes(name):
            return np.ascontiguousarray(table(name).T)

        self.home, self.foreign = purchases("vd?b"), purchases("vm?b")
        paid = purchases("vd?p") + purchases("vm?p")
        self.home_share, self.spent = purchases("vd?p") / paid, paid.sum(axis=1)
        self.foreign_share, self.basket = 1 - self.home_share, paid / self.spent[:, None]
        self.output, self.sales = table("makb").sum(axis=1), table("maks").sum(axis=2)
        self.exports, self.fob, self.cif = map(routes, ("vxsb", "vfob", "vcif"))
        self.freight, self.imports = routes("vtwr"), routes("vmsb")
        self.goods_share, self.margin_share = self.fob / self.cif, self.freight / self.cif
        self.origin_share = self.imports / self.imports.sum(axis=2, keepdims=True)
        self.pool, self.power = table("vst"), routes("tms")
        self.margins = model.labels.positions("sector", model.labels["margin"])
        self.esbd, self.esbm, self.esbv = table("esbd"), routes("esbm"), table("esbv")
        self.hired, self.owned = table("evfp"), table("evos")
        self.factor_share = self.hired / self.hired.sum(axis=2, keepdims=True)
        self.owner_share = self.owned / self.owned.sum(axis=1, keepdims=True)
        self.earned, self.added = table("evfb").ravel(), self.hired.sum(axis=2) / self.sales
        kinds = np.array([model.mobility.get(name) for name in model.labels["factor"]])
        self.omega = np.where(kinds == "sluggish", -table("etre"), 0.0)[:, None]
        self.give = np.isin(kinds, ("sluggish", "fixed")) / (self.esbv[..., None] + self.omega)
        self.subp, self.incp, self.rflx = table("subp"), table("incp"), table("rflx")
        self.save, self.vdep, self.vkb = table("save"), table("vdep"), table("vkb")
        self.capital, self.rdlt = model.labels.position("factor", "capital"), model.rdlt
        self.income = self.spent[:, -3] + self.spent[:, -2] + self.save
        self.cost_elasticity = np.vecdot(self.basket[..., -3], self.incp)
        regions, cells = len(self.save), self.output.size
        self.ends = np.cumsum([cells] * 3 + [self.owned[:, 0].size] + [regions] * 3)
        self.start = np.zeros(self.ends[-1] + 1)
        self.work = np.empty(self.cif.shape)

        # An output answers its price through trade, and a price its output through fixed factors.
        sigma, foreign = self.esbd[..., None], self.home * self.foreign_share
        lost = (self.exports * self.esbm[..., None] * (1 - self.origin_share)).sum(axis=1).T
        self.demand_slope = ((sigma * foreign).sum(axis=2) + lost) / self.output
        scarcity = np.vecdot(self.factor_share, self.give)
        self.own_slope = 1 - self.esbv * scarcity
        self.supply_slope = self.added * scarcity / self.own_slope

    def shock(self) -> None:
        """Fold the tariffs into the shares."""
        self.weight = self.origin_share * self.power ** (1 - self.esbm[..., None])
        self.to_volume = part(self.weight, self.origin_share * self.power)

    def reach(self, stride: float) -> np.ndarray:
        """Scale each gap by about the inverse of its slope in its own unknown."""
        stiff, regions = 1 / (1 + self.demand_slope * self.supply_slope), np.ones(len(self.save))
        stiffness = self.rflx * self.spent[:, -1] / (self.vkb + self.spent[:, -1] - self.vdep)
        steps = [stiff, stiff, stiff / self.own_slope, np.full(self.owned[:, 0].size, stride / 4)]
        steps += [regions, regions, 0.5 / stiffness if self.rdlt else regions, np.ones(1)]
        return np.concatenate([step.ravel() for step in steps])

    def flows(self, unknowns):
        """Return the gaps, and the results."""
        *cells, mean, spending, utility, investment, (bank,) = np.split(unknowns, self.ends)
        log_price, log_output, log_added = (each.reshape(self.output.shape) for each in cells)
        price, output, mean = (
            np.exp(log_price),
            np.exp(log_output),
            mean.reshape(len(utility), 1, -1),
        )
        pool = self.pool / self.pool.sum(axis=0)
        shipping = np.exp(np.vecdot(pool, log_price[:, self.margins], axis=0))
        cif = np.tensordot(shipping, self.margin_share, 1)
        cif += np.multiply(self.goods_share, price.T[:, None], out=self.work)
        volume = np.log(cif)
        np.exp(np.multiply(volume, -self.esbm[..., None], out=volume), out=volume)
        index = np.vecdot(self.weight, np.multiply(volume, cif, out=self.work))
        import_price = (index ** (1 / (1 - self.esbm))).T

        rho = 1 - self.esbd
        tilts = (price**rho)[..., None], (import_price**rho)[..., None]
        total = self.home_share * tilts[0] + self.foreign_share * tilts[1]
        log_paid = np.log(total) / rho[..., None]
        paid = np.exp(log_paid)
        cost = np.einsum("rcb,rcb->rb", self.basket, paid)

        sigma = self.esbv[..., None]
        wanted = (log_output + self.esbv * log_added)[..., None]
        wage = mean + (wanted - sigma * mean) * self.give
        bill = np.exp(wanted + (1 - sigma) * wage)
        added = np.log(np.vecdot(self.factor_share, np.exp((1 - sigma) * wage))) / (1 - self.esbv)
        unit_cost = self.added * np.exp(log_added) + (1 - self.added) * cost[:, :-3]

        level = self.incp * utility[:, None] + log_paid[..., -3] - spending[:, None]
        share = self.basket[..., -3] * np.exp(self.subp * level)
        identity = ((share - self.basket[..., -3]) / self.subp).sum(axis=1)
        share /= share.sum(axis=1, keepdims=True)
        private, pinv, qinv = np.exp(spending), cost[:, -1], np.exp(investment)
        public = private * np.vecdot(share, self.incp) / self.cost_elasticity
        quantity = np.empty(paid.shape)
        quantity[..., :-3], quantity[..., -1] = output[:, None], qinv[:, None]
        quantity[..., -3] = share / self.basket[..., -3] * private[:, None] / paid[..., -3]
        quantity[..., -2] = public[:, None] / paid[..., -2]
        quantity *= np.divide(paid, total, out=total)
        home = np.vecdot(self.home, quantity) * tilts[0][..., 0] / price
        foreign = np.vecdot(self.foreign, quantity) * tilts[1][..., 0] / import_price

        qms = foreign / self.imports.sum(axis=2).T
        volume *= self.to_volume
        volume *= ((qms * import_price).T / index)[..., None]
        demand = home + np.einsum("cdo,cdo->oc", self.exports, volume)
        services = pool * shipping * np.tensordot(self.freight, volume, 3)
        demand[:, self.margins] += services / price[:, self.margins]

        # Taxes on purchases are what buyers pay, less the same at basic prices.
        gross, basic = self.spent[:, -1] * qinv * pinv, home * price + foreign * import_price
        final = self.spent[:, -3] * private + self.spent[:, -2] * public + gross
        inputs = self.spent[:, :-3] * output * cost[:, :-3]
        taxes = (inputs - basic + (self.output - self.sales) * price * output).sum(axis=1) + final
        taxes += np.vecdot(np.einsum("cdo,cdo->oc", self.fob - self.exports, volume), price)
        taxes += np.vecdot(foreign, import_price) - np.einsum(
            "cdo,cdo,cdo->d", self.cif, cif, volume
        )
        income = np.einsum("raf,raf->r", self.hired, bill) - self.vdep * pinv + taxes
        uses = final - gross + self.save * public

        capital = self.owned[..., self.capital].sum(axis=1)
        net, net_before = self.spent[:, -1] * qinv - self.vdep, self.spent[:, -1] - self.vdep
        if self.rdlt:
            rate = (capital * np.exp(mean[:, 0, self.capital]) / pinv - self.vdep) / (
                capital - self.vdep
            )
            allocation = (
                bank + self.rflx * np.log((self.vkb + net) / (self.vkb + net_before)) - np.log(rate)
            )
            balance = np.log(self.save @ public / (net @ pinv))
        else:
            allocation = (net - net_before * np.exp(bank)) / self.spent[:, -1]
            balance = np.log(net @ pinv / (self.save @ public))
        numeraire = self.earned @ wage.ravel() / self.earned.sum()
        gaps = (
            log_price - np.log(unit_cost),
            np.log(output * self.output / demand),
            log_added - added,
            mean[:, 0] - np.log(np.einsum("raf,raf->rf", self.owner_share, bill)),
            np.log(uses / income) + numeraire,
            identity,
            allocation,
            [balance],
        )
        found = {"qo": output, "qxs": volume.T, "qms": qms, "qinv": qinv, "up": np.exp(utility)}
        return np.concatenate([np.ravel(gap) for gap in gaps]), found

    def residual(self, unknowns):
        """Return the gaps."""
        return self.flows(unknowns)[0]

    def finish(self, unknowns):
        """Return a few quantities. They do not depend on the numeraire, which has fixed weights."""
        return self.flows(unknowns)[1]
