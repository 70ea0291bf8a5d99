"""The burst receiver's two figures: its loss against the true channel, and its speed."""

import math
import sys
import time

import numpy as np

import smscma
from smscma.burst import Multipath
from smscma.burst.receiver import ofdm

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=4, rx_antennas=4)
PAYLOAD_BYTES = 200
SAMPLE_RATE = 1e6
TARGET_BER = 1e-3
SNRS_DB = range(5, 11)
BURSTS = 200  # at each SNR

MOST_OVERHEAD = 0.35
MOST_LOSS_DB = 3.0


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
    grid = ofdm.demodulate(layout, samples[:, first : layout.signal_samples], common)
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


def library_speed(link, samples):
    """Samples a second for each antenna, and the packets."""
    receiver, packets, begin = link.receiver(), 0, time.perf_counter()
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


def report(name, value, bar, met):
    print(f"{name:<44}{value:>12}   {bar:<18}{'ok' if met else 'MISSED'}")
    return met


def main():
    link = smscma.BurstLink(SYSTEM, PAYLOAD_BYTES, "mpa:5")
    print(f"{SYSTEM}\n{link}\n\nSNR (dB)   receiver's BER   true channel's")
    curves = np.array([error_rates(link, snr_db) for snr_db in SNRS_DB])
    for snr_db, (estimated, true) in zip(SNRS_DB, curves, strict=True):
        print(f"{snr_db:8}{estimated:17.2e}{true:17.2e}")
    estimated, true = map(crossing, curves.T)
    print(f"\nBER {TARGET_BER:g} at {estimated:.2f} dB, and at {true:.2f} dB with the true channel")
    payload_rate = 8 * PAYLOAD_BYTES * SYSTEM.users * SAMPLE_RATE / link.burst_samples
    print(f"payload rate at 1 MS/s: {payload_rate / 1e6:.2f} Mbit/s for all users together\n")

    loss, overhead, misfit = estimated - true, link.overhead, true_channels_misfit_db(link)
    met = [
        report("the true channel's own misfit", f"{misfit:.0f} dB", "below -35 dB", misfit < -35),
        report("preamble and pilots", f"{overhead:.1%}", "at most 35%", overhead <= MOST_OVERHEAD),
        report(
            "loss against the true channel", f"{loss:.2f} dB", "at most 3 dB", loss <= MOST_LOSS_DB
        ),
    ]
    for snr_db in (12, 60):
        random = np.random.default_rng(2)
        samples = np.hstack([random_burst(link, snr_db, random)[2] for _ in range(BURSTS)])
        for name, measure in (("library", library_speed), ("flowgraph", flowgraph_speed)):
            try:
                rate, packets = max(measure(link, samples) for _ in range(3))
            except ImportError:
                print(f"{name}: skipped, because GNU Radio is absent")
                continue
            share = packets / (BURSTS * SYSTEM.users)
            label = f"{name} at {snr_db} dB, {share:.1%} of packets good"
            fast = rate >= SAMPLE_RATE and share > 0.9
            met.append(report(label, f"{rate / 1e6:.2f} MS/s", "at least 1 MS/s", fast))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
