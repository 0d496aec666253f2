"""What an account's label says about its kind."""

import re

from scge_jax.accounts.words import END, says, words
from scge_jax.models.labels import spelling

_MORE = r"(?:[^a-z].*)?"
"""After a code: nothing, or whatever follows a digit or a separator."""


def _codes(codes: str) -> str:
    return " ".join(code + _MORE for code in codes.split())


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

LABOR = words(
    f"labou?r, wages, compensation of, trabajo, travail{END}, trabalho, 労働",
    _codes("lab flab f.lab") + " l",
)
CAPITAL = words(f"capital{END}, operating surplus, 資本", _codes("cap fcap f.cap") + " k")
_OTHER_FACTORS = words(
    f"land{END}, factors?{END}, mixed income, value added, (?:un)?skilled, 土地",
    _codes("lnd flnd fliv") + " va f[^a-z].*",
)

_NAMES = (
    ("activity", words(f"^activit[a-z]+{END}, ^actividad, ^atividade, ^活動", "(?:a|act)[^a-z].*")),
    ("commodity", words("^commodit, ^商品", "(?:c|com|comm)[^a-z].*")),
    (
        "freight",
        words(
            f"margins?{END}, margen, marges, transaction cost, マージン",
            _codes("trc trnsc trncstdom trncstexp trncstimp mrg marg freight"),
        ),
    ),
    (
        "export tax",
        words(
            "export (?:tax|dut|subsid), tax(?:es)? on export, 輸出税",
            _codes("etax exptax tax.?exp"),
        ),
    ),
    (
        "tariff",
        words(
            "tariff, import (?:tax|dut), tax(?:es)? on import, customs, arancel, 関税",
            _codes("trf tar tm mtax imptax tax.?imp"),
        ),
    ),
    (
        "tax",
        words(
            f"tax(?:es|ation)?{END}, subsid, vat{END}, excise, impuesto, imposto, impôt, "
            "税, 補助金",
            _codes("idt dtx [a-z]{1,4}tax tax[a-hj-z][a-z]{0,3}"),
        ),
    ),
    (
        "inventory",
        words(
            f"inventor, (?<!capital.)stocks?{END}, existencias, estoque, 在庫",
            _codes("dstk stk vstk dstoc"),
        ),
    ),
    (
        "investment",
        words(
            "saving, investment, capital (?:account|formation), accumulation, ahorro, inversión, "
            "épargne, investiss, poupança, 投資, 貯蓄, 資本形成, 資本勘定",
            _codes("inv sav gfcf kap") + " s.?i i.s",
        ),
    ),
    (
        "rest of world",
        words(
            "rest of (?:the )?(?:world|country), foreign (?:sector|account), external, abroad, "
            "resto d[oe]l? mundo, reste du monde, 海外, 外国, 国外",
            _codes("row ext rdm") + " world foreign",
        ),
    ),
    (
        "household",
        words(
            f"household, hhd?{END}, hogar, ménage, famílias, 家計",
            _codes("hh hhd hhld hoh hou npish") + " consumers? h[^a-z].*",
        ),
    ),
    (
        "enterprise",
        words(
            f"enterprise, firms?{END}, corporation, empresa, entreprise, 企業", _codes("ent corp")
        ),
    ),
    (
        "government",
        words("government, gobierno, governo, gouvernement, 政府", _codes("gov govt gvt")),
    ),
    *(("factor", pattern) for pattern in (LABOR, CAPITAL, _OTHER_FACTORS)),
)

_AFFIXES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"^(?:activit\w+|commodit\w+|act|comm?|[ac]|活動|商品)[\W_]+(?=\w)",
        r"(?<=\w)[\W_]+(?:act|comm?|[ac])$",
    )
]


def group_kind(label: str) -> str | None:
    """Return the kind of the accounts under a heading such as Activities."""
    return next((kind for kind, pattern in _GROUPS.items() if says(pattern, label)), None)


def named_kind(label: str) -> str | None:
    """Return the kind that a label names. Government services and the like are goods."""
    kind = next((kind for kind, pattern in _NAMES if says(pattern, label)), None)
    may_be_goods = kind in ("factor", "household", "enterprise", "government", "investment")
    return None if may_be_goods and says(_PRODUCT, label) else kind


def without_prefixes(activities: list[str], commodities: list[str]) -> dict[str, str]:
    """Return shorter labels, if all are marked as in a-rice and c-rice, rice-a or arice."""
    labels = [*activities, *commodities]
    if affix := next((each for each in _AFFIXES if all(map(each.search, labels))), None):
        short = {label: affix.sub("", label, count=1) for label in labels}
    else:
        short = {label: label[1:] for label in labels}
        initials = [{spelling(label[:1]) for label in side} for side in (activities, commodities)]
        twins = {short[a].casefold() for a in activities} & {
            short[c].casefold() for c in commodities
        }
        if initials != [{"a"}, {"c"}] or not twins or not all(short.values()):
            return {}
    distinct = (
        len({short[label] for label in side}) == len(set(side))
        for side in (activities, commodities)
    )
    return short if commodities and all(distinct) else {}
