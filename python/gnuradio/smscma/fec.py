"""The library's codes, with twins from gr-fec for use in gr-fec's own blocks.

A twin's decoder works best on LLRs times `llr_scale`, clipped to ±`llr_clip`.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gnuradio.fec as fec
from gnuradio import gr

import smscma.fec as library
from smscma.fec import Code
from smscma.fec.ldpc import encodes_as_gr_fec
from smscma.fec.matrix_files import alist_text

__all__ = ["Code", "ConvolutionalCode", "LdpcCode"]

_TRELLIS = 7, 2, [109, 79]  # constraint length, 1/rate, polynomials


class ConvolutionalCode(library.ConvolutionalCode):
    __doc__ = library.ConvolutionalCode.__doc__

    # gr-fec turns a value v into the byte 128 + 48·v, so raw LLRs would saturate at ±2.67.
    llr_scale = 0.25
    llr_clip = 127 / 48

    def make_encoder(self) -> Any:
        """A new gr-fec encoder object, for one FEC Extended Encoder or FEC Async Encoder."""
        return fec.cc_encoder_make(self.info_bits, *_TRELLIS, 0, fec.CC_TERMINATED, False)

    def make_decoder(self) -> Any:
        """A new gr-fec decoder object, for one FEC Extended Decoder or FEC Async Decoder."""
        return fec.cc_decoder.make(self.info_bits, *_TRELLIS, 0, 0, fec.CC_TERMINATED, False)


class LdpcCode(library.LdpcCode):
    __doc__ = library.LdpcCode.__doc__

    llr_clip = 5.0  # before 3.10.8 gr-fec's decoder overflows, and more often on larger values
    _prefixes = (gr.prefix(), *library.LdpcCode._prefixes)

    def make_encoder(self) -> Any:
        """A new gr-fec encoder object, for one FEC Extended Encoder or FEC Async Encoder."""
        with self._file() as path:
            return fec.ldpc_encoder_make(path)

    def make_decoder(self) -> Any:
        """A new gr-fec decoder object, for one FEC Extended Decoder or FEC Async Decoder."""
        # Before 3.10.8 the decoder divides its input by 2σ², so σ = √½ leaves LLRs as they are.
        release = [int(number) for number in re.findall(r"\d+", gr.version())[:3]]
        sigma = [0.5**0.5] if release < [3, 10, 8] else []
        with self._file() as path:
            return fec.ldpc_decoder.make(path, *sigma, self.iterations)

    @contextmanager
    def _file(self) -> Iterator[str]:
        """gr-fec crashes or hangs on a bad file, so it only gets what we rewrote."""
        matrix = self._matrix
        has_empty_column = len(set(matrix.columns.tolist())) < matrix.width
        if not encodes_as_gr_fec(matrix) or has_empty_column or matrix.punctured:
            raise ValueError(
                "gr-fec takes no matrix of over 2^26 entries, and none with an empty column or "
                "with puncturing: "
                "use smscma.fec_encoder and smscma.fec_decoder"
            )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "code.alist")
            path.write_text(alist_text(matrix))
            yield str(path)
