"""The waveform, against a transmitter written from docs/reference/burst-format.md alone."""

import hashlib
import math
import subprocess
import sys
import zlib

import numpy as np
import pytest

import air
from smscma import BurstLink, Codebook, System, make_detector, rgsm
from smscma.burst import Code

RGSM = System(Codebook.standard(), 5, 2, rgsm(5, 2))


def prbs(label, count):
    digest = hashlib.shake_128(f"smscma {label}".encode()).digest(count)
    return [digest[i // 8] >> (7 - i % 8) & 1 for i in range(count)]


def centred(count):
    return [k for k in range(-(count // 2), count - count // 2 + 1) if k]


def specified_bits(user, payload, sequence, per_symbol, symbols):
    body = len(payload).to_bytes(2, "big") + sequence.to_bytes(4, "big") + payload
    frame = body + zlib.crc32(body).to_bytes(4, "little")
    stride = 3 * per_symbol // 8
    while math.gcd(stride, per_symbol) != 1:
        stride += 1
    bits = prbs(f"scrambler {user}", per_symbol * symbols)
    for i in range(8 * len(frame)):
        place = i // per_symbol * per_symbol + i * stride % per_symbol
        bits[place] ^= frame[i // 8] >> (7 - i % 8) & 1
    return bits


def specified_preamble(user, antennas, size):
    length = 3 * size // 8
    carriers = centred(7 * length // 8)
    bits = np.reshape(prbs(f"preamble {user}", 2 * antennas * len(carriers)), (antennas, -1, 2))
    points = (1 - 2 * bits[..., 0]) + 1j * (1 - 2 * bits[..., 1])
    tones = np.exp(2j * np.pi * np.outer(carriers, range(length)) / length)
    segment = points @ tones / math.sqrt(32 * antennas * len(carriers))
    return np.hstack([sign * segment for sign in (1, 1, -1, -1, -1, 1, -1, 1, 1)])


def specified_burst(system, user, payload, sequence, longest, size, prefix, period):
    codebook, spatial = system.codebook.array, system.spatial
    (users, resources, codewords), antennas = codebook.shape, system.tx_antennas
    eta, slots = system.bits_per_user, (57 * size // 64 - users) // resources
    symbols = max(math.ceil(8 * (longest + 10) / (slots * eta)), 4)
    bits = iter(specified_bits(user, payload, sequence, slots * eta, symbols))
    combs, teeth = size // (2 * prefix), 29 * prefix // 16
    pilots = math.ceil(users * antennas / combs)
    amplitude = math.sqrt(size / (16 * slots))
    pilot = amplitude * math.sqrt(max(users / resources, 1))
    energy = np.sum(abs(codebook) ** 2) / (users * codewords) * np.sum(abs(spatial) ** 2)
    gain = amplitude / math.sqrt(energy / len(spatial))

    grid = np.zeros((antennas, pilots + symbols, size), complex)
    for antenna, tooth in np.ndindex(antennas, teeth):
        symbol, comb = divmod(user * antennas + antenna, combs)
        chirp = np.exp(1j * np.pi * (-1) ** comb * tooth**2 / teeth)
        grid[antenna, symbol, -29 * size // 64 + comb + combs * tooth] = pilot * chirp
    used = centred(users + slots * resources)
    tracking = [used[(2 * j + 1) * len(used) // (2 * users)] for j in range(users)]
    data = [k for k in used if k not in tracking]
    for t in range(symbols):
        grid[t % antennas, pilots + t, tracking[(user + t) % users]] = pilot
        for slot in range(slots):
            message = int("".join(str(next(bits)) for _ in range(eta)), 2)
            for r in range(resources):
                value = spatial[message // codewords] * codebook[user, r, message % codewords]
                grid[:, pilots + t, data[r * slots + slot]] = gain * value
    if period:
        block, runs = (
            grid[:, :pilots],
            np.split(grid[:, pilots:], range(period, symbols, period), 1),
        )
        grid = np.concatenate([block, *(part for run in runs for part in (run, block))], axis=1)
    tones = np.exp(2j * np.pi * np.outer(range(size), range(-prefix, size)) / size)
    body = (grid @ tones).reshape(antennas, -1) / math.sqrt(size)
    return np.hstack([specified_preamble(user, antennas, size), body, np.zeros((antennas, prefix))])


@pytest.mark.parametrize(
    ("system", "longest", "size", "prefix"),
    [
        (air.REFERENCE, 200, 128, 16),
        (RGSM, 40, 256, 32),
        (System(Codebook.qam(16)), 5, 256, 16),
        (System(Codebook([[[3, -3], [0, 0], [1j, 2]]]), 2), 30, 128, 32),
    ],
)
@pytest.mark.parametrize("period", [None, 3])
def test_the_waveform_is_the_documented_one(system, longest, size, prefix, period):
    link = BurstLink(system, longest, fft_size=size, cyclic_prefix=prefix, pilot_period=period)
    assert link.format_version == (2 if period else 1)
    waveform = link.transmit([b"hello"] * system.users, sequence=70000)
    assert waveform.dtype == np.complex64
    for user in range(system.users):
        expected = specified_burst(system, user, b"hello", 70000, longest, size, prefix, period)
        np.testing.assert_allclose(waveform[user], expected, atol=1e-6)


@pytest.mark.parametrize(("size", "prefix"), [(128, 16), (256, 64)])
def test_the_beacon_is_the_documented_one(size, prefix):
    length, number = size // 2, (70000).to_bytes(4, "big")
    carriers = centred(5 * length // 8)

    def symbol(bits, first):
        points = [
            complex(1 - 2 * bits[2 * i], 1 - 2 * bits[2 * i + 1]) for i in range(len(carriers))
        ]
        tones = np.exp(2j * np.pi * np.outer(carriers, range(first, length)) / length)
        return points @ tones / math.sqrt(16 * len(carriers))

    field, width = number + zlib.crc32(number).to_bytes(4, "little")[:2], 2 * len(carriers)
    bits = prbs("beacon number", 4 * width)
    bits = [bit ^ field[i % 48 // 8] >> (7 - i % 8) & 1 for i, bit in enumerate(bits)]
    parts = [sign * symbol(prbs("beacon", width), 0) for sign in (1, 1, -1, -1, -1, 1, -1, 1, 1)]
    parts += [symbol(bits[i * width :], -prefix) for i in range(4)]
    expected = np.concatenate([*parts, np.zeros(prefix)])
    link = BurstLink(air.REFERENCE, fft_size=size, cyclic_prefix=prefix)
    expected *= min(0.999 / np.abs(expected).max(), 1)
    np.testing.assert_allclose(link.beacon(70000), expected, atol=1e-6)


def test_the_reference_burst_has_the_documented_sizes():
    link = BurstLink(air.REFERENCE)
    assert (link.fft_size, link.cyclic_prefix, link.burst_symbols) == (128, 16, 21 * 27)
    assert link.burst_samples == 432 + (6 + 21) * 144 + 16
    assert link.overhead == pytest.approx(1 - 21 * 144 * 108 / 114 / 4336)
    assert link.overhead < 0.35


def test_a_new_link_shows_its_detector():
    assert repr(BurstLink(air.REFERENCE)).endswith("FFT 128, prefix 16, mpa:5>")


def test_even_the_worst_bits_stay_within_full_scale():
    link = BurstLink(System(Codebook.qam(2)))
    peak = np.abs(link.modulate(0, np.zeros((link.burst_symbols, 1), int))).max()
    assert 0.99 < peak <= 1


def test_a_user_sends_the_same_alone_as_with_others():
    link = BurstLink(air.REFERENCE)
    alone = link.transmit([None, b"x", None, None, None, None], sequence=0)
    np.testing.assert_array_equal(alone[1], link.transmit([b"x"] * 6, sequence=0)[1])
    assert not np.delete(alone, 1, axis=0).any()


def test_one_users_frame_is_not_anothers():
    link = BurstLink(air.REFERENCE)
    bits = link.encode(2, b"mine", 9)
    assert [link.decode(user, bits) for user in range(6)] == [None] * 2 + [(b"mine", 9)] + [
        None
    ] * 3


def test_no_single_bit_error_gives_a_wrong_packet():
    link = BurstLink(air.REFERENCE, 8)
    bits = link.encode(0, b"12345678", 3).ravel()
    results = [link.decode(0, bits ^ flip) for flip in np.eye(len(bits), dtype=np.uint8)]
    assert set(results) == {None, (b"12345678", 3)}
    assert results.count(None) == 8 * 18


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda link: link.transmit([b""] * 5), "needs 6 byte strings"),
        (lambda link: link.transmit(b"abcdef"), "got bytes"),
        (lambda link: link.transmit(["text"] * 6), "must be bytes, got str"),
        (lambda link: link.transmit([5] * 6), "must be bytes, got int"),
        (lambda link: link.transmit([bytes(201)] * 6), "201 bytes, but payload_bytes is 200"),
        (lambda link: link.transmit([b""] * 6, sequence=2**32), "sequence is limited"),
        (lambda link: link.receive(np.zeros((100, 4))), r"shape \[4, any length\]"),
        (lambda link: link.receive([["a"]] * 4), "must hold numbers"),
        (lambda link: link.modulate(6, link.encode(0, b"", 0)), "user is limited to 5"),
        (lambda link: link.modulate(0, 2 * link.encode(0, b"", 0)), "0 or 1"),
        (lambda link: link.decode(0, [0, 1]), "1701 bits"),
        (lambda link: BurstLink(link.system, 65536), "payload_bytes is limited"),
        (lambda link: BurstLink(link.system, cyclic_prefix=24), "power of two"),
        (lambda link: BurstLink(link.system, fft_size=128, cyclic_prefix=64), "at least 256"),
        (lambda link: BurstLink(link.system, 65535), r"limited to 2\^24"),
        (
            lambda link: BurstLink(link.system, detector=make_detector(RGSM, "sud")),
            "another system",
        ),
        (lambda link: BurstLink(link.system, code=3), "coded_bits, encode and decode"),
        (lambda link: BurstLink(link.system, code="turbo"), "nr:"),
        (lambda link: BurstLink(link.system, code=Code), "an object with"),
        (lambda link: BurstLink(link.system, rounds=2), "needs a code"),
        (lambda link: BurstLink(link.system, pilot_period=0), "pilot_period must be at least 1"),
        (lambda link: link.receiver(threads=-1), "threads"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(BurstLink(air.REFERENCE))


def test_scipy_is_imported_only_for_bursts():
    script = (
        "import sys, smscma, smscma.cli.send, smscma.cli.receive;"
        "assert 'scipy' not in sys.modules;"
        "smscma.BurstLink(smscma.System(smscma.Codebook.qam(2))); assert 'scipy' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
