"""The network's figures: what it carries, what the base station costs, and its memory."""

import argparse
import sys
import time
import tracemalloc

import numpy as np

import smscma
from smscma.network import Cell

SYSTEM = smscma.System(smscma.Codebook.qam(2), tx_antennas=2, rx_antennas=4)
TERMINALS, SNR_DB, PAYLOAD_BYTES = 24, 20, 200
OSCILLATORS = {"user_clock_ppm": 20, "carrier_frequency": 2.45e9}
LATENCY = 20_000  # samples, or 20 ms at 1 MS/s
CHUNK = 20_000
JOINING = 20  # periods before a measurement begins

LEAST_SHARE, MOST_COST, MOST_GROWTH = 0.7, 0.15, 100_000


class Run:
    """A network of busy terminals, with `latency` samples in the host at each end.

    Its base station is deaf while it sends. `heard` keeps the samples if `record` is set.
    """

    def __init__(self, latency=0, message_bytes=1000, count=TERMINALS, record=False):
        link = smscma.BurstLink(SYSTEM, PAYLOAD_BYTES, reply_delay=2048 + latency, threads=1)
        self.network = network = smscma.Network(link)
        terminals = [network.terminal(address, 2.45e9, 1e6, seed=1) for address in range(count)]
        delays = np.linspace(-100, 100, count).astype(int)
        self.cell = Cell(network, terminals, SNR_DB, seed=1, delays=delays, **OSCILLATORS)
        self.base, self.latency = network.base_station(seed=1), latency
        self.message, self.heard = bytes(message_bytes), [] if record else None
        self.ahead, self.sending = self.base.transmit(latency), np.zeros(0, bool)

    def messages(self, periods):
        """Runs on, and gives the messages that arrive and the samples that pass."""
        chunks, arrived = periods * self.network.period // CHUNK, []
        for _ in range(chunks):
            for terminal in self.cell.terminals:
                while terminal.waiting * (len(self.message) + 3) < 10_000:
                    terminal.send(self.message)
            both = np.append(self.ahead, self.base.transmit(CHUNK))
            down, self.ahead = both[:CHUNK], both[CHUNK:]
            up, sending = self.cell(down), np.append(self.sending, down != 0)
            up[:, sending[: up.shape[1]]], self.sending = 0, sending[up.shape[1] :]
            arrived += self.base.feed(up)
            if self.heard is not None:
                self.heard.append(up)
        return arrived, chunks * CHUNK


def share(latency, periods=48, count=TERMINALS, joining=JOINING):
    """The share carried of what bursts back to back hold, and the least served over the most."""
    run = Run(latency, count=count)
    run.messages(joining)
    arrived, samples = run.messages(periods)
    each = np.bincount([message.address for message in arrived], minlength=count)
    most = SYSTEM.users * PAYLOAD_BYTES * samples / run.network.link.burst_samples
    return each.sum() * len(run.message) / most, each.min() / each.max()


def cost(message_bytes):
    """The base station's time over a plain receiver's, less 1, on the same samples."""
    run = Run(message_bytes=message_bytes, record=True)
    run.messages(2 * JOINING)
    best = np.full((2, len(run.heard)), np.inf)
    for _ in range(7):  # with its seed, a base station sends the same beacons again
        base, receiver = run.network.base_station(seed=1), run.network.link.receiver()
        for index, samples in enumerate(run.heard):
            start = time.process_time()
            base.transmit(CHUNK)
            base.feed(samples)
            middle = time.process_time()
            receiver.feed(samples)
            times = middle - start, time.process_time() - middle
            best[:, index] = np.minimum(best[:, index], times)
    assert base.terminals == run.base.terminals
    ours, plain = best[:, len(run.heard) // 2 :].sum(axis=1)
    return ours / plain - 1


def growth(messages):
    """The bytes that both ends and the air gain between the first fifth of `messages` and all."""
    run, sizes, count = Run(message_bytes=8, count=6), [], 0
    tracemalloc.start()
    for goal in messages // 5, messages:
        while count < goal:
            count += len(run.messages(5)[0])
        library = [tracemalloc.Filter(True, "*/smscma/network/*")]
        sizes.append(sum(t.size for t in tracemalloc.take_snapshot().filter_traces(library).traces))
    tracemalloc.stop()
    return sizes[1] - sizes[0]


def report(name, value, target, met):
    print(f"{name:<52}{value:>10}   {target:<18}{'ok' if met else 'MISSED'}", flush=True)
    return met


def throughput():
    for latency in 0, LATENCY:
        carried, evenness = share(latency)
        name = f"{TERMINALS} busy terminals, {latency // 1000} ms at each end"
        yield report(name, f"{carried:.1%}", f"at least {LEAST_SHARE:.0%}", carried >= LEAST_SHARE)
        yield report("  the least served over the most", f"{evenness:.2f}", "", evenness > 0.8)


def costs():
    for size in 1000, 100:
        more = cost(size)
        name = f"time beside the receiver, {size}-byte messages"
        yield report(name, f"{more:+.1%}", f"under {MOST_COST:.0%}", more < MOST_COST)


def memory():
    grown = growth(100_000)
    name, target = "memory gained over 100,000 messages", f"under {MOST_GROWTH:,} B"
    yield report(name, f"{grown:,} B", target, grown < MOST_GROWTH)


def main():
    parts = {"throughput": throughput, "cost": costs, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    return int(not all([met for name in ([only] if only else parts) for met in parts[name]()]))  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
