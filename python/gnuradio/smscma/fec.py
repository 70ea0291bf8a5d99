"""Stock gr-fec codes behind one interface, with each user's interleaver."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import gnuradio.fec as fec
import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from smscma import checks

from .alist import clean_alist

_SHORTEST_FRAME = 8
_LONGEST_FRAME = 2**16
_CONSTRAINT_LENGTH = 7
_POLYNOMIALS = [109, 79]  # the CCSDS code, the only one that gr-fec decodes in every release


class Code:
    """A block code: frames of `info_bits` become frames of `coded_bits`.

    Its decoder works best on LLRs times `llr_scale`, clipped to ±`llr_clip`. Nothing here applies
    them unasked: give them to the detector block.
    """

    info_bits: int
    coded_bits: int
    llr_scale: float
    llr_clip: float

    @property
    def rate(self) -> float:
        return self.info_bits / self.coded_bits

    def make_encoder(self) -> Any:
        """A new gr-fec encoder object, for one FEC Extended Encoder or FEC Async Encoder."""
        raise NotImplementedError

    def make_decoder(self) -> Any:
        """A new gr-fec decoder object, for one FEC Extended Decoder or FEC Async Decoder."""
        raise NotImplementedError

    def interleaver(self, user: int) -> NDArray[np.intp]:
        """The order in which `user` sends a frame: `frame[order]`."""
        # Unlike Generator, RandomState promises the same numbers in every NumPy release.
        return np.random.RandomState(user).permutation(self.coded_bits)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.info_bits} bits in {self.coded_bits}>"


class ConvolutionalCode(Code):
    """Rate ½ and constraint length 7, with six tail bits a frame, decoded by Viterbi."""

    # gr-fec turns a value v into the byte 128 + 48·v, so raw LLRs would saturate at ±2.67.
    llr_scale = 0.25
    llr_clip = 127 / 48

    def __init__(self, info_bits: int = 1000) -> None:
        self.info_bits = checks.whole("info_bits", info_bits, _SHORTEST_FRAME, _LONGEST_FRAME)
        self.coded_bits = len(_POLYNOMIALS) * (self.info_bits + _CONSTRAINT_LENGTH - 1)
        self._shape = self.info_bits, _CONSTRAINT_LENGTH, len(_POLYNOMIALS), _POLYNOMIALS

    def make_encoder(self) -> Any:
        return fec.cc_encoder_make(*self._shape, 0, fec.CC_TERMINATED, False)

    def make_decoder(self) -> Any:
        return fec.cc_decoder.make(*self._shape, 0, 0, fec.CC_TERMINATED, False)


class LdpcCode(Code):
    """The LDPC code of an alist file, decoded by belief propagation.

    A bare name that is no file here means one of GNU Radio's own, in share/gnuradio/fec/ldpc.
    """

    llr_scale = 1.0
    llr_clip = 5.0  # before 3.10.8 the decoder overflows, and more often on larger values

    def __init__(
        self, alist: str | PathLike[str] = "n_1800_k_0902_gap_28.alist", iterations: int = 50
    ) -> None:
        stock = Path(gr.prefix(), "share/gnuradio/fec/ldpc", alist)
        self._matrix = clean_alist(stock if stock.is_file() and not Path(alist).exists() else alist)
        self.iterations = checks.whole("iterations", iterations, high=10_000)
        encoder = self.make_encoder()
        self.info_bits, self.coded_bits = encoder.get_input_size(), encoder.get_output_size()

    def make_encoder(self) -> Any:
        with self._file() as path:
            return fec.ldpc_encoder_make(path)

    def make_decoder(self) -> Any:
        # Before 3.10.8 the decoder divides its input by 2σ², so σ = √½ leaves LLRs as they are.
        release = [int(number) for number in re.findall(r"\d+", gr.version())[:3]]
        sigma = [0.5**0.5] if release < [3, 10, 8] else []
        with self._file() as path:
            return fec.ldpc_decoder.make(path, *sigma, self.iterations)

    @contextmanager
    def _file(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "code.alist")
            path.write_text(self._matrix)
            yield str(path)
