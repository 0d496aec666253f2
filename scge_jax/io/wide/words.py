"""What the words in a label say about a row or a column.

Words only propose. Totals are found by arithmetic, and the balance has the last say.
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
_MEMO = words(f"of which, o/w, dont{END}, davon, darunter, dos quais, в том числе, うち, 其中")
_IMPORTS = words(
    "import, einfuhr, invoer, импорт, 輸入, 移入, 进口, 進口, 流入, 수입", "m imp p7 imp_.*"
)
_ABROAD = words(
    "foreign, rest of (?:the )?world, resto d[oe]l? mundo, reste du monde, exterior, ausland, 海外",
    "row",
)
_DISCREPANCY = words("discrepan, écart stat, statistical, errors, 不突合, 誤差, 误差")
_DUTIES = words("tariff, duties, 関税")

HARDLY_A_SECTOR = re.compile(
    "|".join(
        [TOTAL.pattern, _DISCREPANCY.pattern, "^(?:import[a-z]*|output|进口)$|(?:[輸移]入|生産額)$"]
    )
)
"""Labels that head both a row and a column of some tables."""

_COLUMNS = (
    ("ignore", _MEMO),
    (
        "net_exports",
        words("net export, exportaciones netas, 純輸出, 純移輸出, 净出口, 净流出", "nx"),
    ),
    (
        "exports",
        words(
            "export, ausfuhr, uitvoer, esportaz, экспорт, 輸出, 移出, 出口, 流出, 수출",
            "x e ex exp expo p6",
        ),
    ),
    ("competing_imports", _IMPORTS),
    ("competing_imports", _DUTIES),
    (
        "inventory",
        words(
            "inventor, stock, estoque, existencia, vorrat, voorra, scorte, valuables, запас, 在庫, "
            "存货, 库存, 재고",
            "invnt inven p52 p53 p52_p53 p5m",
        ),
    ),
    ("inventory", _DISCREPANCY),
    (
        "final_demand",
        words(
            "final, household, consum, government, invest, capital formation, fixed capital, "
            "npish, non profit, gfcf, famílias, hogares, gobierno, governo, inversión, capital "
            "fi[jx], fbc?[kf], isflsf, consomm, ménages, konsum, haushalt, staat, endnachfrage, "
            "anlageinvest, потреблен, накоплен, конечн, 消費, 消费, 家計, 政府, 投資, 投资, "
            "資本形成, 资本形成, 最終需要, 最终, 소비, 자본형성, 투자, 최종수요",
            "c g i f fd hh gov inv hfce ggfc dpabr cons_.* p3 p3_s1[345] p5 p51g?",
        ),
    ),
    ("exports", _ABROAD),
)

_ROWS = (
    ("ignore", _MEMO),
    (
        "ignore",
        words(
            f"jobs, employment, persons, hours, fte{END}, ocupaç, pessoal ocupado, empleo, "
            f"puestos, emplois?{END}, erwerbstätig, emission, co2, multipli, 従業者, 就業者, "
            "人数, 취업자"
        ),
    ),
    (
        "taxes",
        words(
            f"tax, subsid, vat{END}, margin, imposto, impuesto, impôt, imposte, subven, "
            "(?:güter)?steuer, (?:produktions)?abgabe, belasting, налог, субсиди, 税, 補助金, "
            "생산세, 생산물세, 보조금",
            "tls txsp intttm d21x31 d21_m_d31 d29x39 d29_m_d39",
        ),
    ),
    ("taxes", _DUTIES),
    ("taxes", _DISCREPANCY),
    ("imports", _IMPORTS),
    (
        "labor",
        words(
            "labou?r, wage, salar, salaire, compensation, employee, employer, social contrib, "
            "remunera, rémunération, contribuiç, contribucion, cotisation, trabalho, trabajo, "
            "sueldo, arbeit, löhne, lonen, оплата труда, заработ, 雇用者, 賃金, 労働, 社会保険, "
            "劳动, 피용자, 임금",
            "l w lab coe d1 d11 d12",
        ),
    ),
    (
        "capital",
        words(
            "capital, surplus, profit, mixed income, depreciation, excedente, misto, mixto, "
            "kapital, (?:netto|brutto)?betriebsüberschuss, abschreibung, прибыль, капитал, "
            "営業余剰, 資本, 营业盈余, 折旧, 영업잉여, 자본",
            "k cap gos eob b2a3g b2a3n b2g b3g k1 p51c",
        ),
    ),
    ("land", words(f"land{END}, 土地")),
    (
        "value_added",
        words(
            "value a, added value, primary input, valor a[dgn], valeur ajoutée, valore aggiunto, "
            "(?:brutto)?wertschöpfung, toegevoegde, добавленн, 付加価値, 家計外消費, "
            "增加值, 부가가치",
            "v va valu gva vab b1g",
        ),
    ),
    ("imports", _ABROAD),
)


def role_of(texts: list[str], *, column: bool) -> str | None:
    """Return the role that a line's labels suggest. A factor's role is its name."""
    for role, pattern in _COLUMNS if column else _ROWS:
        if any(says(pattern, text) for text in texts):
            return role
    return None
