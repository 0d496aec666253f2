"""CasADi with IPOPT, standing in for GAMS: a square system, solved as a feasibility problem.

As in a GAMS model, price indices and other sums are variables with equations of their own, which
keeps the exact Jacobian sparse. The objective is 0, so the multipliers are too, and IPOPT is handed
an empty Hessian. The results are worked out from its root by the NumPy baseline.
"""

import time
from collections.abc import Callable
from functools import partial

import casadi as ca
import numpy as np

from benchmarks import numpy_ando_meng
from benchmarks.methods import TOLERANCE, Baseline, NotSolved

NAME = "IPOPT"
_MOST_SCALAR_CELLS = 2000
"""Up to which a scalar graph (SX) repays its building. Larger models stay matrix graphs (MX)."""
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": TOLERANCE,
    "constr_viol_tol": TOLERANCE,
    "acceptable_iter": 0,
    "max_iter": 200,
    "nlp_scaling_method": "none",
    "least_square_init_duals": "no",
    "constr_mult_init_max": 0,
    "fast_step_computation": "yes",
    "mumps_pivot_order": 0,
}
_BUILT: dict[tuple, "_Program"] = {}


def _columns(array: np.ndarray) -> np.ndarray:
    """Turn [sector, region] into [region, sector], and routes into [origin, buyer of a sector]."""
    return array.reshape(-1, array.shape[-1]).T


def _spread(cells, rows: int):
    """Repeat [region, sector] down the rows of such an array."""
    return ca.repmat(ca.vec(cells).T, rows, 1)


class _Layout:
    """Moves between matrices [region, sector] and routes [origin, buyer of a sector]."""

    def __init__(self, regions: int, sectors: int):
        self.regions, self.sectors = regions, sectors
        self.by_sector = ca.sparsify(ca.DM(np.repeat(np.eye(sectors), regions, axis=1)))

    def at_origin(self, cells):
        return cells[:, np.repeat(range(self.sectors), self.regions).tolist()]

    def at_buyer(self, cells):
        return _spread(cells, self.regions)

    def over_origins(self, routes):
        return ca.reshape(ca.sum1(routes), self.regions, self.sectors)

    def over_buyers(self, routes):
        return routes @ self.by_sector.T

    def over_inputs(self, table, cells):
        """Return Σ_k table[k, region and sector] cells[region, k]."""
        return self.over_origins(table * ca.repmat(cells.T, 1, self.sectors))


def _table(array: np.ndarray) -> np.ndarray:
    """Lay [region, k, sector] out for `over_inputs`."""
    return _columns(array.transpose(2, 0, 1))


def _ando_meng_data(baseline) -> dict:
    data = {"cost": baseline.cost, "preference": baseline.preference}
    data = {name: _columns(value) for name, value in data.items() if value is not None}
    per_price = _table(baseline.per_price.swapaxes(1, 2))
    return data | {"exponent": baseline.exponent[:, :, 0].T, "per_price": per_price}


def _ando_meng_gaps(layout: _Layout, data: dict, unknowns, define: Callable):
    log_price = ca.reshape(unknowns, layout.regions, layout.sectors)
    delivered = data["cost"] + layout.at_origin(ca.exp(log_price))
    weight = data.get("preference", 1) * delivered ** layout.at_buyer(data["exponent"])
    index = define(ca.log(layout.over_origins(weight * delivered) / layout.over_origins(weight)))
    return [log_price - ca.log(layout.over_inputs(data["per_price"], ca.exp(index)))]


def _applied_data(baseline) -> dict:
    def routes(name, otherwise=0.0):
        values = (getattr(group, name, None) for group in baseline.groups)
        shaped = zip(values, baseline.groups, strict=True)
        return np.vstack([(otherwise if v is None else v) + 0 * g.share for v, g in shaped])

    data = {name: _columns(routes(name)) for name in ("share", "wedge")}
    data["exponent"] = np.vstack([g.exponent + 0 * g.share[:, :, 0] for g in baseline.groups]).T
    if baseline.hauled:
        data["haul"] = _columns(routes("haul"))
    if baseline.taxed:
        data["duty"] = _columns(routes("duty"))
    names = "sales value_added_share budget_share supply income deficit cost_fraction inventory"
    names += " log_productivity empty factor_exponent exports import_share export_exponent"
    for name in [*names.split(), "import_exponent", "log_import_price", "world_income"]:
        if (value := getattr(baseline, name, None)) is not None:
            data[name] = value.T
    if baseline.factor_share is not None:
        data["factor_share"] = _columns(baseline.factor_share)
    shares = baseline.input_share
    return data | {"inputs": _table(shares), "users": _table(shares.swapaxes(1, 2))}


def _log_index(layout: _Layout, share, log_price, power, careful: bool):
    """Return the log of a CES index for each column of `share`."""
    raised = _spread(power, share.shape[0]) * log_price
    index = ca.log(layout.over_origins(share * ca.exp(raised)))
    if careful:
        near = ca.log1p(layout.over_origins(share * ca.expm1(raised)))
        index = ca.if_else(ca.fabs(power) < 0.02, near, index)
    return index / power


def _applied_gaps(carrier: int, careful: bool, layout: _Layout, data: dict, unknowns, define):
    regions, sectors = layout.regions, layout.sectors
    cells, factors = regions * sectors, data["supply"].shape[1]
    ends = [0, cells, 2 * cells, 2 * cells + regions * factors, unknowns.numel()]
    *parts, log_exchange_rate = ca.vertsplit(unknowns, ends)
    log_price, log_sales, log_wage = (ca.reshape(part, regions, -1) for part in parts)
    price, sales = ca.exp(log_price), data["sales"] * ca.exp(log_sales)
    scale, is_open = data["income"], "exports" in data

    def in_money(value):
        return scale * define(value / scale)

    border = layout.at_origin(price) + data.get("haul", 0) * price[:, carrier]
    log_delivered = ca.log(data["wedge"] * border)
    index = define(_log_index(layout, data["share"], log_delivered, data["exponent"], careful))
    relative = layout.at_buyer(data["exponent"]) * (log_delivered - layout.at_buyer(index))
    net_share, home_share = data["share"] * ca.exp(relative) / data.get("duty", 1), 1
    if is_open:
        power, share = data["import_exponent"], data["import_share"]
        total = 1 + share * ca.expm1(power * (log_exchange_rate + data["log_import_price"] - index))
        index, home_share = define(index + ca.log(total) / power), (1 - share) / total

    costs, earned = data.get("cost_fraction", 1) * sales, data["supply"] * ca.exp(log_wage)
    value_added = data["value_added_share"] * costs
    if factors == 1:
        log_factor_index, hired = log_wage, ca.sum2(value_added)
    else:
        wages, hiring = ca.repmat(log_wage.T, 1, sectors), data["factor_share"]
        log_factor_index = layout.over_origins(hiring * wages)
        if "factor_exponent" in data:
            power = data["factor_exponent"]
            log_factor_index = _log_index(layout, hiring, wages, power, True)
            hiring *= ca.exp(_spread(power, factors) * (wages - _spread(log_factor_index, factors)))
        hired = ca.repsum(hiring * _spread(value_added, factors), 1, sectors).T
    log_cost = layout.over_inputs(data["inputs"], index) - data.get("log_productivity", 0)
    log_cost += data["value_added_share"] * log_factor_index

    level = define(ca.sum1(ca.sum2(earned)) / data["world_income"])
    stocks = data.get("inventory", 0) * ca.exp(index)
    committed = layout.over_inputs(data["users"], costs) + stocks
    receipts = ca.sum2(earned) + data["deficit"] * level + ca.sum2(sales - costs - stocks)
    if is_open:
        foreign_deficit, exchange_rate = ca.sum1(data["deficit"]), ca.exp(log_exchange_rate)
        receipts += scale / ca.sum1(scale) * foreign_deficit * (exchange_rate - level)
    if "duty" in data:
        duty = home_share * define(1 - layout.over_origins(net_share))
        receipts += ca.sum2(duty * committed)
        receipts /= 1 - ca.sum2(duty * data["budget_share"])
    spending = in_money(committed + data["budget_share"] * in_money(receipts))

    paid = net_share * layout.at_buyer(home_share * spending)
    demand = layout.over_buyers(paid)
    if "haul" in data:
        goods = price * layout.over_buyers(paid / border)
        carriage = ca.sum2(in_money(demand - goods))
        demand = goods + carriage @ ca.sparsify(ca.DM(np.eye(sectors)[[carrier]]))
    abroad = []
    if is_open:
        relative = data["export_exponent"] * (log_price - log_exchange_rate)
        exports = data["exports"] * exchange_rate * ca.exp(relative)
        imports, demand = (1 - home_share) * spending, demand + exports
        sold, bought = (ca.sum1(in_money(ca.sum2(flow))) for flow in (exports, imports))
        abroad = [ca.log((sold + foreign_deficit * exchange_rate) / bought)]
    empty = data.get("empty", 0)
    goods_market = log_sales - ca.log((demand + empty) / (data["sales"] + empty))
    return [log_price - log_cost, goods_market, ca.log(earned / hired * level), *abroad]


class _Clock(ca.Callback):
    """Stops IPOPT after the first iteration that ends past the deadline."""

    def __init__(self):
        super().__init__()
        self.deadline = np.inf
        self.construct("clock", {})

    def get_n_in(self):
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, _):
        return ca.Sparsity(0, 0)

    def eval(self, _):
        return [float(time.perf_counter() > self.deadline)]


class _Program:
    """The equations of one shape, with every number as a parameter."""

    def __init__(self, gaps: Callable, layout: _Layout, shapes: dict, size: int):
        data = {name: ca.MX.sym(name, *shape) for name, shape in shapes.items()}
        parameters, unknowns = ca.vvcat(list(data.values())), ca.MX.sym("unknowns", size)
        variables, definitions, values = [unknowns], [], [unknowns]

        def define(value):
            variables.append(ca.MX.sym("defined", *value.shape))
            definitions.append(variables[-1] - value)
            return variables[-1]

        def note(value):
            values.append(value)
            return value

        equations = ca.vvcat(gaps(layout, data, unknowns, define) + definitions)
        gaps(layout, data, unknowns, note)
        self.lifted = ca.Function("lifted", [unknowns, parameters], [ca.vvcat(values)])
        problem = {"x": ca.vvcat(variables), "p": parameters, "f": 0, "g": equations}
        count = equations.numel()
        inputs = [ca.MX.sym("input", n) for n in (count, parameters.numel(), 1, count)]
        options = {
            "hess_lag": ca.Function("no_hessian", inputs, [ca.MX(count, count)]),
            "expand": layout.regions**2 * layout.sectors <= _MOST_SCALAR_CELLS,
            "ipopt": _OPTIONS,
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        self.clock = _Clock()
        self.solver = ca.nlpsol(
            "ipopt", "ipopt", problem, options | {"iteration_callback": self.clock}
        )


def solver(baseline: Baseline) -> Callable[[float], dict]:
    """Return a function from a deadline to the results. A shape is built only the first time."""
    if isinstance(baseline, numpy_ando_meng.AndoMeng):
        data, gaps, constants = _ando_meng_data(baseline), _ando_meng_gaps, ()
    else:
        careful = any(getattr(group, "near_one", False) for group in baseline.groups)
        data, constants = _applied_data(baseline), (baseline.carrier, careful)
        gaps = partial(_applied_gaps, *constants)
    shapes, size = {name: value.shape for name, value in data.items()}, baseline.start.size
    key = (*shapes.items(), size, *constants)
    if key not in _BUILT:
        _BUILT[key] = _Program(gaps, _Layout(*shapes["exponent"]), shapes, size)
    program = _BUILT[key]
    parameters = ca.DM(np.concatenate([value.ravel("F") for value in data.values()]))
    start = program.lifted(baseline.start, parameters)

    def solve(deadline: float = np.inf) -> dict:
        program.clock.deadline = deadline
        found = program.solver(x0=start, p=parameters, lbg=0, ubg=0)
        if not abs(found["g"].full()).max() <= TOLERANCE or not program.solver.stats()["success"]:
            raise NotSolved("too slow" if time.perf_counter() > deadline else "fails")
        root = found["x"].full()[:size, 0]
        baseline.shock()
        baseline.residual(root)
        return baseline.finish(root)

    return solve
