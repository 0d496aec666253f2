"""What the words in a label say about a row or a column.

Words only propose. Totals are found by arithmetic, and the accounting identities have the last say.
"""

import re

from scge_jax.accounts.words import END, TOTAL, says, words

SUBTRACTED = words(f"^[(]?(?:less|minus|menos|moins|abzüglich){END}, ^[(]?(?:控除|減|减)")
SUPPLY_USE = words(
    "supply (?:and use|table), use table, make (?:table|matrix), recursos (?:e usos|de bens), "
    "oferta y utiliza, cuadro de (?:oferta|utiliza), ressources et (?:des )?emplois, "
    "aufkommenstabelle, verwendungstabelle, ресурсов и использования, 供給表, 使用表, "
    "供给表, 공급표"
)
"""Titles of supply and use tables."""
_QUALIFIER = re.compile(
    r"(?<=\w)[\s,(]+(?:(?:in|ex)cl(?:uding|uye\w*|\.|\b)|without|before|after|net of|except"
    r"|(?:less|minus) exports).*|\bnon[- ](?!profit|resident(?!ial))\w+|and non[- ]?resident",
    re.IGNORECASE,
)
_MEMO = words(f"of which, o/w, dont{END}, davon, darunter, dos quais, в том числе, うち, 其中")
_IMPORTS = words(
    "import, inflow, einfuhr, invoer, импорт, 輸入, 移入, 进口, 進口, 流入, 调入, 수입, 이입",
    "m impo? p7(?:_.*)? p7[12] imp_.* f050",
)
_ABROAD = words(
    "foreign, international, overseas, rest of (?:the )?world, resto d[oe]l? mundo, reste du "
    "monde, exterior, ausland, 海外, 輸[移出入]",
    "row",
)
_IN_COUNTRY = words(
    f"inter (?:provincial|state|regional|estadua), other (?:regions|provinces|states), ruk{END}, "
    f"(?:rest of|resto d[eo]){END}(?!.*(?:eu{END}|ue{END}|euro|oecd|asia|africa|america)), "
    "resto del país, domestic (?:import|trade), (?:in|out)flow, [移调流][出入], 이출, 이입"
)
_DISCREPANCY = words(
    "discrepan, écart stat, statistical, errors, 不突合, 調整項, 誤差, 误差", "err"
)
_DUTIES = words("tariff, duties, 関税")
_TAXES = words(
    f"tax, vat{END}, margin, cif/?fob, imposto, impuesto, impôt, imposte, (?:güter)?steuer, "
    "(?:produktions)?abgabe, belasting, налог, 税, 생산세, 생산물세",
    "tls txsp txs_.* intttm d21 d29 d21x31 d21_m_d31 d29x39 d29_m_d39 v002",
)
_SUBSIDIES = words("subsid, (?:güter)?subven, субсиди, 補助金, 补贴, 보조금", "d31 d39")

_ON_IMPORTS = words(
    "tariff, duties, customs, import (?:tax|dut|lev), tax(?:es)? on imports$, arancel, "
    "imposto de importa, 関税(?!.*除く), 輸入品商品税(?!.*除く)",
    "d212.?",
)
_ON_PRODUCTS = words(
    f"on products, (?:product|commodity|sales) tax, vat{END}, excise, "
    "sobre (?:os )?produto, (?:sobre|a) los productos, sur les produits, "
    "gütersteuer, gütersubven, sui prodotti, на продукты, 생산물세",
    "tls txsp txs_.* d21 d31 d21x31 d21_m_d31",
)
_NO_TAX = words("margin, cif/?fob", "intttm")

HARDLY_A_SECTOR = re.compile(
    "|".join(
        [TOTAL.pattern, _DISCREPANCY.pattern, "^(?:import[a-z]*|output|进口)$|(?:[輸移]入|生産額)$"]
    )
)
"""Labels that head both a row and a column of some tables."""

_NET_EXPORTS = words(
    "net (?:export|outflow), exports (?:less|minus|net of) imports, exportaciones netas, 純輸出, "
    "純移輸出, 净出口, 净流出",
    "nx",
)
_EXPORTS = words(
    "export, outflow, ausfuhr, uitvoer, esportaz, экспорт, 輸出, 移出, 出口, 流出, 调出, "
    f"수출, 이출, non res(?:idents?)?{END}",
    "x e ex exp expo p6(?:_.*)? p6[12] f040",
)
_INVENTORY = words(
    "inventor, stock, estoque, existencia, vorrat, voorra, scorte, valuables, запас, 在庫, 存货, "
    "库存, 재고",
    "invnt inven 其他 p52 p53 p52_p53 p5m f030",
)
_INVESTMENT = words(
    "invest, capital formation, fixed capital, gfcf, inversión, capital fi[jx], fbc?[kf], "
    "(?:brutto)?anlage, bauten, накоплен, 投資, 投资, 資本形成, 资本形成, 자본형성, 투자",
    "i inv p5 p51g? f(?:02|06|07|10)[senr]",
)
_GOVERNMENT = words(
    f"gov(?:t|ern|{END}), gobierno, (?:administra[a-z]*|consumo|consommation) publi, public "
    f"consum, collective, staat, overheid, pubblic, aapp, apu{END}, (?:non)?defen[sc]e, federal, "
    "state and local, государств, 政府, 정부",
    "g ggfc cons_g p3_s13 f(?:06|07|10)c",
)
_HOUSEHOLD = words(
    "household, consum, npish, non profit, famílias, hogares, isflsf, consomm, ménages, konsum, "
    "haushalt, потреблен, 消費, 消费, 家計, 居民, 소비",
    "c hh hfce dpabr cons_.* p3 p33 p3_s1[45] f010",
)
_CONSUMPTION_AND = words("consum.* and .*(?:invest|capital formation)")
_AND_INVENTORY = words("(?:invest|capital formation).* and .*(?:inventor|stock)")
_FINAL = words("final, endnachfrage, конечн, 最終需要, 最终, 최종수요", "f fd")
_COUNTS = words(
    f"jobs, employment, persons, hours, fte{END}, ocupaç, pessoal ocupado, empleo, puestos, "
    f"emplois?{END}, erwerbstätig, emission, co2, multipli, 従業者, 就業者, 人数, 취업자"
)
_LABOR = words(
    "labou?r, wage, salar, salaire, compensation, employee, employer, social contrib, remunera, "
    "rémunération, contribuiç, contribucion, coti[sz]a, trabalho, trabajo, sueldo, arbeit, löhne, "
    "lonen, оплата труда, заработ, 雇用者, 賃金, 労働, 社会保険, 劳动, 피용자, 임금",
    "l w lab coe d1 d11 d12 v001",
)
_CAPITAL = words(
    "capital, surplus, profit, mixed income, depreciation, excédent, misto, mixto, kapital, "
    "(?:netto|brutto)?betriebsüberschuss, abschreibung, прибыль, капитал, 営業余剰, 資本, "
    "营业盈余, 折旧, 영업잉여, 자본",
    "k cap gos eob b2a3[gn] b[23][gn] k1 p51c v003",
)
_VALUE_ADDED = words(
    "value a, added value, primary input, valor a[dgn], valeur ajoutée, valore aggiunto, "
    "(?:brutto)?wertschöpfung, toegevoegde, добавленн, 付加価値, 家計外消費, 增加值, 부가가치",
    "v va valu gva vab b1g gdp",
)

_COLUMNS = (
    ("ignore", _MEMO),
    ("net_exports", _NET_EXPORTS),
    ("exports", _EXPORTS),
    ("competing_imports", _IMPORTS),
    ("competing_imports", _DUTIES),
    ("investment", _AND_INVENTORY),
    ("inventory", _INVENTORY),
    ("inventory", _DISCREPANCY),
    ("investment", _INVESTMENT),
    ("government", _GOVERNMENT),
    ("household", _HOUSEHOLD),
    ("exports", _ABROAD),
    ("exports", _IN_COUNTRY),
    ("final_demand", _FINAL),
)
_ROWS = (
    ("ignore", _MEMO),
    ("ignore", _COUNTS),
    *(("taxes", pattern) for pattern in (_TAXES, _SUBSIDIES, _DUTIES, _DISCREPANCY)),
    ("imports", _IMPORTS),
    ("labor", _LABOR),
    ("capital", _CAPITAL),
    ("land", words(f"land{END}, 土地")),
    ("value_added", _VALUE_ADDED),
    ("imports", _ABROAD),
    ("imports", _IN_COUNTRY),
)
FACTORS = ("labor", "capital", "land", "value_added")
WITHIN_COUNTRY = {
    "exports": "outflow",
    "imports": "inflow",
    "competing_imports": "competing_inflow",
}
"""Each kind of foreign trade, and the same trade with the rest of the country."""


def role_of(texts: list[str], *, column: bool) -> str | None:
    """Return the role that a line's labels suggest. A factor's role is its name.

    A label of one or two letters may be a mere index, so longer ones come first. What a line is
    said to include or exclude does not count, and consumption with investment is not investment.
    """
    texts = [text if says(_NET_EXPORTS, text) else _QUALIFIER.sub("", text) for text in texts]
    for some in ([text for text in texts if len(text) > 2 or not text.isascii()], texts):
        for role, pattern in _COLUMNS if column else _ROWS:
            if any(says(pattern, text) for text in some):
                if role == "investment" and any(says(_CONSUMPTION_AND, text) for text in some):
                    return "government" if says(_GOVERNMENT, " ".join(some)) else "final_demand"
                first = [text.partition(" and ")[0] for text in some]
                if role == "taxes" and first != some:  # Wages and payroll taxes are not only taxes.
                    return role if role_of(first, column=False) in (None, role) else None
                return role
    return None


def is_duty(label: str) -> bool:
    """Say whether a line holds taxes on imports alone."""
    label = _QUALIFIER.sub("", label)
    return says(_ON_IMPORTS, label) and not says(_ON_PRODUCTS, label) and " and " not in label


def kind_of_tax(label: str, final_buyers_pay: bool) -> str:
    """Tell "duties" and "product_taxes" from other "taxes". Only industries pay on production."""
    if is_duty(label):
        return "duties"
    if says(_NO_TAX, label) or says(_DISCREPANCY, label):
        return "taxes"
    is_tax = says(_TAXES, label) or says(_SUBSIDIES, label)
    return (
        "product_taxes"
        if says(_ON_PRODUCTS, _QUALIFIER.sub("", label)) or (is_tax and final_buyers_pay)
        else "taxes"
    )


def narrowed(role: str | None, label: str) -> str | None:
    """Tell subsidies from net taxes, and trade within the country from foreign trade."""
    if role == "taxes" and says(_SUBSIDIES, label) and not says(_TAXES, label):
        return "subsidies"
    if role in WITHIN_COUNTRY and says(_IN_COUNTRY, label) and not says(_ABROAD, label):
        return WITHIN_COUNTRY[role]
    return role
