"""The burst receiver's figures: its loss against the true channel, its speed and its limits."""

import argparse
import bisect
import math
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

import smscma
from smscma.burst import Multipath

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
PAYLOAD_BYTES = 200
SAMPLE_RATE = 1e6
TARGET_BER = 1e-3
SNRS_DB = range(5, 11)
BURSTS = 200  # at each SNR

MOST_OVERHEAD = 0.35
MOST_LOSS_DB = 3.0
LEAST_SPEEDUP = 2.0


def random_burst(link, snr_db, random):
    """Sent bits [n, U, η], the channel, and the samples, with all the impairments at once."""
    payloads = [random.bytes(PAYLOAD_BYTES) for _ in range(SYSTEM.users)]
    bits = np.stack([link.encode(user, data, 0) for user, data in enumerate(payloads)], axis=1)
    offset = random.uniform(-0.3, 0.3)
    channel = Multipath(link, snr_db, random, offset=offset, user_offset=0.005)
    return bits, channel, channel(link.transmit(payloads, sequence=0))


def true_observation(link, channel, samples):
    """y and h for the same samples, given the timing, the offsets and the taps."""
    layout = link._layout
    first = layout.preamble_samples + layout.pilot_symbols * layout.symbol_samples
    common = channel.offsets.mean()
    data = samples[:, first : layout.signal_samples]
    data = data * np.exp(-2j * np.pi * common * np.arange(data.shape[1]) / link.fft_size)
    symbols = data.reshape(len(data), -1, layout.symbol_samples)[..., link.cyclic_prefix :]
    grid = np.fft.fft(symbols, norm="ortho")
    y = np.moveaxis(grid[:, :, layout.data_carriers], 0, -1).reshape(-1, *SYSTEM.y_shape)

    resources, users = np.nonzero(SYSTEM.graph)
    delays = np.arange(len(channel.taps))
    # The channel turns a sample before it delays it.
    frequencies = layout.data_carriers[:, resources] + channel.offsets[users]
    paths = np.exp(-2j * np.pi * frequencies[..., None] * delays / link.fft_size)
    gains = np.einsum("sed,dret->setr", paths, channel.taps[:, :, users])
    middles = np.arange(layout.data_symbols) * layout.symbol_samples
    middles = middles + link.cyclic_prefix + (link.fft_size - 1) / 2
    cycles = np.outer(middles, channel.offsets - common) + first * channel.offsets
    turns = np.exp(2j * np.pi * cycles / link.fft_size)[:, None, users, None, None]
    return y, (layout.data_gain * turns * gains).reshape(-1, *SYSTEM.h_shape)


def true_channels_misfit_db(link):
    """What the true channel leaves unexplained without noise. An error in it would flatter us."""
    bits, channel, samples = random_burst(link, math.inf, np.random.default_rng(1))
    y, h = true_observation(link, channel, samples)
    resources, users = np.nonzero(SYSTEM.graph)
    x = SYSTEM.transmit(SYSTEM.to_messages(bits))[:, users, resources]
    explained = np.einsum("net,netr,ek->nkr", x, h, np.eye(SYSTEM.resources)[resources])
    return 20 * math.log10(np.linalg.norm(y - explained) / np.linalg.norm(y))


def error_rates(link, snr_db, bursts=BURSTS):
    """Of the receiver, for which a missed burst is half wrong, and with the true channel."""
    random, estimator, errors = np.random.default_rng(1), link.estimator(), np.zeros(2)
    for _ in range(bursts):
        bits, channel, samples = random_burst(link, snr_db, random)
        gap = channel(np.zeros((SYSTEM.users, SYSTEM.tx_antennas, random.integers(1000))))
        found = estimator.feed(np.hstack([gap, samples])) + estimator.flush()
        rates = [np.mean(link.detect(burst) != bits) for burst in found]
        ideal = link.detector.detect(*true_observation(link, channel, samples), channel.noise_var)
        errors += min(rates, default=0.5), np.mean(SYSTEM.to_bits(ideal) != bits)
    return errors / bursts


def crossing(rates):
    """The SNR at TARGET_BER, interpolated in log BER. NaN if the curve does not cross it."""
    falling = -np.log(np.maximum(rates, 1e-9))
    return np.interp(-math.log(TARGET_BER), falling, SNRS_DB, left=math.nan, right=math.nan)


def library_speed(link, samples, **threads):
    """Samples a second for each antenna, and the packets."""
    receiver, packets, begin = link.receiver(**threads), 0, time.perf_counter()
    for first in range(0, samples.shape[1], 8192):
        packets += len(receiver.feed(samples[:, first : first + 8192]))
    return samples.shape[1] / (time.perf_counter() - begin), packets


def flowgraph_speed(link, samples):
    from gnuradio import blocks, gr
    from gnuradio import smscma as radio

    graph, receiver, sink = gr.top_block(), radio.burst_receiver(link), blocks.message_debug()
    for antenna, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row), (receiver, antenna))
    graph.msg_connect(receiver, "pdus", sink, "store")
    begin = time.perf_counter()
    graph.run()
    return samples.shape[1] / (time.perf_counter() - begin), sink.num_messages()


def report(name, value, target, met):
    print(f"{name:<44}{value:>12}   {target:<18}{'ok' if met else 'MISSED'}")
    return met


def loss(link):
    print("SNR (dB)   receiver's BER   true channel's")
    curves = np.array([error_rates(link, snr_db) for snr_db in SNRS_DB])
    for snr_db, (estimated, true) in zip(SNRS_DB, curves, strict=True):
        print(f"{snr_db:8}{estimated:17.2e}{true:17.2e}")
    estimated, true = map(crossing, curves.T)
    print(f"\nBER {TARGET_BER:g} at {estimated:.2f} dB, and at {true:.2f} dB with the true channel")
    payload_rate = 8 * PAYLOAD_BYTES * SYSTEM.users * SAMPLE_RATE / link.burst_samples
    print(f"payload rate at 1 MS/s: {payload_rate / 1e6:.2f} Mbit/s for all users together\n")

    lost, overhead, misfit = estimated - true, link.overhead, true_channels_misfit_db(link)
    return [
        report("the true channel's own misfit", f"{misfit:.0f} dB", "below -35 dB", misfit < -35),
        report("preamble and pilots", f"{overhead:.1%}", "at most 35%", overhead <= MOST_OVERHEAD),
        report(
            "loss against the true channel", f"{lost:.2f} dB", "at most 3 dB", lost <= MOST_LOSS_DB
        ),
    ]


def back_to_back(link, snr_db):
    random = np.random.default_rng(2)
    return np.hstack([random_burst(link, snr_db, random)[2] for _ in range(BURSTS)])


def speed(link):
    met = []
    for snr_db in (12, 60):
        samples = back_to_back(link, snr_db)
        for name, measure in (
            ("one thread", partial(library_speed, threads=1)),
            ("library", library_speed),
            ("flowgraph", flowgraph_speed),
        ):
            try:
                rate, packets = max(measure(link, samples) for _ in range(3))
            except ImportError:
                print(f"{name}: skipped, because GNU Radio is absent")
                continue
            share = packets / (BURSTS * SYSTEM.users)
            label = f"{name} at {snr_db} dB, {share:.1%} of packets good"
            fast = rate >= SAMPLE_RATE and share > 0.9
            met.append(report(label, f"{rate / 1e6:.2f} MS/s", "at least 1 MS/s", fast))
    return met


def race(link, folder):
    """The receiver against that of another version's `python` folder, in turns."""
    code = (
        "import sys, radio; link = radio.smscma.BurstLink(radio.SYSTEM, radio.PAYLOAD_BYTES)\n"
        "samples = radio.back_to_back(link, 12)\n"
        "for _ in sys.stdin: print(radio.library_speed(link, samples)[0], flush=True)"
    )
    path = os.pathsep.join([folder, str(Path(__file__).parent)])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    samples, ratios = back_to_back(link, 12), []
    with subprocess.Popen(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": path}, **pipes
    ) as other:
        for _ in range(7):
            print(file=other.stdin, flush=True)
            theirs = float(other.stdout.readline())
            ours = library_speed(link, samples, threads=1), library_speed(link, samples)
            ratios.append([rate / theirs for rate, _ in ours])
    alone, usual = np.median(ratios, axis=0)
    print(f"{'one thread, against the other version':<44}{alone:>11.2f}×")
    name = "library, against the other version"
    return [report(name, f"{usual:.2f}×", "at least 2×", usual >= LEAST_SPEEDUP)]


def through(link, snr_db, random, sent, late=0, edge=None, **settings):
    """`late`: users start up to so many samples apart. `edge`: of a filter, in sample rates."""
    sent = np.pad(sent, ((0, 0), (0, 0), (0, 64)))
    sent = np.array([np.roll(each, random.integers(late + 1), axis=-1) for each in sent])
    if edge:  # A radio filters before it samples, so what an offset pushes out does not alias back.
        cycles = settings["offset"] / link.fft_size
        taps = signal.firwin(65, 2 * edge - cycles) * np.exp(-1j * np.pi * cycles * np.r_[-32:33])
        sent = signal.fftconvolve(sent, [[taps]], "same", axes=-1).astype(np.complex64)
    return Multipath(link, snr_db, random, **settings)(sent)


def share_delivered(link, snr_db, **impairments):
    """Over a new channel for each burst, and as many bursts as make 600,000 samples."""
    random, bursts = np.random.default_rng(3), 600_000 // link.burst_samples
    sent = link.transmit([random.bytes(link.payload_bytes) for _ in range(SYSTEM.users)])
    receiver, good = link.receiver(), 0
    for _ in range(bursts):
        good += len(receiver.feed(through(link, snr_db, random, sent, **impairments)))
    return good / (bursts * SYSTEM.users)


def share_from_terminals(link, snr_db, ppm, rounds=100):
    """Each user up to ±`ppm` off in carrier and clock, over a new channel for each beacon."""
    random, good, radio = np.random.default_rng(4), 0, (2.45e9, SAMPLE_RATE)
    called = np.pad(link.beacon(), (100, link.reply_delay + link.burst_samples))
    for _ in range(rounds):
        air = Multipath(link, snr_db, random, user_clock_ppm=ppm, carrier_frequency=radio[0])
        sent = []
        for user, heard in enumerate(air.downlink(called)):
            terminal = link.terminal(user, *radio)
            terminal.send(random.bytes(link.payload_bytes))
            sent.append(terminal.feed(heard))
        good += len(link.receive(air.feed(sent)))
    return good / (rounds * SYSTEM.users)


STEPS = [round(step * 10**power, 4) for power in range(4) for step in (1, 1.5, 2, 3, 5, 7)]
IMPAIRMENTS = {  # the setting, its values, and other settings
    "each user's offset, ± subcarriers": ("user_offset", [x / 100 for x in STEPS[:9]], {}),
    "common offset, subcarriers": ("offset", range(1, 16), {}),
    "the same, with a filter at ±0.48": ("offset", range(1, 16), {"edge": 0.48}),
    "users' starts, samples apart": ("late", range(2, 32, 2), {}),
    "sample clock, ppm": ("clock_ppm", STEPS[:16], {}),
    "Doppler, Hz": ("doppler", STEPS[:16], {}),
    "line of sight, K": ("k_factor", [x / 10 for x in STEPS[:15]], {}),
}


def limits(_):
    """The largest value tried at which 90% of the packets arrive."""
    two_by = partial(smscma.System, SYSTEM.codebook, 2)
    columns = {
        "4×4": (smscma.BurstLink(SYSTEM), 15),
        "2×2": (smscma.BurstLink(two_by(2)), 15),
        "2×4 long": (smscma.BurstLink(two_by(4), 1500), 20),
        "+ pilots": (smscma.BurstLink(two_by(4), 1500, pilot_period=8), 20),
    }

    def row(name, cells):
        print(f"{name:<36}" + "".join(f"{cell:>10}" for cell in cells), flush=True)

    def largest(link, snr_db, setting, values, others):
        def fails(value):
            return share_delivered(link, snr_db, **{setting: value}, **others) < 0.9

        return [0, *values][bisect.bisect_left(values, True, key=fails)]

    row("", columns)
    for name, impairment in IMPAIRMENTS.items():
        row(name, [f"{largest(*column, *impairment):g}" for column in columns.values()])
    for name, settings in (("no impairment", {}), ("K = 10", {"k_factor": 10})):
        shares = [share_delivered(*column, **settings) for column in columns.values()]
        row(f"delivered with {name}", [f"{share:.0%}" for share in shares])

    met, long = [], columns["+ pilots"]
    for name, least, share in (
        ("1,500 bytes at 50 Hz", 0.9, share_delivered(*long, doppler=50)),
        ("1,500 bytes at 20 ppm", 0.9, share_delivered(*long, clock_ppm=20)),
        (
            "terminals within ±20 ppm",
            0.95,
            share_from_terminals(smscma.BurstLink(two_by(4)), 20, 20),
        ),
    ):
        met.append(report(name, f"{share:.1%}", f"at least {least:.0%}", share >= least))
    return met


def main():
    parts = {"loss": loss, "speed": speed, "limits": limits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--against", metavar="FOLDER", help=race.__doc__)
    options = parser.parse_args()
    link = smscma.BurstLink(SYSTEM, PAYLOAD_BYTES, "mpa:5")
    print(f"{SYSTEM}\n{link}\n")
    if options.against:
        return int(not all(race(link, options.against)))
    met = [parts[name](link) for name in ([options.only] if options.only else parts)]
    return int(not all(map(all, met)))


if __name__ == "__main__":
    sys.exit(main())
