"""What a heading means, as people and programs write them."""

import re
import unicodedata
from collections.abc import Iterable

from ..columns import is_ours
from .sample import AXES

_EXTRAS = r"(in|db|s|range|vec|vector|list|values?|vals|array|points)*"
_AXES = {
    "snr_db": re.compile(rf"(snr|signaltonoiseratio){_EXTRAS}"),
    "ebn0_db": re.compile(rf"(eb(over)?n[0o]?|snrperbit){_EXTRAS}"),
    "esn0_db": re.compile(rf"es(over)?n[0o]?{_EXTRAS}"),
}


def _rate(short: str, long: str) -> re.Pattern[str]:
    """As in BER_MPA, simBER, berMpa or "Bit error rate", but not in "number"."""
    spelt_out = rf"(?i:({long})[ _-]?error[ _-]?(rate|ratio|probability))"
    lower = rf"(?<![A-Za-z])({short}|{short.title()})(?![a-z])"
    return re.compile(rf"{spelt_out}|(?<![A-Z])({short.upper()})(?![A-Z])|{lower}")


_RATES = {
    "ber": _rate("ber", "bit"),
    "fer": _rate("fer|bler|wer", "frame|block|packet|word"),
    "ser": _rate("ser", "symbol"),
}
_ENDS = {"low": "low|lower|lo", "high": "high|upper|hi"}
_NO_CURVE = re.compile(r"(?i)(^|[\W_])(ci\d*|std|stderr|sd|se|var|errs?|errors|count|target)$")
_NAMES = "scheme curve name label method algorithm receiver decoder series legend codebook system"

AXIS_WANTED = "the SNR, such as snr_db, SNR (dB), EbN0_dB or Eb/N0"
RATES = tuple(_RATES)
NAMES = tuple(_NAMES.split())  # of the columns that name a row's curve, after `detector`


def axis_of(heading: str) -> str | None:
    """snr_db, ebn0_db or esn0_db."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())
    return next((axis for axis, pattern in _AXES.items() if pattern.fullmatch(letters)), None)


def axis_columns(headings: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The key of each of our axes that the table has."""
    found = [(axis, key, "db" in text.lower()) for key, text in headings if (axis := axis_of(text))]
    any_in_db = any(in_db for *_, in_db in found)  # then SNR beside SNR_dB is a plain ratio
    keys = {axis: key for axis, key, in_db in reversed(found) if in_db == any_in_db}
    # Programs that give both differ in what Es is: AFF3CT's holds the bits of all users.
    return {axis: keys[axis] for axis in AXES if axis in keys} or {"snr_db": keys["esn0_db"]}


def rate_of(heading: str) -> tuple[str, str] | None:
    """Our column for it, such as fer or ber_low, and the name of its curve, which may be empty."""
    heading = "FER" if heading.lower() == "per" else heading
    rate = next((rate for rate, pattern in _RATES.items() if pattern.search(heading)), None)
    if rate is None:
        return None
    name = re.sub(r"\(\s*\)|\[\s*\]", "", _RATES[rate].sub("", heading)).strip(" _-–—:,/")
    name = name[1:-1] if re.fullmatch(r"\([^()]*\)|\[[^\[\]]*\]", name) else name
    for end, words in _ENDS.items():
        if match := re.fullmatch(rf"(?i)(?:(.*?)[ _])??(?:ci[ _]?)?(?:{words})", name):
            return f"{rate}_{end}", match[1] or ""
    is_part = name and is_ours(heading)  # such as antenna_ber
    return None if is_part or _NO_CURVE.search(name) else (rate, name)
