"""Beacons, and the terminals that answer them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import air
from smscma import BurstLink

pytestmark = pytest.mark.filterwarnings("error")

LINK = BurstLink(air.TWO_BY_FOUR, 40)
PERIOD = LINK.reply_delay + LINK.burst_samples + 100


@pytest.fixture
def random():
    return np.random.default_rng(1)


def loaded(packets=1, link=LINK, **frequencies):
    terminal = link.terminal(3, **frequencies)
    for number in range(packets):
        terminal.send(b"packet %d" % number)
    return terminal


def burst(number, link=LINK):
    return link.modulate(3, link.encode(3, b"packet %d" % number, number))


def free_running_share(link, random, rounds, ppm=20, snr_db=20):
    """The share of packets that arrive from six radios that share nothing."""
    period = link.reply_delay + link.burst_samples + 100
    called = air.beacons(link, rounds + 1, period)
    received, expected = air.noise(link, random, snr_db, len(called)), set()
    for user in range(6):
        begin = random.uniform(link.beacon_samples / 2, period - 100)
        radio = air.FreeRadio(link, random, random.uniform(-ppm, ppm), begin, snr_db)
        terminal = link.terminal(user, air.CARRIER, air.RATE)
        for _ in range(rounds):
            terminal.send(payload := random.bytes(link.payload_bytes))
            expected.add((user, payload))
        received += radio.send(terminal.feed(radio.hear(called)), len(called))
    return len(expected & set(air.got(link.receive(received)))) / len(expected)


def test_six_free_running_terminals_deliver(random):
    link = BurstLink(air.TWO_BY_FOUR, 200)
    assert np.mean([free_running_share(link, random, 1) for _ in range(10)]) >= 0.95


@pytest.mark.parametrize("delay", [None, 1280, 30000])
def test_a_reply_is_the_users_burst_reply_delay_after_the_beacons_start(delay):
    link = BurstLink(air.TWO_BY_FOUR, 40, reply_delay=delay)
    for lead in range(1000, 1070, 3):
        out = loaded(1, link).feed(air.beacons(link, 1, link.reply_delay + PERIOD, lead))
        expected = np.zeros_like(out)
        expected[:, lead + (delay or 2048) :][:, : link.burst_samples] = burst(0)
        np.testing.assert_allclose(out, expected, atol=1e-3)


@pytest.mark.parametrize("offset", [-13.9, -13, -6.27, -1, 0.5, 1, 3.3, 13])
def test_a_beacon_survives_an_offset_and_a_filter_and_the_reply_is_shifted_alike(offset, random):
    heard = air.shifted(air.beacons(LINK, 1, PERIOD, 300), offset)
    heard = air.filtered(heard + air.noise(LINK, random, 20, len(heard))[0], 0.4) + 5 - 3j
    terminal = loaded()
    assert terminal.frequency_offset is None
    (reply,) = terminal.answer(heard)
    assert terminal.frequency_offset == pytest.approx(offset, abs=0.004)
    assert (terminal.beacon.start, terminal.beacon.sequence) == (300, 0)
    expected = air.shifted(burst(0), terminal.frequency_offset)
    np.testing.assert_allclose(reply.samples, expected, atol=1e-4)


def test_a_terminal_takes_out_its_clocks_error():
    """At 100 MHz, −1.28 subcarriers are 100 ppm: 10 samples of the delay, 0.2 of the burst."""
    link = BurstLink(air.TWO_BY_FOUR, 40, reply_delay=100_000)
    terminal = loaded(1, link, carrier_frequency=1e8, sample_rate=1e6)
    (reply,) = terminal.answer(air.shifted(air.beacons(link, 1, 2000), -1.28))
    assert reply.start == 100_010
    slowed = air.at_times(burst(0), np.arange(link.burst_samples) / (1 + 1e-4))
    error = reply.samples - air.shifted(slowed, terminal.frequency_offset)
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(slowed)


def test_one_frequency_alone_leaves_the_clock_as_it_is():
    link = BurstLink(air.TWO_BY_FOUR, 40, reply_delay=100_000)
    with pytest.warns(UserWarning, match="without sample_rate"):
        tuned = loaded(1, link, carrier_frequency=1e8)
    for terminal in (tuned, loaded(1, link, sample_rate=1e6)):
        (reply,) = terminal.answer(air.shifted(air.beacons(link, 1, 2000), -1.28))
        assert (reply.start, reply.end) == (100_000, 100_000 + link.burst_samples)


def test_timing_follows_the_first_path_not_the_strongest():
    called = air.beacons(LINK, 1, PERIOD, 100)
    (reply,) = loaded().answer(0.6j * called + np.roll(called, 7))
    assert reply.start == 100 + LINK.reply_delay


@pytest.mark.parametrize(("size", "prefix"), [(128, 16), (128, 32), (1024, 16), (512, 128)])
def test_a_beacon_carries_its_number_and_shows_its_snr(size, prefix, random):
    link = BurstLink(air.TWO_BY_FOUR, 0, fft_size=size, cyclic_prefix=prefix)
    terminal, snrs = link.terminal(0), []
    for number in (0, 1, 0xDEADBEEF, 2**32 - 1):
        called = link.beacon(number)
        assert (called.shape, called.dtype) == ((link.beacon_samples,), np.complex64)
        assert np.abs(called).max() <= 1
        heard = np.pad(called / np.std(called[:size]), (50, 10 * size))
        terminal.feed(1e-9 * (air.shifted(heard, -13, size) + air.normal(random, len(heard)) / 2))
        assert terminal.beacon.sequence == number
        snrs.append(terminal.beacon.snr_db)
    assert np.mean(snrs) == pytest.approx(6, abs=0.4)


def test_a_beacon_is_heard_far_below_where_a_burst_decodes(random):
    called, terminal = air.beacons(LINK, 40, 1500, 100), LINK.terminal(0)
    terminal.feed(called + air.noise(LINK, random, 0, len(called))[0])
    assert terminal.beacons == 40


def test_what_is_no_beacon_gets_no_reply_and_packets_stay(random):
    terminal, whole = loaded(2), LINK.beacon()
    junk = [air.normal(random, 500_000), np.zeros(3000), np.ones(3000), np.full(3000, np.nan)]
    junk += [air.shifted(np.ones(3000), 2.0), np.tile(air.normal(random, 64), 50)]
    junk += [np.kron([1, 1, -1, -1, -1, 1, -1, 1, 1], air.normal(random, 64)) for _ in range(30)]
    for kept in range(64, 500, 32):
        junk += [np.pad(whole[:kept], 1000), np.pad(whole[576 - kept :], 1000)]
    for silent in [(), range(5), range(1, 6)] * 15:
        sent = LINK.transmit(air.payloads_for(LINK, random, silent))
        delays = random.uniform(0, 16, (6, 2))
        junk += [air.through(LINK, sent, random, 40, delays, random.uniform(-13, 13, 6))[0]]
    assert not terminal.feed(np.concatenate(junk)).any()
    assert (terminal.beacons, terminal.waiting, terminal.sent) == (0, 2, 0)
    assert terminal.answer(air.beacons(LINK, 1, 2000))[0].payload == b"packet 0"


def test_a_beacon_does_not_pass_for_a_burst(random):
    called = air.beacons(LINK, 1, PERIOD)[None, None]
    heard = [
        air.through(LINK, called, random, 30, random.uniform(0, 16, (1, 3)), [0.2])
        for _ in range(30)
    ]
    assert LINK.estimator().feed(np.hstack(heard)) == []


@settings(max_examples=15)
@given(st.lists(st.integers(0, 3 * PERIOD), max_size=40))
def test_cuts_change_nothing(cuts):
    heard = air.shifted(air.beacons(LINK, 3, PERIOD, 7), 5.1)
    heard += air.noise(LINK, np.random.default_rng(2), 10, len(heard))[0]
    whole, cut = (loaded(3, carrier_frequency=2.45e9, sample_rate=1e6) for _ in range(2))
    pieces = [cut.feed(piece) for piece in np.split(heard, sorted(cuts))]
    np.testing.assert_array_equal(np.hstack(pieces), whole.feed(heard))
    assert (cut.sent, cut.waiting, cut.busy) == (3, 0, False)


def test_the_shortest_delay_is_kept_sample_by_sample():
    link = BurstLink(air.TWO_BY_FOUR, 0, reply_delay=1280)
    for lead in (0, 3, 61, 63):
        heard, terminal = air.beacons(link, 1, 1300, lead), link.terminal(0)
        terminal.send(b"")
        known = next(n for n in range(len(heard)) if terminal.answer(heard[n : n + 1]))
        assert known < lead + 1280


def test_replies_may_be_pipelined_but_never_overlap():
    link = BurstLink(air.TWO_BY_FOUR, 40, reply_delay=20000)
    length = link.burst_samples
    for period, starts in ((length, [0, 1, 2, 3]), (length - 100, [0, 2])):
        terminal = loaded(4, link)
        replies = terminal.answer(np.pad(air.beacons(link, 4, period), (0, 1000)))
        assert [reply.start for reply in replies] == [20000 + i * period for i in starts]
        assert [reply.sequence for reply in replies] == list(range(len(starts)))
        assert terminal.waiting == 4 - len(starts)


def test_reset_keeps_the_packet_that_a_gap_cut_short():
    terminal, called = loaded(2), air.beacons(LINK, 1, PERIOD)
    terminal.feed(called[: LINK.reply_delay + 500])
    assert (terminal.busy, terminal.waiting) == (True, 1)
    terminal.reset()
    assert (terminal.busy, terminal.waiting, terminal.sent) == (False, 2, 0)
    out = terminal.feed(called)[:, LINK.reply_delay : -100]
    np.testing.assert_allclose(out, burst(0), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LINK.terminal(6), "user is limited to 5"),
        (lambda: LINK.terminal(0, carrier_frequency=-1), "carrier_frequency, in hertz"),
        (lambda: LINK.terminal(0, sample_rate=0), "sample_rate"),
        (lambda: LINK.terminal(0, 2.45, 1e6), "in hertz"),
        (lambda: LINK.terminal(0).send("text"), "must be bytes"),
        (lambda: LINK.terminal(0).send(bytes(41)), "payload_bytes is 40"),
        (lambda: LINK.terminal(0).feed(np.zeros((2, 10))), r"shape \[n\]"),
        (lambda: LINK.beacon(-1), "sequence must be at least 0"),
        (lambda: BurstLink(LINK.system, reply_delay=100), "reply_delay must be at least 1280"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_beacons_echoes_do_not_count_as_noise():
    link = BurstLink(air.REFERENCE)
    terminal, beacon = link.terminal(0), np.pad(link.beacon(), 2000)
    echoes = np.convolve(beacon, [0.6, 0, 0, 0, 0, 0, 0, 0.8j])
    power = np.mean(np.abs(echoes[2000:2400]) ** 2)
    terminal.feed(echoes + np.sqrt(power / 100) * air.normal(np.random.default_rng(1), len(echoes)))
    assert terminal.beacon.snr_db == pytest.approx(20, abs=0.5)
