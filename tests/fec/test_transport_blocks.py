"""Transport blocks against outside vectors, and their checks."""

import binascii
import hashlib

import numpy as np
import pytest

from awgn import in_awgn, rows_of, unpacked
from smscma import NrLdpcCode, NrTransportBlock
from smscma.fec import Feedback
from smscma.fec.crc import CRC16


@pytest.mark.parametrize("row", rows_of("transport_blocks.csv"), ids=lambda row: "-".join(row[:3]))
def test_codewords_are_those_of_public_encoders_and_decode(row):
    k, n, modulation_bits = map(int, row[:3])
    code = NrTransportBlock(k, n, modulation_bits)
    message = unpacked(hashlib.shake_128(f"block {k}".encode()).digest(k // 8), k)
    word = code.encode(message)
    assert hashlib.sha256(np.packbits(word).tobytes()).hexdigest() == row[3]
    bits, passed = code.decode_checked(8.0 * word - 4)
    assert passed.all() and (bits == message).all()


def test_the_crc_of_16_bits_is_that_of_the_standard_library():
    crc = CRC16.attach(unpacked(b"123456789", 72))[0, 72:]
    assert int.from_bytes(np.packbits(crc), "big") == binascii.crc_hqx(b"123456789", 0)


def test_the_base_graph_follows_from_the_size_before_the_crc():
    assert NrTransportBlock(3824, 7680).base_graph == 2
    assert NrLdpcCode(3840, 7680).base_graph == 1


def test_an_ldpc_codeword_with_a_wrong_crc_does_not_pass():
    inner, code = NrLdpcCode(120, 300), NrTransportBlock(104, 300, modulation_bits=1)
    blocks = CRC16.attach(np.ones((2, 104), np.uint8))
    blocks[1, 5] = 0
    assert code.decode_checked(8.0 * inner.encode(blocks) - 4)[1].tolist() == [True, False]


def test_the_zeros_of_a_block_that_cannot_be_decoded_do_not_pass_but_sent_zeros_do():
    for rv, bit, passes in (2, 1, False), (0, 0, True):
        code = NrTransportBlock(616, 672, rv=rv)
        bits, passed = code.decode_checked(8.0 * code.encode(np.full((1, 616), bit)) - 4)
        assert not bits.any() and passed[0] == passes


def test_one_lost_segment_fails_the_block_and_the_others_still_give_feedback():
    code = NrTransportBlock(8456, 12002)  # segments of 6000 and 6002 bits
    _, words, llrs = in_awgn(code, 6, 2)
    llrs[0, 6000:] = 0
    _, passed, extrinsic = code.decoded(llrs, Feedback.UNSURE)
    assert passed.tolist() == [False, True] and not extrinsic[0, 6000:].any()
    np.testing.assert_array_equal(np.sign(extrinsic[0, :6000]), 2.0 * words[0, :6000] - 1)
