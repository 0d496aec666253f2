"""The currency, unit and price year of an analysis, and conversions into them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from scge_jax.errors import InputError, unknown
from scge_jax.transport.cost_benefit.entries import calendar_year, is_table, spans, words
from scge_jax.transport.network.valuation import amount

KEYS = ("currency", "unit", "price_year")
"""With which an entry says that its money is not that of the analysis."""
_UNITS = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}


class Money(NamedTuple):
    """Results are in `unit`s of the `currency`, at the prices of `price_year`."""

    currency: str
    unit: float
    price_year: int
    price_index: Any
    exchange_rates: dict[str, float]

    @classmethod
    def of(cls, terms: Mapping[str, Any]) -> "Money":
        """Read the keys of an analysis that concern its money."""
        rates, index = terms.get("exchange_rates", {}), terms.get("price_index")
        if not is_table(rates):
            raise InputError("exchange_rates must name currencies, as in {USD = 0.92}.")
        return cls(
            words("currency", terms["currency"]),
            _unit(terms["unit"]),
            calendar_year("price_year", terms["price_year"]),
            [] if index is None else spans("price_index", index, 0.0),
            {
                str(name).casefold(): amount(f"the exchange rate of {name}", rate, above=True)
                for name, rate in rates.items()
            },
        )

    @property
    def name(self) -> str:
        """The unit with its currency, such as "million EUR"."""
        word = next((word for word, size in _UNITS.items() if size == self.unit), "")
        if word or self.unit == 1:
            return f"{word} {self.currency}".strip()
        return f"units of {self.unit:,.15g} {self.currency}"

    def __str__(self) -> str:
        return f"{self.name} at {self.price_year} prices"

    def inflation(self, year: int) -> float:
        """Return index[price_year] / index[year], which brings that year's prices to ours."""
        if year == self.price_year:
            return 1.0
        index = {
            own: next((s.value for s in self.price_index if s.first <= own <= s.last), 0.0)
            for own in (year, self.price_year)
        }
        if not all(index.values()):
            raise InputError(
                f"prices of {year} cannot be added to those of {self.price_year}. Give both years "
                f"a price_index above 0, as in price_index = {{{year} = 100, "
                f"{self.price_year} = NUMBER}}."
            )
        return index[self.price_year] / index[year]

    def conversion(self, entry: Mapping[str, Any]) -> float:
        """Return what one of an entry's own units is worth, with ours for what it leaves unsaid."""
        factor = _unit(entry.get("unit", self.unit)) / self.unit
        currency = words("currency", entry.get("currency", self.currency))
        if currency.casefold() != self.currency.casefold():
            if currency.casefold() not in self.exchange_rates:
                raise InputError(
                    f"{currency} cannot be added to {self.currency}. Say how many {self.currency} "
                    f'one {currency} is worth, as in exchange_rates = {{"{currency}" = NUMBER}}.'
                )
            factor *= self.exchange_rates[currency.casefold()]
        year = calendar_year("price_year", entry.get("price_year", self.price_year))
        return factor * self.inflation(year)


def _unit(value: Any) -> float:
    if not isinstance(value, str):
        return amount("unit", value, above=True)
    if (word := value.strip().casefold().removesuffix("s")) not in _UNITS:
        raise InputError(f"{unknown('unit', value, _UNITS)} It may also be a number, such as 1.")
    return _UNITS[word]
