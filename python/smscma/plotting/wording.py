"""The words on a figure. A column that is not listed here is called by its own name."""

import re
from collections.abc import Collection, Iterable
from typing import Any

_LONGEST_NAME = 70
_TITLES = {
    "snr_db": "SNR, Es/σ² (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "rx_antennas": "Receive antennas",
    "tx_antennas": "Transmit antennas",
    "delay_spread": "Delay spread (s)",
    "doppler": "Doppler shift (Hz)",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "per": "Packet error rate",
    "ser": "Symbol error rate",
    "antenna_ber": "Error rate of antenna bits",
    "codeword_ber": "Error rate of codeword bits",
    "gmi": "Achievable rate per user (bit/symbol)",
    "throughput": "Throughput (bit/resource use)",
    "mean_attempts": "Attempts per packet",
    "seconds_per_symbol": "Time per symbol (s)",
}
# For a legend: a setting's phrase, and what its value is multiplied by.
_PHRASES = {
    "snr_db": ("SNR = {} dB", 1),
    "ebn0_db": ("Eb/N0 = {} dB", 1),
    "rx_antennas": ("rx = {}", 1),
    "tx_antennas": ("tx = {}", 1),
    "k_factor": ("K = {}", 1),
    "delay_spread": ("{} ns", 1e9),
    "doppler": ("{} Hz", 1),
    "subcarrier_spacing": ("{} kHz", 1e-3),
}
_SELF_EVIDENT = ("source", "detector", "column", "codebook", "fading", "code")
_FOLDERS = re.compile(r"(?<![^:=])[^:=]*/(?=[^:/]*\.[A-Za-z])")
_OWN_FILE = re.compile(r"^[^:]*\.py:")
_OPTION = re.compile(r"[:,](\w+=[^:,=]*)(?=[:,]\w+=|$)")


def title_of(column: str) -> str:
    """The label of the axis that shows this column."""
    return _TITLES.get(column, column)


def phrase(setting: str, value: Any) -> str:
    """A setting's value in a legend, such as "tdl-a", "30 ns", "rx = 2" or "no code"."""
    words = setting.removesuffix("_db").replace("_", " ")
    if value is None or value is False or value in ("none", "[]"):
        return f"no {words}"
    if value is True:
        return words
    if setting in _PHRASES and not isinstance(value, str):
        text, scale = _PHRASES[setting]
        return text.format(shown(value * scale))
    if setting in _SELF_EVIDENT:
        return shown(value)
    text = re.sub(r"\.0(?=[],])", "", shown(value))  # in a list of numbers
    return f"{words} = {text} dB" if setting.endswith("_db") else f"{words} = {text}"


def short_spellings(spellings: Iterable[str]) -> dict[str, str]:
    """Each spelling without its folders, its .py file, and the options that its like all share.

    So `nets/mine.py:Net:depth=3,taps=4` is `Net:depth=3` beside a Net of another depth. Spellings
    that would then read the same stay whole.
    """
    bare = {text: _OWN_FILE.sub("", _FOLDERS.sub("", text)) for text in spellings}
    short = {text: _without_shared_options(name, bare.values()) for text, name in bare.items()}
    taken = list(short.values())
    return {text: name if taken.count(name) == 1 else text for text, name in short.items()}


def _without_shared_options(spelling: str, spellings: Collection[str]) -> str:
    head = _OPTION.sub("", spelling)
    alike = [set(_OPTION.findall(other)) for other in spellings if _OPTION.sub("", other) == head]
    own = [option for option in _OPTION.findall(spelling) if option not in set.intersection(*alike)]
    return f"{head}:{','.join(own)}" if own else head


def shown(value: Any) -> str:
    """A value as short text."""
    return f"{value:g}" if isinstance(value, float) else shortened(str(value))


def shortened(text: str, length: int = _LONGEST_NAME) -> str:
    """A text that is too long loses its middle."""
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
