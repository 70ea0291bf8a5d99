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

import smscma
from smscma.burst import Multipath
from smscma.sweep import run_experiment

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
PAYLOAD_BYTES = 200
SAMPLE_RATE = 1e6
TARGET_BER = 1e-3
SNRS_DB = range(5, 11)
BURSTS = 200  # at each SNR

MOST_OVERHEAD = 0.35
MOST_LOSS_DB = 3.0
LEAST_SPEED = 0.9  # of another version's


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
    return [report(name, f"{usual:.2f}×", "at least 0.9×", usual >= LEAST_SPEED)]


def per(link):
    """What `smscma per` adds to the receiver's time: sending, and a new `Multipath`."""
    samples, ratios = back_to_back(link, 12), []
    for seed in range(5):
        rate = library_speed(link, samples, threads=1)[0]
        begin = time.perf_counter()
        packet_error_rate(SYSTEM, 12, max_steps=BURSTS, seed=seed, offset=0.3, user_offset=0.005)
        ratios.append(samples.shape[1] / (time.perf_counter() - begin) / rate)
    share = np.median(ratios)
    return [report("per, against the receiver", f"{share:.0%}", "at least 35%", share >= 0.35)]


def packet_error_rate(system, snr_db, **settings):
    (point,) = run_experiment("per", snr_db, system=system, min_errors=0, workers=1, **settings)
    return point.per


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


def decades(low, high):
    steps = (step * 10.0**power for power in range(-2, 4) for step in (1, 1.5, 2, 3, 5, 7))
    return [round(step, 4) for step in steps if low <= step <= high]


def last_user(value):
    return [0] * 5 + [value]


def but_last_user(value):
    return [value] * 5 + [0]


IMPAIRMENTS = {  # its values from the mildest on, and the settings for one of them
    "each user's offset, ± subcarriers": (decades(0.01, 0.2), lambda x: {"user_offset": x}),
    "common offset, subcarriers": (range(1, 16), lambda x: {"offset": x}),
    "one user late, samples": (range(2, 32, 2), lambda x: {"user_delays": last_user(x)}),
    "sample clock, ppm": (decades(1, 300), lambda x: {"clock_ppm": x}),
    "Doppler, Hz": (decades(1, 300), lambda x: {"doppler": x}),
    "line of sight, K": (decades(0.1, 20), lambda x: {"k_factor": x}),
    "five users stronger, dB": (range(5, 80, 5), lambda x: {"power_offsets_db": but_last_user(x)}),
    "carrier leakage, dBc": (range(-30, 25, 5), lambda x: {"leakage_db": x, "leakage_offset": 6}),
    "IQ gain, dB": (decades(0.1, 10), lambda x: {"iq_gain_db": x}),
    "IQ phase, degrees": (decades(1, 50), lambda x: {"iq_phase_deg": x}),
    "phase noise, degrees": (decades(1, 50), lambda x: {"phase_noise_deg": x}),
    "clipping, dB over the RMS": (
        range(14, -1, -1),
        lambda x: {"clip_level": math.sqrt(SYSTEM.users / 32) * 10 ** (x / 20)},
    ),
}


def limits(_):
    """The worst value tried at which `smscma per` loses at most 10% of the packets."""
    two_by = partial(smscma.System, SYSTEM.codebook, 2)
    long = partial(packet_error_rate, two_by(4), 20, payload_bytes=1500, max_steps=20)
    columns = {
        "4×4": partial(packet_error_rate, SYSTEM, 15, max_steps=100),
        "2×2": partial(packet_error_rate, two_by(2), 20, max_steps=100),
        "2×4 long": long,
        "+ pilots": partial(long, pilot_period=8),
    }

    def row(name, cells):
        print(f"{name:<36}" + "".join(f"{cell:>10}" for cell in cells), flush=True)

    def worst(measure, values, settings):
        good = bisect.bisect_left(values, True, key=lambda value: measure(**settings(value)) > 0.1)
        return f"{values[good - 1]:g}" if good else "none"

    row("", columns)
    for name, impairment in IMPAIRMENTS.items():
        row(name, [worst(measure, *impairment) for measure in columns.values()])
    for name, settings in (("no impairment", {}), ("K = 10", {"k_factor": 10})):
        row(f"delivered with {name}", [f"{1 - each(**settings):.0%}" for each in columns.values()])
    pilots = columns["+ pilots"]
    free = share_from_terminals(smscma.BurstLink(two_by(4)), 20, 20)
    return [
        report(name, f"{share:.1%}", f"at least {least:.0%}", share >= least)
        for name, least, share in (
            ("1,500 bytes at 50 Hz", 0.9, 1 - pilots(doppler=50)),
            ("1,500 bytes at 20 ppm", 0.9, 1 - pilots(clock_ppm=20)),
            ("terminals within ±20 ppm", 0.95, free),
        )
    ]


def main():
    parts = {"loss": loss, "speed": speed, "per": per, "limits": limits}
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
