"""The applied baseline's CES choices. Routes are [sector, destination, origin]."""

import numpy as np

from benchmarks.arithmetic import Arrays

_NEAR_ONE = 0.02


def exponent(sigma):
    """Return 1 − σ. At σ = 1 a tiny number stands in, for which `log1p` and `expm1` are exact."""
    return np.where(sigma == 1, 1e-100, 1 - sigma)


def is_near_one(sigma):
    """Say whether log(Σ share · price^(1−σ)) / (1 − σ) would lose digits."""
    return bool(np.any(abs(1 - sigma) < _NEAR_ONE))


def careful_index(xp, share, log_price, power, total):
    """Return the log of the CES index over the last axis, accurate at σ = 1 too."""
    near = abs(power) < _NEAR_ONE
    excess = xp.total(share * xp.expm1((near * power)[..., None] * log_price))
    return xp.where(near, xp.log1p(excess), xp.log(total)) / power


class Direct(Arrays):
    """Sectors with no freight and one σ, whose CES needs no power of an array of routes."""

    def __init__(self, share, wedge, duty, sigma):
        self.share, self.wedge, self.duty, self.exponent = share, wedge, duty, 1 - sigma[:, :1]

    def shock(self):
        """Fold the routes' new costs into the weights, once for the whole solve."""
        self.weight = self.share * self.wedge ** self.exponent[:, :, None]
        self.net_weight = self.weight if self.duty is None else self.weight / self.duty

    def choose(self, log_price, log_carrier_price):
        """Return the log of each buyer's price index."""
        self.power = self.xp.exp(self.exponent * log_price)
        self.total = self.xp.over_origins(self.weight, self.power)
        return self.xp.log(self.total) / self.exponent

    def duty_fraction(self):
        """Return the part of spending that is tariffs."""
        return 1 - self.xp.over_origins(self.net_weight, self.power) / self.total

    def receipts(self, spending):
        """Return each origin's sales of goods, and of freight."""
        return self.power * self.xp.over_buyers(self.net_weight, spending / self.total), 0.0

    def shares(self):
        """Return the new shares, and the part of them that pays for goods."""
        share = self.weight * self.power[:, None, :] / self.total[:, :, None]
        return share, share if self.duty is None else share / self.duty


class Hauled(Arrays):
    """Sectors whose delivered price is wedge · (p̂ + haul · p̂_T), with any σ for each buyer."""

    def __init__(self, share, wedge, duty, sigma, haul, near_one):
        self.share, self.wedge, self.duty, self.haul = share, wedge, duty, haul
        self.exponent, self.near_one = exponent(sigma), near_one

    def shock(self):
        """Fold the routes' new costs into the weights, once for the whole solve."""
        self.folded = self.share * self.wedge ** self.exponent[:, :, None]
        self.rooms = [self.xp.room(self.share) for _ in range(3)]

    def choose(self, log_price, log_carrier_price):
        """Return the log of each buyer's price index."""
        xp, (border, weight, _) = self.xp, self.rooms
        self.price = xp.exp(log_price)
        border = xp.multiply(self.haul, xp.exp(log_carrier_price), out=border)
        self.border = xp.add(border, self.price[:, None, :], out=border)
        weight = xp.log(self.border, out=weight)
        weight *= self.exponent[:, :, None]
        self.weight = xp.multiply(xp.exp(weight, out=weight), self.folded, out=weight)
        self.total = xp.total(self.weight)
        self.net_weight = self.weight
        if self.duty is not None:
            self.net_weight = xp.divide(self.weight, self.duty, out=self.rooms[2])
        if self.near_one:
            delivered = xp.log(self.wedge * self.border)
            return careful_index(xp, self.share, delivered, self.exponent, self.total)
        return xp.log(self.total) / self.exponent

    def duty_fraction(self):
        """Return the part of spending that is tariffs."""
        return 1 - self.xp.total(self.net_weight) / self.total

    def receipts(self, spending):
        """Return each origin's sales of goods, and of freight."""
        xp, spending = self.xp, spending / self.total
        self.shipped = xp.divide(self.net_weight, self.border, out=self.rooms[0])
        goods = self.price * xp.over_buyers(self.shipped, spending)
        return goods, (xp.over_buyers(self.net_weight, spending) - goods).sum(axis=0)

    def shares(self):
        """Return the new shares, and the part of them that pays for goods."""
        scale = 1 / self.total[:, :, None]
        return self.weight * scale, self.shipped * scale * self.price[:, None, :]
