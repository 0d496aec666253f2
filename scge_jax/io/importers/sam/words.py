"""What an account's label says about its kind."""

import re

from scge_jax.accounts.sam.matrix import SECTORS, Sam
from scge_jax.accounts.words import END, is_total, says, words
from scge_jax.core.labels import spelling


def _named(stems: str, codes: str, whole: str = "") -> re.Pattern[str]:
    """A digit or a separator, and then anything, may follow a code, but not a `whole` label."""
    return words(stems, " ".join([*(code + "(?:[^a-z].*)?" for code in codes.split()), whole]))


_GROUPS = {
    "activity": words(
        "^活動$", "activit(?:y|ies|es?) actividad(?:es)? industries sectors producers"
    ),
    "commodity": words("^商品$", "commodit(?:y|ies) goods products? produits productos produtos"),
    "factor": words("^生産要素$", "factors? factores facteurs fatores factors.of.production"),
    "household": words("^家計$", "households? hogares menages familias"),
    "enterprise": words("^企業$", "enterprises? firms corporations empresas entreprises"),
    "government": words("^政府$", "governments? gobierno governo"),
}
"""Headings over several accounts. They settle the kind, whatever the accounts are called."""

_PRODUCT = words(
    f"services?{END}, goods, products{END}, appliance, equipment, manufactur, land transport, "
    "administration, banking, サービス"
)

LABOR = _named(
    f"labou?r, wages, compensation of, trabajo, travail{END}, trabalho, 労働", "lab flab f.lab", "l"
)
CAPITAL = _named(f"capital{END}, operating surplus, 資本", "cap fcap f.cap", "k")
_OTHER_FACTORS = _named(
    f"land{END}, factors?{END}, mixed income, value added, (?:un)?skilled, 土地",
    "lnd flnd fliv",
    "va f[^a-z].*",
)

_NAMES = {
    "activity": words(f"^activit[a-z]+{END}, ^actividad, ^atividade, ^活動", "(?:a|act)[^a-z].*"),
    "commodity": words("^commodit, ^商品", "(?:c|com|comm)[^a-z].*"),
    "freight": _named(
        f"margins?{END}, margen, marges, transaction cost, マージン",
        "trc trnsc trncstdom trncstexp trncstimp mrg marg freight",
    ),
    "export tax": _named(
        "export (?:tax|dut|subsid), tax(?:es)? on export, 輸出税", "etax exptax tax.?exp"
    ),
    "tariff": _named(
        "tariff, import (?:tax|dut), tax(?:es)? on import, customs, arancel, 関税",
        "trf tar tm mtax imptax tax.?imp",
    ),
    "tax": _named(
        f"tax(?:es|ation)?{END}, subsid, vat{END}, excise, impuesto, imposto, impôt, 税, 補助金",
        "idt dtx [a-z]{1,4}tax tax[a-hj-z][a-z]{0,3}",
    ),
    "inventory": _named(
        f"inventor, (?<!capital.)stocks?{END}, existencias, estoque, 在庫", "dstk stk vstk dstoc"
    ),
    "investment": _named(
        "saving, investment, capital (?:account|formation), accumulation, ahorro, inversión, "
        "épargne, investiss, poupança, 投資, 貯蓄, 資本形成, 資本勘定",
        "inv sav gfcf kap",
        "s.?i i.s",
    ),
    "rest of world": _named(
        "rest of (?:the )?(?:world|country), foreign (?:sector|account), external, abroad, "
        "resto d[oe]l? mundo, reste du monde, 海外, 外国, 国外",
        "row ext rdm",
        "world foreign",
    ),
    "household": _named(
        f"household, hhd?{END}, hogar, ménage, famílias, 家計",
        "hh hhd hhld hoh hou npish",
        "consumers? h[^a-z].*",
    ),
    "enterprise": _named(
        f"enterprise, firms?{END}, corporation, empresa, entreprise, 企業", "ent corp"
    ),
    "government": _named("government, gobierno, governo, gouvernement, 政府", "gov govt gvt"),
    "factor": re.compile("|".join(each.pattern for each in (LABOR, CAPITAL, _OTHER_FACTORS))),
}
"""The first kind that fits a label is the one that it names."""

_AFFIXES = (
    re.compile(r"^(?:activit\w+|commodit\w+|act|comm?|[ac]|活動|商品)[\W_]+(?=\w)", re.I),
    re.compile(r"(?<=\w)[\W_]+(?:act|comm?|[ac])$", re.I),
)
_TOTAL = re.compile(r"(?:(?:row|col|column)s? ?)?(?:tot|sum|totals?)|.*[合総]計|[行列]和")


def is_sum(label: str) -> bool:
    """Say whether a label is that of a total."""
    return is_total(label) or bool(_TOTAL.fullmatch(spelling(label)))


def group_kind(label: str) -> str | None:
    """Return the kind of the accounts under a heading such as Activities."""
    return next((kind for kind, pattern in _GROUPS.items() if says(pattern, label)), None)


def named_kind(label: str) -> str | None:
    """Return the kind that a label names. Government services and the like are goods."""
    kind = next((kind for kind, pattern in _NAMES.items() if says(pattern, label)), None)
    may_be_goods = kind in ("factor", "household", "enterprise", "government", "investment")
    return None if may_be_goods and says(_PRODUCT, label) else kind


def without_prefixes(sam: Sam) -> Sam:
    """Give activities and commodities the same labels, if all are marked: a-rice, rice-a, arice."""
    sides = [{n.item for n in sam.names if n.kind == kind} for kind in SECTORS]
    labels = sides[0] | sides[1]
    if affix := next((each for each in _AFFIXES if all(map(each.search, labels))), None):
        short = {label: affix.sub("", label, count=1) for label in labels}
    else:
        short = {label: label[1:] for label in labels}
        initials = [{spelling(label[:1]) for label in side} for side in sides]
        made, sold = ({short[label].casefold() for label in side} for side in sides)
        if initials != [{"a"}, {"c"}] or not made & sold or not all(short.values()):
            return sam
    if not sides[1] or any(len({short[label] for label in side}) < len(side) for side in sides):
        return sam
    names = [n._replace(item=short[n.item]) if n.kind in SECTORS else n for n in sam.names]
    return Sam(names, sam.cells)
