"""What the circular flow of income shows about each account's kind. An unknown kind is "".

Labels only propose a kind. It stands if the account's payments fit it, and an account with no such
label gets the kind that its payments leave. Governments, the first capital account, inventories and
the rest of the world deal with much the same accounts, so they always need a label.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scge_jax.accounts.sam.matrix import CAPITAL, KINDS, PUBLIC, TAXES, WORLD, Cells, column_shares
from scge_jax.accounts.sam.rerouting import GOODS, OWNERS

_INFERRED = ("enterprise", "factor", "activity", "tax", "commodity", "freight", "household")


class Payments:
    """Each account's kind so far, and the shares of its row and column that other kinds have."""

    def __init__(self, cells: Cells, items: np.ndarray, families: np.ndarray) -> None:
        """`items` are labels in lower case. A family stands under one heading, or starts alike."""
        sizes = abs(cells - sparse.diags_array(cells.diagonal()))
        self._paid, self._received = column_shares(sizes), column_shares(Cells(sizes.T))
        self._items, self._families = items, families
        self.kinds = np.full(len(items), "", dtype=object)

    def are(self, *kinds: str) -> np.ndarray:
        """Mark the accounts of these kinds."""
        return np.isin(self.kinds, kinds)

    def pays(self, *kinds: str) -> np.ndarray:
        """Return the share of each account's payments that goes to accounts of these kinds."""
        return np.round(self.are(*kinds) @ self._paid, 9)

    def gets(self, *kinds: str) -> np.ndarray:
        """Return the share of each account's receipts that comes from them."""
        return self._from(self.are(*kinds))

    def _from(self, payers: np.ndarray) -> np.ndarray:
        return np.round(payers @ self._received, 9)

    def classify(self, proposals: Sequence[Sequence[str]], fixed: np.ndarray) -> np.ndarray:
        """Give each account the first proposed kind that fits, or the kind that its payments show.

        The `fixed` accounts keep their first proposal.
        """
        left = [list(each) for each in proposals]
        while True:
            self.kinds = np.array([each[0] if each else "" for each in left], dtype=object)
            proposed = ~self.are("")
            self._infer()
            wrong = self._misfits() & proposed & ~fixed
            if not wrong.any():
                break
            # A sector that is taken for a factor makes its customers look like employers.
            factors = wrong & self.are("factor")
            for account in np.flatnonzero(factors if factors.any() else wrong):
                left[account].pop(0)
        needs_label = [bool({"government", WORLD} & {*each[:1]}) for each in proposals]
        self.kinds[~proposed & (self._misfits() | needs_label)] = ""
        if not self.are("").any():
            self.kinds[~fixed & ~self._play_their_parts()] = ""
        return self.kinds

    def _play_their_parts(self) -> np.ndarray:
        """Mark the accounts that do what their kind is there for, once every kind is known.

        The bounds are wide, so that they hold in any economy and under any convention for signs.
        """
        pays, gets = self.pays, self.gets
        markets, savers = (*GOODS, *CAPITAL, WORLD), (*OWNERS, *CAPITAL, "government", WORLD)
        earn = gets("factor", "enterprise", "activity")[self.are("household")].max(initial=0) > 0.2
        spends = (pays(*GOODS, "household") > 0.1) & (pays("factor") < 0.2)
        # A factor that pays the government alone cannot be told from a tax.
        is_owned = (gets("commodity") < 0.5) & (pays("freight") == 0) & (pays(*PUBLIC) < 1)
        # Taxes may go to households only where no government collects any.
        is_collected = gets(*TAXES, *GOODS)[self.are("government")].any()
        is_tax = (pays(*PUBLIC) > 0.5) | (pays(*OWNERS) > 0.5) & ~is_collected
        is_tax |= (gets(*PUBLIC, WORLD) > 0.5) | (pays(WORLD) > 0.5) & (gets(*GOODS) == 1)
        invests = (pays(*markets) > 0.3) & (pays("activity") * self._sells_indirectly() < 0.5)
        exports = gets(*GOODS)[self.are(WORLD)].max(initial=0) > 0.1
        parts = {
            ("activity",): (pays("factor") > 0) | (gets(*GOODS) > 0) & (pays(*OWNERS) < 0.5),
            ("commodity",): pays(*GOODS, *PUBLIC, WORLD) > 0.5,
            ("freight",): pays(*GOODS, "factor", WORLD) > 0.5,
            ("factor",): is_owned & (gets(*GOODS, "factor", "government", WORLD) > 0.5),
            ("enterprise",): (pays(*GOODS) < 0.5) & (gets("commodity", *CAPITAL, *TAXES) < 0.5),
            ("household",): earn & spends & (gets("commodity", "freight", *CAPITAL) < 0.5),
            ("government",): pays(*TAXES) < 1,
            ("tax", "output tax"): is_tax,
            ("export tax", "tariff"): is_tax & (gets("factor", "enterprise") == 0),
            ("investment",): invests & (gets(*savers, "factor") > 0.3) & (gets("factor") < 0.8),
            ("inventory",): (pays(*markets) > 0.5) & (gets(*CAPITAL, *GOODS, "enterprise") > 0.5),
            (WORLD,): exports & (gets(*markets) > 0.1) & (pays("factor") < 0.7),
        }
        fails = np.any([self.are(*kinds) & ~plays for kinds, plays in parts.items()], axis=0)
        return ~fails | (pays(*KINDS) == 0) | (gets(*KINDS) == 0)  # Balancing names those.

    def _misfits(self) -> np.ndarray:
        """Mark the accounts whose payments contradict their kinds. Unknown accounts never do."""
        pays, gets = self.pays, self.gets
        # A sector hires factors and owns none. A commodity is bought, and pays its suppliers.
        hires = (pays("factor") > 0) & (gets("factor", *TAXES) == 0)
        spends_all = pays(*OWNERS, "investment") == 0
        is_bought = (gets("activity", "household", WORLD) > 0) & (gets("factor", *TAXES) == 0)
        resells = (
            is_bought & spends_all & (pays("activity", WORLD) > 0.5) & self._sells_indirectly()
        )
        trades, has_customers = hires | resells, gets(*GOODS, "household", "investment") > 0
        produces = (pays("factor") > 0) & (
            (pays(*GOODS, "") > 0) & spends_all | (gets(*OWNERS) > 0)
        )
        is_saving = (gets(*OWNERS, "government", WORLD) > 0.5) & spends_all
        is_hired = (gets("activity") > 0.9) & (pays(*OWNERS) > 0.5) & (pays(*GOODS, *CAPITAL) == 0)
        misfits = {
            ("activity",): (gets("factor") > 0.5) | ~hires & (resells | (pays(*PUBLIC) == 1)),
            ("commodity",): hires | (pays(*GOODS, WORLD, "") == 0) & (pays(*KINDS) > 0),
            ("freight",): (gets(*GOODS, "") < 0.5) & (gets(*KINDS) > 0),
            ("factor",): (pays(*GOODS) > 0.2) | produces | is_saving | self._taxes_its_namesake(),
            OWNERS: hires & has_customers | resells,
            ("household", WORLD): is_hired,
            TAXES: ((pays(*GOODS) > 0.5) | (pays("factor") > 0)) & (gets(*PUBLIC, WORLD) < 0.5),
            ("investment",): (trades | (pays(*OWNERS) > 0.5)) & (gets(*GOODS) > 0),
            ("inventory",): trades & has_customers,
            ("government",): (trades & spends_all | is_hired) & self._has_rival("government"),
            (WORLD,): trades & spends_all & self._has_rival(WORLD),
        }
        return np.any([self.are(*kinds) & wrong for kinds, wrong in misfits.items()], axis=0)

    def _taxes_its_namesake(self) -> np.ndarray:
        """Mark the taxes on a factor that bear its label, as in PEP's matrices."""
        marked = self.are("factor") & (self.pays(*PUBLIC) == 1)
        factors = self.are("factor") & ~marked
        for n in np.flatnonzero(marked):
            employers = self._received @ (factors & (self._items == self._items[n]))
            marked[n] = (employers @ self._received)[n] > 0
        return marked

    def _has_rival(self, kind: str) -> bool:
        return len(set(self._items[self.are(kind)])) > 1

    def _infer(self) -> None:
        """Fill in kinds until no rule applies. Take back those that later findings overturn."""
        inferred, count = self.are(""), -1
        while count != (count := int(self.are("").sum())) and count:
            for kind in _INFERRED:
                self.kinds[self.are("") & self._shows(kind)] = kind
        for kind in set(self.kinds[inferred]) - {""}:
            self.kinds[inferred & self.are(kind) & ~self._shows(kind)] = ""
        for kind in ("activity", "commodity", "household", "factor", "investment"):
            if self.are("").any():
                self.kinds[self._like_their_family(kind)] = kind

    def _shows(self, kind: str) -> np.ndarray:
        """Mark the accounts whose payments are those of one kind, and of no other."""
        pays, gets = self.pays, self.gets
        earns, saves = gets("factor") > 0, pays(*OWNERS, "investment") > 0
        # Unless the rest of the world is known, it might pass for a producer or for margins.
        is_open = self.are(WORLD).any()
        passed_on = pays(*OWNERS, *PUBLIC, "investment", WORLD)
        distributes = (passed_on == 1) & (pays(*OWNERS) > 0)
        match kind:
            case "enterprise":  # Its income may come from a factor that is still unknown.
                passed_on += (distributes & self.are("")) @ self._paid
                unknown = self.are("") & (passed_on > 1 - 1e-9) & (gets(*OWNERS, "commodity") == 0)
                return distributes & (earns | (self._from(unknown) > 0.5))
            case "factor":
                return distributes & (gets("factor", *OWNERS, *PUBLIC) == 0)
            case "activity":
                least = np.where(saves, 0.2, 0.0 if is_open else 0.05)
                is_private = ~saves | self.are("government").any()
                return (pays("factor") > least) & ~earns & is_private
            case "tax":
                return pays("government") == 1
            case "commodity":
                supplied, bought = pays(*GOODS, *PUBLIC, WORLD, ""), gets("commodity") < 0.5
                certain = np.where(bought, supplied > 0.9, is_open & (supplied == 1))
                # An unknown government or capital account buys mainly commodities.
                all_known = is_open & self.are("government").any() & self.are("investment").any()
                certain &= (pays("commodity", "") < 0.5) | all_known & (pays("activity") > 0)
                return certain & (pays("activity", WORLD) > 0) & ~earns & self._sells_indirectly()
            case "freight":
                return (pays("commodity") == 1) & (gets("commodity") == 1) & is_open
            case _:
                income = gets("factor", "enterprise", "government", WORLD)
                spends_it = (income > 0.9) & (gets(*GOODS, *TAXES) == 0) & (pays(*GOODS) > 0)
                return earns & (spends_it | np.char.startswith(self._items, "h"))

    def _sells_indirectly(self) -> bool:
        """Say whether activities sell through commodity accounts, and not straight to buyers."""
        direct = self.gets("activity", "household", "government", "investment")
        return bool(np.sum(direct[self.are("activity")] - 0.5) < 0)

    def _like_their_family(self, kind: str) -> np.ndarray:
        """Mark the unknown accounts that deal only with those kinds that their family does."""
        known, alike = self.are(kind), np.zeros(len(self.kinds), dtype=bool)
        for family, count in Counter(self._families[known].tolist()).items():
            own = self._families == family
            # One account with the same initial may have it by chance.
            if 2 * count > np.sum(own & ~self.are("")) and (count > 1 or len(family) > 1):
                alike |= own & self.are("")
        for share in (self.pays, self.gets):
            strange = [each for each in KINDS if each != kind and not share(each)[known].any()]
            alike &= share(*strange, "") == 0
        return alike

    def guesses(self) -> list[tuple[str, str] | None]:
        """Return the likeliest kind of each account and the reason, where there is one."""
        pays, gets = self.pays, self.gets
        buys, institutions = pays(*GOODS) > 0, (*OWNERS, "government", WORLD)
        collects = self.are("") & (self._paid.max(axis=0).toarray() > 0.999) & (pays("") == 1)
        collects = collects & (gets(*GOODS, "household") > 0.5) | (pays(*PUBLIC) == 1)
        earners = buys & (gets("factor") > 0)
        rules = (
            ("activity", "hires factors", pays("factor") > 0.1),
            ("factor", "pays those who own factors", ~buys & (earners @ self._paid > 0.5)),
            ("tax", "passes all that it collects to one account", collects),
            ("household", "earns factor income", earners & (gets("factor") > 0.3)),
            ("government", "collects taxes", buys & (self._from(collects | self.are(*TAXES)) > 0)),
            ("inventory", "buys goods for investors", buys & (gets("investment") == 1)),
            ("activity", "sells to others", (pays(*GOODS) == 1) & (gets("activity") > 0.5)),
            (WORLD, "sells goods and buys goods", buys & (gets(*GOODS) > 0.5)),
            ("investment", "collects saving", buys & (gets(*institutions, "") > 0.5)),
        )
        accounts = range(len(self.kinds))
        return [next(((k, why) for k, why, fits in rules if fits[n]), None) for n in accounts]


def is_transposed(cells: Cells, kinds: np.ndarray, items: np.ndarray) -> bool:
    """Factors pay their owners, and tax accounts pay the government alone.

    Each is a vote, since a sector's label may pass for that of a household or a tax.
    """
    owners, others = np.isin(kinds, OWNERS), kinds != "government"
    owners = owners if owners.any() else (kinds == "") & np.char.startswith(items, "h")
    paid_out = np.sign(owners @ (cells - cells.T) @ (kinds == "factor"))
    handed_over = 1 * (others @ abs(cells) == 0) - (abs(cells) @ others == 0)
    return bool(1.5 * paid_out + handed_over @ np.isin(kinds, TAXES) < 0)
