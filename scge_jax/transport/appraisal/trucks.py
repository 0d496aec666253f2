"""Whether the economy's freight bill and the network's trucks describe the same traffic."""

from collections.abc import Iterator

from scge_jax.errors import note
from scge_jax.transport.appraisal.economy import BaseEconomy
from scge_jax.transport.appraisal.regions import Averages
from scge_jax.transport.assignment.assign import Assignment
from scge_jax.transport.network.caveats import Caveat
from scge_jax.transport.network.network import Network

ABSURD = 5.0
"""An hour of a truck with its driver is worth one to four of a car."""
_MOST_LEAK = 0.2
"""The part of a toll's revenue that may appear as a gain or a loss before it is reconciled."""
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
            bill = economy.freight_bill[trips > 0].sum()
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
        if not 1 / ABSURD <= per_hour / value <= ABSURD:
            yield Caveat(
                _TOPIC,
                f"the model's freight bill implies that a truck-hour is worth {per_hour:,.6g}, "
                f"which is {per_hour / value:.3g} times {source} {value:g}. Freight's gains and "
                f"losses are {'over' if per_hour > value else 'under'}stated to match. {_REMEDY}",
            )

    def _borne(self) -> float:
        """Return the part of a toll's revenue by which the bill would rise, as bill · Δg / g."""
        valuation = self.network.valuation
        return self.bill / self.hours * valuation.toll_time(True) * valuation.hours

    def misstates_tolls(self, changed: Network) -> bool:
        """Say whether a project changes tolls, and the bill would not bear what the trucks pay."""
        if not self.hours or _tolls(changed) == _tolls(self.network):
            return False
        valuation = self.network.valuation
        leak = abs(self._borne() - (valuation.truck_share or 0.0))
        return bool(self.bill and valuation.toll_time(True) and leak > _MOST_LEAK)

    def note_tolls(self, name: str, changed: Network) -> None:
        """Say so where freight is charged the trucks' tolls, and not a part of its bill."""
        if self.misstates_tolls(changed):
            note(
                f"{name}: trucks pay {self.network.valuation.truck_share:.0%} of the tolls, but "
                f"the model's freight bill would rise by about {self._borne():.0%} of them. So "
                f"freight is charged what the trucks pay, and a toll stays a transfer. {_REMEDY}"
            )


def _tolls(network: Network) -> object:
    if (links := network.links) is None:
        return network.toll_matrix.tobytes()
    return {name: toll for name, toll in zip(links.name, links.toll, strict=True) if toll}
