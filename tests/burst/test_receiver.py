"""Packets through all the impairments at once, and what the receiver measures."""

import threading
import warnings

import numpy as np
import pytest

import air
from smscma import MPA, BurstLink, Codebook, NrLdpcCode, System, rgsm

LINK = BurstLink(air.REFERENCE)


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize(
    "system",
    [
        air.REFERENCE,
        System(Codebook.standard(), 1, 2),
        System(Codebook.qam(4), 2, 3),
        System(Codebook.qam(16), 1, 4),
        System(Codebook.qam(1), 8, 4),
        System(Codebook.qam(2), 5, 4, rgsm(5, 2)),
        System(Codebook(1e-4 * Codebook.qam(2).array), 2, 8, [[50, 0], [20j, 30]]),
        System(Codebook([[[1, -1], [1, -1]]]), 1, 1),
    ],
    ids=repr,
)
def test_every_kind_of_system_delivers(system, random):
    link = BurstLink(system, 60)
    payloads, pieces = air.traffic(link, random, 3, snr_db=30, longest_gap=3000)
    assert air.got(link.receive(np.hstack(pieces))) == [x for p in payloads for x in air.sent(p)]


@pytest.mark.parametrize(("size", "prefix"), [(128, 32), (256, 16), (512, 128), (2048, 16)])
def test_other_sizes_deliver(size, prefix, random):
    link = BurstLink(air.REFERENCE, 100, fft_size=size, cyclic_prefix=prefix)
    payloads = air.payloads_for(link, random)
    for offset in (0.3, -8, 13):
        samples = air.through(link, link.transmit(payloads), random, offsets=[offset] * 6)
        assert air.got(link.receive(samples)) == air.sent(payloads)


@pytest.mark.parametrize("spelling", ["sud", "msud:4", "fcsd", "maxlog:5", "ml"])
def test_every_detector_serves(spelling, random):
    link = BurstLink(System(Codebook.qam(2), 4, 8), 50, spelling)
    payloads = air.payloads_for(link, random, silent=[1, 4])
    assert air.got(link.receive(air.through(link, link.transmit(payloads), random))) == air.sent(
        payloads
    )


def test_a_plain_object_serves_as_the_detector(random):
    class Own:
        def detect(self, y, h, noise_var):
            return LINK.detector.detect(y, h, noise_var)

    (payloads,), (samples,) = air.traffic(LINK, random, 1)
    assert air.got(BurstLink(air.REFERENCE, detector=Own()).receive(samples)) == air.sent(payloads)


def test_any_subset_of_users_may_be_silent(random):
    link = BurstLink(air.REFERENCE, 20)
    for subset in range(64):
        payloads = air.payloads_for(link, random, [u for u in range(6) if subset >> u & 1])
        samples = air.through(link, link.transmit(payloads), random, 18)
        assert air.got(link.receive(samples)) == air.sent(payloads), subset


def test_packets_keep_their_lengths_and_count_only_when_sent(random):
    link = BurstLink(air.REFERENCE)
    first, second = (
        [b"", b"\0", None, bytes(200), b"abc", None],
        [b"x", None, b"", None, b"y", None],
    )
    with pytest.raises(ValueError, match="payload_bytes"):
        link.transmit([b""] * 5 + [bytes(999)])
    samples = np.hstack([air.through(link, link.transmit(p), random) for p in (first, second)])
    packets = link.receive(samples)
    assert air.got(packets) == air.sent(first) + air.sent(second)
    assert [packet.sequence for packet in packets] == [0, 0, 0, 0, 1, 0, 1]


def test_the_sequence_number_wraps(random):
    link = BurstLink(air.REFERENCE, 0)
    bursts = [link.transmit([b""] * 6, sequence=2**32 - 1), link.transmit([b""] * 6)]
    packets = link.receive(np.hstack([air.through(link, burst, random) for burst in bursts]))
    assert [packet.sequence for packet in packets] == [2**32 - 1] * 6 + [0] * 6


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 32768, 1e30])
def test_the_samples_scale_does_not_matter(scale, random):
    (payloads,), (samples,) = air.traffic(LINK, random, 1)
    assert air.got(LINK.receive(samples * scale)) == air.sent(payloads)


def test_a_perfect_wire_delivers_the_densest_constellation(random):
    link = BurstLink(System(Codebook(Codebook.qam(256).array[:1])))
    payload = random.bytes(200)
    assert air.got(link.receive(link.transmit([payload])[0, 0])) == [(0, payload)]


@pytest.mark.parametrize("late", [[0], [0, 1, 2], [0, 1, 2, 3, 4]])
def test_users_may_lie_a_whole_prefix_apart(late, random):
    delays = 16 * np.isin(np.arange(6), late)[:, None]
    for _ in range(4):
        payloads = air.payloads_for(LINK, random)
        samples = air.through(LINK, LINK.transmit(payloads), random, delays=delays)
        assert air.got(LINK.receive(samples)) == air.sent(payloads)


@pytest.mark.parametrize("seed", [111, 488])  # channels on which the choice is closest
def test_a_path_far_before_the_strongest_is_not_taken_for_one_after_it(seed):
    link, random = BurstLink(air.REFERENCE, 20), np.random.default_rng(seed)
    payloads = air.payloads_for(link, random, silent=[0, 1, 2])
    samples = air.through(link, link.transmit(payloads), random, 35, [[0, 14, 14]] * 6)
    assert air.got(link.receive(samples)) == air.sent(payloads)


@pytest.mark.parametrize("spread", [8, 14])
def test_the_window_suits_both_early_and_late_users_whatever_their_powers(spread):
    link = BurstLink(air.REFERENCE, 0)
    waveform = link.transmit([b""] * 6)
    for seed in range(140, 240):
        random, gap = np.random.default_rng(seed), 20 + seed % 4
        delays = np.where(random.random((6, 1)) < random.uniform(0.1, 0.9), 0, spread)
        unequal = waveform * 10 ** random.uniform(-0.3, 0.3, (6, 1, 1))
        snr_db = random.choice([8, 15, 80])
        before = air.noise(link, random, snr_db, gap)
        samples = np.hstack([before, air.through(link, unequal, random, snr_db, delays)])
        (burst,) = link.estimator().feed(samples)
        assert delays.max() - 17 <= burst.start - gap <= delays.min() + 1, seed


def test_phase_is_tracked_through_a_long_burst_as_it_wanders(random):
    link = BurstLink(air.REFERENCE, 2000)
    payloads = air.payloads_for(link, random)
    time = np.linspace(0, 1, link.burst_samples)
    wander = np.exp(0.8j * np.sin(2 * np.pi * np.outer(random.uniform(1, 2, 6), time)))
    samples = air.through(link, link.transmit(payloads) * wander[:, None], random)
    assert air.got(link.receive(samples)) == air.sent(payloads)


@pytest.mark.parametrize("common", [-13, -8, -4 / 3, -0.3, 0, 1.2, 5.5, 13])
def test_each_packet_reports_its_users_offset_and_its_start(common, random):
    offsets = common + np.linspace(-0.005, 0.005, 6)
    samples = air.through(LINK, LINK.transmit([b""] * 6), random, 20, offsets=offsets)
    packets = LINK.receive(np.hstack([air.noise(LINK, random, 20, 1001), samples]))
    assert [packet.frequency_offset for packet in packets] == pytest.approx(offsets, abs=4e-4)
    assert abs(packets[0].start - 1001) <= 8


@pytest.mark.parametrize(("antennas", "prefix"), [(16, 64), (32, 16)])
def test_offsets_are_right_where_few_data_symbols_follow_many_pilots(antennas, prefix, random):
    link = BurstLink(System(Codebook.qam(2), antennas, 8), 20, "fcsd", cyclic_prefix=prefix)
    for _ in range(3):
        payloads, offsets = air.payloads_for(link, random), 0.3 + random.uniform(-0.005, 0.005, 6)
        packets = link.receive(air.through(link, link.transmit(payloads), random, offsets=offsets))
        assert air.got(packets) == air.sent(payloads)
        assert [packet.frequency_offset for packet in packets] == pytest.approx(offsets, abs=4e-4)


def test_each_packet_reports_its_users_snr(random):
    offsets_db = np.array([0, 3, -3, 6, 0, -2])
    gains = np.exp(2j * np.pi * random.random((4, 6, 4))) * 10 ** (offsets_db[:, None] / 20)
    clean = np.einsum("rut,utn->rn", gains, LINK.transmit([b""] * 6))
    samples = np.tile(clean, 8) + air.noise(LINK, random, 20, 8 * LINK.burst_samples)
    snrs = np.reshape([packet.snr_db for packet in LINK.receive(samples)], (8, 6))
    assert snrs.mean(axis=0) == pytest.approx(20 + offsets_db, abs=0.25)


def test_estimation_costs_what_theory_says_and_noise_var_includes_it(random):
    """With L paths seen on 29 pilots, errors add L/29 of the noise: 0.56 dB for four paths."""
    link, residuals, claims = LINK, [], []
    resources, users = np.nonzero(link.system.graph)
    for _ in range(12):
        payloads = air.payloads_for(link, random)
        (burst,) = link.estimator().feed(air.through(link, link.transmit(payloads, 0), random, 8))
        bits = np.stack([link.encode(user, data, 0) for user, data in enumerate(payloads)], axis=1)
        x = link.system.transmit(link.system.to_messages(bits))[:, users, resources]
        signal = np.einsum("net,netr->ner", x, burst.h).reshape(-1, 4, 3, 4).sum(axis=2)
        residual = np.mean(np.abs(burst.y - signal) ** 2)
        residuals.append(residual / np.mean(np.abs(burst.y) ** 2))
        claims.append(burst.noise_var / residual)
    noise = 10**-0.8
    assert 0.3 < 10 * np.log10(np.mean(residuals) * (1.5 + noise) / noise) < 1.1
    assert np.mean(claims) == pytest.approx(1, abs=0.1)


def test_a_lone_user_is_found_far_below_where_it_decodes(random):
    payloads = [None] * 5 + [b"x"]
    for _ in range(20):
        (burst,) = LINK.estimator().feed(air.through(LINK, LINK.transmit(payloads), random, 1))
        assert 5 in burst.users


def test_a_code_gets_llrs_which_mend_more_than_bits_do(random):
    class Repetition:
        def __init__(self, weigh):
            self.weigh = weigh

        def coded_bits(self, bits):
            return 3 * bits

        def encode(self, bits):
            return np.tile(bits, 3)

        def decode(self, llrs):
            return self.weigh(llrs).reshape(3, -1).sum(axis=0) > 0

    soft, hard = (BurstLink(air.REFERENCE, code=Repetition(f)) for f in (np.positive, np.sign))
    samples = np.hstack(air.traffic(soft, random, 4, snr_db=5)[1])
    # A raw BER near 2e-2 leaves a majority vote 3p² ≈ 1e-3, so most frames of 1680 bits fail.
    assert len(soft.receive(samples)) > 12 > len(hard.receive(samples))


@pytest.mark.parametrize("offset", [-13, -8, 8, 10.5])
def test_an_offset_is_reported_even_where_a_filter_has_cut_the_bands_edge(offset, random):
    for _ in range(5):
        samples = air.through(LINK, LINK.transmit([b""] * 6), random, 10, offsets=[offset] * 6)
        (burst,) = LINK.estimator().feed(air.filtered(samples, 0.45))
        assert np.median(burst.frequency_offset) == pytest.approx(offset, abs=0.01)


@pytest.mark.parametrize(("size", "prefix", "bursts"), [(128, 16, 80), (256, 64, 20)])
def test_one_antenna_tells_an_offset_from_its_alias_8_subcarriers_away(
    size, prefix, bursts, random
):
    link = BurstLink(System(Codebook.qam(2), 4, 1), 0, fft_size=size, cyclic_prefix=prefix)
    sent = link.transmit([b""] * 6)
    for index in range(bursts):
        offset = random.choice([-1, 1]) * random.uniform(7, 13)
        samples = air.through(link, sent[[index % 6]], random, 20, offsets=[offset])
        (burst,) = link.estimator().feed(air.filtered(np.pad(samples, ((0, 0), (99, 99))), 0.45))
        assert burst.frequency_offset[0] == pytest.approx(offset, abs=0.05)


@pytest.mark.parametrize(("doppler", "ppm"), [(50, 0), (0, 20)])
def test_repeated_pilots_carry_long_packets_where_format_1_fails(doppler, ppm, random):
    counts = []
    for period, bursts in ((8, 2), (None, 1)):
        link = BurstLink(air.TWO_BY_FOUR, 1500, pilot_period=period)
        sent = link.transmit(air.payloads_for(link, random))
        heard = [air.moving(link, sent, random, 20, doppler, ppm) for _ in range(bursts)]
        counts.append(len(link.receive(np.hstack(heard))))
    assert counts[0] >= 11
    assert counts[1] <= 1


@pytest.mark.parametrize("period", [1, 5, 1000])
def test_any_pilot_period_serves_users_with_offsets_of_their_own(period, random):
    link, offsets = BurstLink(air.REFERENCE, 100, pilot_period=period), np.linspace(3, 3.06, 6)
    payloads = air.payloads_for(link, random, silent=[2])
    packets = link.receive(air.through(link, link.transmit(payloads), random, offsets=offsets))
    assert air.got(packets) == air.sent(payloads)
    assert [p.frequency_offset for p in packets] == pytest.approx(np.delete(offsets, 2), abs=2e-3)


@pytest.mark.parametrize("system", [air.REFERENCE, System(Codebook.qam(2))], ids=repr)
def test_one_sender_gives_exactly_its_own_bursts(system, random):
    link, users = BurstLink(system, 100), [0, 1, 2, 3, 4, 5] * 8
    sent = [air.payloads_for(link, random, set(range(6)) - {user}) for user in users]
    samples = np.hstack([air.through(link, link.transmit(each), random, 30) for each in sent])
    assert [burst.users for burst in link.estimator().feed(samples)] == [(u,) for u in users]


@pytest.mark.parametrize("times", [0.3, 5, 30])
@pytest.mark.parametrize("offset", [0, 0.4, -5])
def test_each_antenna_may_have_a_dc_offset_of_its_own(times, offset, random):
    link = BurstLink(air.TWO_BY_FOUR, 60)
    payloads = air.payloads_for(link, random)
    samples = air.through(link, link.transmit(payloads), random, 20, offsets=[offset] * 6)
    dc = times * samples.std() * np.array([[1], [-1j], [0], [0.6 + 0.8j]])
    assert air.got(link.receive(np.pad(samples, ((0, 0), (700, 0))) + dc)) == air.sent(payloads)


def test_leakage_above_the_noise_is_no_user_but_a_faint_good_packet_is(random):
    link, offsets = BurstLink(air.TWO_BY_FOUR, 10), np.linspace(-0.02, 0.02, 6)
    for _ in range(10):
        sent = link.transmit([b"a", None, b"b", None, None, b"c"])
        (report,) = link.receiver().reports(air.through(link, sent, random, 80, offsets=offsets))
        assert (report.users, report.failed, len(report.response)) == ((0, 2, 5), (), 3)
    sent = link.transmit([b"a", *[None] * 4, b"c"])
    sent[5] *= 10 ** (-34 / 20)
    samples = air.through(link, sent, random, 80, np.zeros((6, 1)), [0] * 6)
    (report,) = link.receiver().reports(samples)
    assert report.users == (0, 5) and report.snr_db[0] - report.snr_db[1] > 30


def test_a_report_names_who_failed_and_shows_each_channel(random):
    link = BurstLink(System(Codebook.qam(2), 1, 4), 60)
    sent = link.transmit([b"a", None, b"c", b"d", None, None])
    sent[2] = link.modulate(2, link.encode(0, b"another user's frame", 0))
    sent[3] += 0.5 * np.roll(sent[3], 4)
    gains = np.exp(2j * np.pi * random.random((4, 6)))
    samples = gains @ sent[:, 0] + air.noise(link, random, 25, link.burst_samples)
    (report,) = link.receiver().reports(samples)
    assert (report.users, report.failed) == ((0, 2, 3), (2,))
    assert air.got(report.packets) == [(0, b"a"), (3, b"d")]
    echo = np.abs(1 + 0.5 * np.exp(-2j * np.pi * 4 * link.response_carriers / 128))
    level = report.snr_db[0]  # one burst shows the noise to ±0.3 dB
    assert level == pytest.approx(25, abs=1)
    assert report.response[0] == pytest.approx(level, abs=0.3)
    assert report.response[2] == pytest.approx(level + 20 * np.log10(echo), abs=0.6)


def test_a_library_code_sends_a_frame_in_blocks_and_gains_from_rounds(random):
    code = NrLdpcCode(512, 1024)
    link = BurstLink(air.TWO_BY_FOUR, 100, "mpa:3", code="nr:512,1024", rounds=6)
    assert (link.code, link.burst_symbols) == (code, 27 * -(-2 * 1024 // 54))
    assert link.decode(1, link.encode(1, b"text", 7)) == (b"text", 7)
    payloads, pieces = air.traffic(link, random, 10, snr_db=0)
    receiver = link.receiver()
    iterated = air.got(receiver.feed(np.hstack(pieces)))
    receiver.rounds = 1
    assert len(iterated) > len(receiver.feed(np.hstack(pieces))) + 5
    assert set(iterated) <= {packet for each in payloads for packet in air.sent(each)}


@pytest.mark.parametrize("settings", [{}, {"code": "conv:440", "rounds": 2, "pilot_period": 4}])
def test_threads_change_no_bit(settings, random):
    link = BurstLink(air.TWO_BY_FOUR, 100, **settings)
    pieces = air.traffic(link, random, 8, snr_db=2 if settings else 6, longest_gap=99)[1]
    samples, results = np.hstack(pieces), []
    for threads, chunks in ((1, 1), (3, 1), (0, 3), (2, 20)):
        receiver = link.receiver(threads)
        reports = [r for x in np.array_split(samples, chunks, 1) for r in receiver.reports(x)]
        results.append([(r.start, r.snr_db, r.frequency_offset, r.packets) for r in reports])
    assert 0 < sum(len(each[-1]) for each in results[0]) < 48
    assert results[1:] == results[:1] * 3


def test_a_subclass_of_a_detector_is_neither_copied_nor_shared_between_threads(random):
    class Spy(MPA):
        callers = ()

        def detect(self, *observation):
            self.callers += (threading.get_ident(),)
            return super().detect(*observation)

    receiver, pieces = LINK.receiver(), air.traffic(LINK, random, 4, longest_gap=1)[1]
    receiver.detector = spy = Spy(LINK.system)
    receiver.feed(np.hstack(pieces[:3]))
    receiver.threads = 2
    for half in np.array_split(pieces[3], 2, axis=1):
        receiver.feed(half)
    receiver.flush()
    assert spy.callers == (threading.get_ident(),) * 4


def test_a_burst_that_is_kept_is_never_overwritten(random):
    estimator, pieces = LINK.estimator(), air.traffic(LINK, random, 3)[1]
    view = estimator.feed(pieces[0])[0].h[5:, 2]
    before = view.copy()
    for piece in pieces[1:]:
        estimator.feed(piece)
    np.testing.assert_array_equal(view, before)


def test_a_system_too_large_for_mpa_sends_in_silence_and_receives_with_a_warning(random):
    pairs = np.triu_indices(8, 1)
    codebook = np.zeros((28, 8, 4), complex)
    for resources in pairs:
        codebook[np.arange(28), resources] = [1, 1j, -1j, -1]
    link = BurstLink(System(Codebook(codebook), 4, 8), 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        payloads, (samples,) = air.traffic(link, random, 1, 30)
    with pytest.warns(UserWarning, match="too large for mpa"):
        assert air.got(link.receive(samples)) == air.sent(payloads[0])
