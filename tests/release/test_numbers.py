"""A seed's values, the built-in codebooks, bursts and codewords are those of commit 8503351."""

import numpy as np
import pytest

import smscma
from release import cases
from release.cases import STORED, SYSTEM
from smscma import _core

with np.load(STORED / "numbers.npz") as archive:
    RELEASED = dict(archive)

# Counter, key and result, from the known answers that come with Random123 (D. E. Shaw Research).
THREEFRY = [
    ("0 0 0 0", "0 0 0 0", "9c6ca96a e17eae66 fc10ecd4 5256a7d8"),
    ("ffffffff " * 4, "ffffffff " * 4, "2a881696 57012287 f6c7446e a16a6732"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0 082efa98 ec4e6c89",
        "59cd1dbb b8879579 86b5d00c ac8b6d84",
    ),
]
ROTATIONS = (10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20)


def threefry(counter, key):
    """Threefry-4x32-20, in Python's integers."""
    keys = [*key, 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]]
    x = [(word + part) % 2**32 for word, part in zip(counter, key, strict=True)]
    for step in range(20):
        for (a, b), turn in zip([(0, 1), (2, 3)], ROTATIONS[step % 8], strict=True):
            x[a] = (x[a] + x[b]) % 2**32
            x[b] = (x[b] << turn | x[b] >> 32 - turn) % 2**32 ^ x[a]
        x[1], x[3] = x[3], x[1]
        if step % 4 == 3:
            count = step // 4 + 1
            x = [(x[i] + keys[(count + i) % 5] + count * (i == 3)) % 2**32 for i in range(4)]
    return x


@pytest.mark.parametrize("case", THREEFRY)
def test_the_reference_gives_threefrys_published_answers(case):
    counter, key, answer = ([int(word, 16) for word in text.split()] for text in case)
    assert threefry(counter, key) == answer


@pytest.mark.parametrize(("seed", "stream", "counter"), [(0, 0, 0), (2**64 - 3, 2, 2**40 + 5)])
def test_random_words_are_threefrys(simd_target, seed, stream, counter):
    expected = threefry(
        [counter % 2**32, counter >> 32, 0, 0], [seed % 2**32, seed >> 32, stream, 0]
    )
    assert _core.random_words(seed, stream, 4 * counter, 4).tolist() == expected


def assert_released(values, name):
    """But for single precision's rounding."""
    np.testing.assert_allclose(values, RELEASED[name], rtol=0, atol=1e-5)


def test_messages(simd_target):
    np.testing.assert_array_equal(cases.messages(), RELEASED["messages"])


@pytest.mark.parametrize("model", cases.MODELS)
def test_gains_and_noise(simd_target, model):
    assert_released(cases.channel(model), model)


@pytest.mark.parametrize("name", cases.CODEBOOKS)
def test_built_in_codebooks(name):
    np.testing.assert_allclose(smscma.Codebook.named(name).array, RELEASED[name], atol=1e-14)


def test_a_bursts_samples():
    assert_released(cases.burst(smscma.BurstLink(SYSTEM, 8)), "burst")


def test_simulated_air():
    assert_released(cases.air(), "air")


@pytest.mark.parametrize("name", ["convolutional", "small", "stock"])
def test_codewords_in_streams_and_in_bursts(name):
    pytest.importorskip("gnuradio.gr")
    from gnuradio import smscma as blocks

    code = {
        "convolutional": lambda: blocks.ConvolutionalCode(101),
        "small": lambda: blocks.LdpcCode(STORED / "small.alist"),
        "stock": blocks.LdpcCode,
    }[name]()
    np.testing.assert_array_equal(cases.stream_bits(code), RELEASED[f"{name} stream"])
    link = blocks.burst_link(SYSTEM, 8, code)
    np.testing.assert_array_equal(cases.burst_bits(link), RELEASED[f"{name} burst"])
