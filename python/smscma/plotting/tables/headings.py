"""What a heading means, as people and programs write them."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from ...files.cells import real_number
from ..sources import AXES

_EXTRAS = r"(in|db|s|range|vec|vector|list|values?|vals|array|points)*"
_AXES = {
    "snr_db": re.compile(rf"(average|avg|mean)?(snr|signaltonoiseratio){_EXTRAS}"),
    "ebn0_db": re.compile(rf"(eb(over)?n[0o]?|snrperbit){_EXTRAS}"),
    "esn0_db": re.compile(rf"es(over)?n[0o]?{_EXTRAS}"),
}


def _rate(short: str, long: str) -> re.Pattern[str]:
    """Matches a rate in BER_MPA, simBER, berMpa or "Bit error rate", but not in "number"."""
    spelt_out = rf"(?i:({long})[ _-]?error[ _-]?(rate|ratio|probability))"
    upper = rf"(?<![A-Z])({short.upper()})(?![A-Z])(s(?![a-z]))?"
    title = rf"(?<![A-Z])({short.title()})s?(?![a-z])"
    return re.compile(rf"{spelt_out}|{upper}|{title}|(?<![A-Za-z])({short})s?(?![a-z])")


_RATES = {
    "ber": _rate("ber|bep", "bit"),
    "fer": _rate("fer|bler|wer", "frame|block|packet|word"),
    "ser": _rate("ser|sep", "symbol"),
}
_ENDS = {"low": "low|lower|lo", "high": "high|upper|hi"}
_LEVEL = r"(?:ci|conf|confidence|interval|9[059] ?%?)"
# Some words mean a spread wherever they stand. Others do so only at an end: a curve may be called
# "sigma = 0.5". In capitals, SD is a sphere decoder.
_SPREAD = re.compile(
    r"(?i:±|\+/|^\+$|half ?width|\b(std? ?(dev|err)\w*|deviation|confidence|uncertainty|ci ?9\d"
    r"|err(or)? ?bars?|standard error)\b)"
    r"|^(sd|se|(?i:std|var|ci|margin))\b(?! ?[=\d])"
    r"|\b(sd|se|(?i:ci\d*|std|sem|sigma|var|variance|dev|margin|moe|interval|hw|width|spread|pm"
    r"|iqr|tol|tolerance|errs?|errors?|count|target))( ?9[059] ?%?| abs| rel)?$"
)
_PART = re.compile(r"(antenna|codeword)_ber|ber_user_\d+")  # a sweep's shares of its BER
_UNIT = re.compile(
    r"[(\[]?(?:(?<![\d ]) *(?:in )?%|(?:(?<![a-z])x|[×*·]) ?(1[eE]\S+?|10[\^⁻]\S+?))[)\]]?$"
)
_NAMES = "scheme curve name label method algorithm receiver decoder series legend codebook system"
_NAMES += " modulation"

AXIS_WANTED = "the SNR, such as snr_db, SNR (dB), EbN0_dB or Eb/N0"
RATES = tuple(_RATES)
NAMES = tuple(_NAMES.split())  # of the columns that name a row's curve, after `detector`


def axis_of(heading: str) -> str | None:
    """The SNR that a heading names: snr_db, ebn0_db, esn0_db or None."""
    letters = _letters(heading)
    return next((axis for axis, pattern in _AXES.items() if pattern.fullmatch(letters)), None)


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def axis_columns(headings: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The key of each of our axes that the table has."""
    found = [(axis, key, "db" in text.lower()) for key, text in headings if (axis := axis_of(text))]
    any_in_db = any(in_db for *_, in_db in found)  # then SNR beside SNR_dB is a plain ratio
    keys = {axis: key for axis, key, in_db in reversed(found) if in_db == any_in_db}
    # Programs that give both differ in what Es is: AFF3CT's holds the bits of all users.
    return {axis: keys[axis] for axis in AXES if axis in keys} or {"snr_db": keys["esn0_db"]}


def own_axis_columns(headings: Iterable[tuple[str, str]], curve: str) -> dict[str, str]:
    """The SNR columns, if any, that bear a curve's name, as SNR_theory beside BER_theory."""
    rests = (
        (k, _letters(h).replace(_letters(curve), "", 1)) for k, h in headings if not axis_of(h)
    )
    found = [(key, rest) for key, rest in rests if axis_of(rest)]
    return axis_columns(found) if found else {}


def without_unit(heading: str) -> tuple[str, Decimal]:
    """The heading less its (%) or ×10^-3, and the worth of a 1 in its column."""
    match = _UNIT.search(heading)
    factor = match and real_number(match[1] or "0.01")
    if not (match and factor):
        return heading, Decimal(1)
    return heading[: match.start()].strip(), min(factor, 1 / factor)  # BER × 10^3 says the same


def rate_of(heading: str) -> tuple[str, str] | None:
    """Our column for a heading, such as fer or ber_low, and its curve's name, which may be ""."""
    heading = re.sub(r"^(?i:per)$|^PER(?![A-Za-z])", "FER", without_unit(heading)[0])
    rate = next((rate for rate, pattern in _RATES.items() if pattern.search(heading)), None)
    if rate is None:
        return None
    name = re.sub(r"\(\s*\)|\[\s*\]", "", _RATES[rate].sub("", heading)).strip(" _-–—:,/")
    name = name[1:-1] if re.fullmatch(r"\([^()]*\)|\[[^\[\]]*\]", name) else name
    for end, words in _ENDS.items():
        pattern = rf"(?i)(?:(.*?)[ _])??(?:{_LEVEL}[ _]?)*(?:{words})(?:_?{_LEVEL})*(?: ([\d,]+))?"
        if match := re.fullmatch(pattern, name):
            return f"{rate}_{end}", " ".join(filter(None, match.groups()))
    return None if _PART.fullmatch(heading) else (rate, name)


def plain_rate(name: str) -> str | None:
    """The one of RATES that a name such as BLER stands for."""
    rate, curve = rate_of(name) or (None, "")
    return rate if rate in RATES and not curve else None


def is_spread(name: str) -> bool:
    """Whether a column's name says that it holds a deviation, a margin or an interval's width."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|CI)|[_()\[\]-]", " ", name)
    return bool(_SPREAD.search(" ".join(words.split())))
