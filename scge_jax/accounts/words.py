"""Finding words in labels, and the words for a total in the languages of published tables."""

import functools
import re
import unicodedata

from scge_jax.core.labels import spelling

END = "(?![a-z])"
"""After a stem, this makes it a whole word."""


def _plain(text: str) -> str:
    """Return text in lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(stems: str, codes: str = "") -> re.Pattern[str]:
    """Match a stem at the start of any word, or a code that is the whole label."""
    stems = "|".join(_plain(stem.strip()) for stem in stems.split(","))
    whole = f"|^(?:{'|'.join(codes.split())})$" if codes else ""
    return re.compile(f"(?<![a-z])(?:{stems}){whole}".replace(" ", "[ _.-]*"))


@functools.lru_cache(4096)
def says(pattern: re.Pattern[str], text: str) -> bool:
    """Say whether a label has one of these words."""
    return bool(pattern.search(_plain(text)))


_SURE = f"(?:sub )?total[se]?{END}|totaux|totaal|summe{END}|insgesamt|итого|всего|합계|소계|총계"
TOTAL = words(
    f"{_SURE}, sum[a]?{END}, soma{END}, summe, gesamt, (?<![時会設統家])計$, (?<![会设统])计$",
    "tot",
)
"""A hint anywhere in a label. Suma and Soma are places too."""
OUTPUT = words(
    "output, gross production, produc[ct]ion, produção, produktionswert, выпуск, 生産額, 总产出, "
    "총산출",
    "go out p1",
)
_NOTHING_ELSE = words(
    f"^(?:grand |national )?(?:{_SURE}), ^all (?:regions|sectors|industries|countries|partners)$",
    "[合総小]?計 [合总]计 総数 全国",
)
_WORLD = {"world", "wld", "w00", "global", "world total", "all"}


def is_total(label: str) -> bool:
    """Say whether a label can be nothing but a total, so that no arithmetic need confirm it."""
    return says(_NOTHING_ELSE, spelling(label))


def is_called_total(label: str) -> bool:
    """Say whether a label has a word for a total or for output. It may still be a part."""
    return says(TOTAL, label) or says(OUTPUT, label)


def is_called_whole(label: str) -> bool:
    """Say whether a region's name is that of all regions together."""
    is_one_word = says(TOTAL, label) and len(label.split()) == 1
    return is_one_word or is_total(label) or spelling(label) in _WORLD
