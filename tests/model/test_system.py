import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smscma import Channel, Codebook, System, rgsm

SYSTEM = System(Codebook.qam(4), tx_antennas=4, rx_antennas=2)


@st.composite
def systems(draw):
    """Any graph, with unused resources, and any spatial alphabet."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    users, resources = draw(st.integers(1, 5)), draw(st.integers(1, 5))
    codewords, patterns = draw(st.sampled_from([(1, 2), (1, 8), (2, 1), (2, 4), (4, 4), (8, 1)]))
    graph = rng.random((users, resources)) < 0.4
    graph[np.arange(users), rng.integers(resources, size=users)] = True
    array = graph[:, :, None] * (rng.normal(size=(users, resources, codewords, 2)) @ [1, 1j])
    spatial = None
    if draw(st.booleans()):
        spatial = rng.normal(size=(patterns, draw(st.integers(1, 5)), 2)) @ [1, 1j]
    tx_antennas = patterns if spatial is None else spatial.shape[1]
    return System(Codebook(array), tx_antennas, draw(st.integers(1, 19)), spatial)


def every_message(system):
    return (
        np.arange(system.message_count)[:, None] + np.arange(system.users)
    ) % system.message_count


def test_antenna_bits_come_first():
    messages = [[0, 1, 4, 6, 11, 15]]
    bits = SYSTEM.to_bits(messages)
    assert ["".join(map(str, user)) for user in bits[0]] == [f"{m:04b}" for m in messages[0]]
    x = SYSTEM.transmit(messages)
    assert x[0].any(axis=1).argmax(axis=1).tolist() == [0, 0, 1, 1, 2, 3]
    assert x[0, 3, :, 1].tolist() == [0, 0, -0.5 + 0.5j, -0.5 + 0.5j]
    assert (bits.dtype, SYSTEM.to_messages(bits).dtype, x.dtype) == (
        np.uint8,
        np.int32,
        np.complex64,
    )


@settings(max_examples=40)
@given(systems())
def test_any_system_sends_its_codeword_times_its_pattern(system):
    messages = every_message(system)
    x = system.transmit(messages)
    for (symbol, user), message in np.ndenumerate(messages):
        pattern, codeword = divmod(message, system.codewords)
        expected = np.outer(system.codebook.array[user, :, codeword], system.spatial[pattern])
        np.testing.assert_allclose(x[symbol, user], expected, rtol=1e-6)


@settings(max_examples=40)
@given(systems())
def test_any_system_survives_bits_and_pickling(system):
    messages = every_message(system)
    copy = pickle.loads(pickle.dumps(system))
    assert copy == system
    assert hash(copy) == hash(system)
    np.testing.assert_array_equal(copy.to_messages(system.to_bits(messages)), messages)


@settings(max_examples=40)
@given(systems())
def test_any_system_receives_the_sum_over_users_and_antennas(system):
    x = system.transmit(every_message(system))
    y, h = Channel(system, np.inf, seed=1)(x)
    dense = np.zeros((len(x), *system.graph.shape, *h.shape[2:]), complex)
    dense[:, system.graph] = h
    np.testing.assert_allclose(y, np.einsum("nurt,nruta->nra", x, dense), atol=1e-4)


_SIZES = st.one_of(st.integers(-2, 300), st.floats(), st.none(), st.text(max_size=2), st.booleans())


@given(_SIZES, _SIZES)
def test_antenna_counts_are_accepted_exactly_when_they_are_legal(tx, rx):
    legal_tx = tx is None or (type(tx) is int and tx in (1, 2, 4, 8, 16, 32, 64))
    if legal_tx and type(rx) is int and 1 <= rx <= 256:
        assert System(Codebook.qam(4), tx, rx).h_shape == (12, tx or 1, rx)
    else:
        with pytest.raises(ValueError, match=r"antennas|Q"):
            System(Codebook.qam(4), tx, rx)


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.int16, np.uint64, ">i4"])
def test_messages_may_have_any_integer_dtype_and_order(dtype):
    messages = every_message(SYSTEM)
    other = np.asfortranarray(messages.astype(dtype))
    np.testing.assert_array_equal(SYSTEM.transmit(other), SYSTEM.transmit(messages))


def test_eight_bits_a_user_fill_a_byte():
    system = System(Codebook.qam(16), 16)
    assert system.to_messages(np.ones((1, 6, 8), np.int8)).tolist() == [[255] * 6]


def test_no_symbols_pass_through():
    none = np.zeros((0, 6), int)
    y, h = Channel(SYSTEM, 5, block_length=3, start=1)(SYSTEM.transmit(none))
    assert (y.shape, h.shape) == ((0, 4, 2), (0, 12, 4, 2))
    assert SYSTEM.to_messages(SYSTEM.to_bits(none)).shape == (0, 6)


def test_a_system_is_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        SYSTEM.rx_antennas = 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: System(np.ones((6, 4, 4))), "must be a smscma.Codebook"),
        (lambda: System(Codebook.qam(2), 3), "power of two, got 3"),
        (lambda: System(Codebook.qam(1)), "carries no bits"),
        (lambda: System(Codebook.qam(2), 4, 1, rgsm(5, 2)), r"\[patterns, 4\].* got \[8, 5\]"),
        (lambda: System(Codebook.qam(2), spatial=np.eye(3)), "power of two, got 3"),
        (lambda: System(Codebook.qam(2), spatial=np.zeros((2, 2))), "all zeros"),
        (lambda: System(Codebook.qam(2), spatial=[[np.inf]]), "finite"),
        (lambda: System(Codebook.qam(2), spatial=1), "must have shape"),
        (lambda: SYSTEM.transmit([[0, 0, 0, 0, 0, 16]]), "0…15, got 16"),
        (lambda: SYSTEM.transmit([[0, 0, 0, 0, 0, -1]]), "0…15, got -1"),
        (lambda: SYSTEM.transmit(np.zeros((1, 6))), "must hold integers"),
        (lambda: SYSTEM.transmit([0] * 6), r"\[n, 6\], got \[6\]"),
        (lambda: SYSTEM.to_messages(np.full((1, 6, 4), 2)), "0…1, got 2"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
