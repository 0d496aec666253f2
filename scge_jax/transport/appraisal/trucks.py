"""Whether the economy's freight bill and the network's trucks describe the same traffic."""

from collections.abc import Iterator

from scge_jax.transport.appraisal.economy import BaseEconomy
from scge_jax.transport.appraisal.regions import Averages
from scge_jax.transport.assignment.assign import Assignment
from scge_jax.transport.network.caveats import Caveat
from scge_jax.transport.network.network import Network

_ABSURD = 5.0
"""An hour of a truck with its driver is worth one to four of a car."""
_MOST_LEAK = 0.2
"""The part of a toll's revenue that may appear as a gain or a loss without a warning."""
_TOPIC = "Freight bill"
_REMEDY = (
    "Check truck_share, periods_per_year, money_unit, time_unit and time_share against the "
    "model's freight."
)


class FreightBill:
    """A year's freight and traffic between the regions that have trips, in the network's money."""

    def __init__(self, base: Assignment, averages: Averages, economy: BaseEconomy) -> None:
        """Add both up. Both are 0 where the network does not give enough to compare them."""
        self.network, valuation = base.network, base.network.valuation
        self.bill = 0.0
        """The part of the model's freight that moves with generalised cost."""
        self.hours = 0.0
        """Of all trips, at their generalised cost."""
        periods = valuation.periods_per_year
        if periods and valuation.truck_share is not None and "transport_cost" in economy.names:
            trips = averages.gather(base.network.trips)
            bill = (economy.freight @ economy.coefficients.time_share)[trips > 0].sum()
            self.bill = float(bill * valuation.money_unit)
            self.hours = float((trips * averages.route_cost).sum() * valuation.hours * periods)

    def caveats(self) -> Iterator[Caveat]:
        """Compare the bill for one truck-hour with the value of time."""
        valuation = self.network.valuation
        value, source = valuation.value_of_time, "the value_of_time of"
        if value is None and valuation.toll_weight:
            value, source = 1 / (valuation.toll_weight * valuation.hours), "toll_weight's hourly"
        if not (value and valuation.truck_share and self.hours):
            return
        per_hour = self.bill / (valuation.truck_share * self.hours)
        if not 1 / _ABSURD <= per_hour / value <= _ABSURD:
            yield Caveat(
                _TOPIC,
                f"the model's freight bill implies that a truck-hour is worth {per_hour:,.6g}, "
                f"which is {per_hour / value:.3g} times {source} {value:g}. Freight's gains and "
                f"losses are {'over' if per_hour > value else 'under'}stated to match. {_REMEDY}",
            )

    def toll_caveats(self, name: str, changed: Network) -> Iterator[Caveat]:
        """Say so if a project changes tolls, and the economy does not bear what the trucks pay.

        A toll raises the bill by bill · Δg / g, and the trucks pay truck_share of its revenue.
        """
        valuation = self.network.valuation
        if not self.hours or _tolls(changed) == _tolls(self.network):
            return
        if not (weight := valuation.toll_time(True) * valuation.hours):
            return
        borne, paid = self.bill / self.hours * weight, valuation.truck_share or 0.0
        if abs(borne - paid) > _MOST_LEAK:
            yield Caveat(
                _TOPIC,
                f"it changes tolls, which should be a transfer. Trucks pay {paid:.0%} of them, but "
                f"the model's freight bill rises by about {borne:.0%} of them, so about "
                f"{abs(borne - paid):.0%} of the revenue appears as a "
                f"{'loss' if borne > paid else 'gain'} that is not real. {_REMEDY}",
                name,
            )


def _tolls(network: Network) -> object:
    if (links := network.links) is None:
        return network.toll_matrix.tobytes()
    return {name: toll for name, toll in zip(links.name, links.toll, strict=True) if toll}
