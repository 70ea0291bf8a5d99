"""The detectors against plain C++, SNR and the machine's limit, and on two threads."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import smscma
from smscma.cli.output import print_table
from yardsticks import all_pairs, best_times, multiply_adds_per_second, plain_detector

SYMBOLS = 10_000

# codebook, Nt, Nr, SNR in dB, detector, and the target: how many times as fast as plain.cc.
RACES = [
    ("qam2", 4, 4, 6, "sud", 12),
    ("qam2", 4, 4, 6, "msud:4", 15),
    ("qam2", 4, 4, 6, "fcsd:35,70,50", 40),
    ("qam2", 4, 4, 6, "mpa:5", 30),
    ("qam2", 4, 4, 6, "ml", 70),
    ("qam4", 4, 4, 8, "sud", 45),
    ("qam4", 4, 4, 8, "msud:4", 40),
    ("qam4", 4, 4, 8, "fcsd:110,320,300", 120),
    ("qam4", 4, 4, 0, "fcsd:110,320,300", 25),
    ("qam4", 4, 4, 1, "mpa:5", 125),
    ("qam4", 4, 4, 8, "mpa:5", 70),
    ("qam4", 4, 10, 2, "mpa:5", 100),
    ("qam4", 4, 4, 8, "ml", 150),
    ("qam4", 4, 4, 12, "mpa:5", 170),
    ("qam4", 4, 4, 20, "mpa:5", 240),
    ("qam4", 4, 2, 16, "mpa:5", 120),
    ("qam4", 4, 2, 24, "mpa:5", 210),
    ("qam4", 4, 2, 32, "mpa:5", 150),
    ("qam4", 4, 2, 24, "maxlog:5", 210),
    ("standard", 1, 1, 13, "mpa:5", 55),
    ("standard", 1, 1, 35, "mpa:5", 30),
    ("5x10", 2, 3, 10, "mpa:5", 15),
]
RACE_MPA = "ml", "maxlog:5"  # plain.cc has neither, so they race its MPA
# A user on every pair of resources: resources, Nr, SNR in dB, detector, and target. plain.cc has
# neither detector, so each races its MPA on the paper's six users.
LARGE = [
    (4, 4, 6, "ep:10", 180),
    (6, 4, 8, "ep:10", 40),
    (5, 4, 7, "kbest:64", 16),
    (6, 4, 8, "kbest:256", 3),
    (8, 8, 4, "kbest:256", 1),
]
LINEAR_LINKS = [("qam2", 4, 4, 6), ("qam4", 4, 4, 8), ("qam4", 4, 2, 16), ("qam4", 4, 10, 2)]
MOST_LINEAR_COST = 2
LEAST_THREAD_GAIN = 1.8
MPA_LINKS = [("qam2", 4, 4, 6), ("qam4", 4, 4, 8), ("standard", 1, 1, 13)]
MOST_LLR_COST = 1.3

Observation = tuple[np.ndarray, np.ndarray, float]


def observe(system: smscma.System, snr_db: float, symbols: int = SYMBOLS) -> Observation:
    channel = smscma.RayleighChannel(system, snr_db, seed=1)
    messages = np.random.default_rng(1).integers(system.message_count, size=(symbols, system.users))
    return *channel(system.transmit(messages)), channel.noise_var


def link(codebook: str, tx: int, rx: int, snr_db: float) -> tuple[smscma.System, Observation]:
    system = smscma.System(smscma.Codebook.named(codebook), tx, rx)
    return system, observe(system, snr_db)


def label(codebook: str, tx: int, rx: int, snr_db: float) -> str:
    return f"{codebook} {tx}×{rx} {snr_db} dB"


def races() -> bool:
    rows = []
    for *setting, spelling, target in RACES:
        system, (y, h, noise_var) = link(*setting)
        few = 1500 if system.message_count ** system.graph.sum(axis=1).max() <= 512 else 200
        ours = partial(smscma.make_detector(system, spelling).detect, y, h, noise_var)
        plain = plain_detector(system, "mpa:5" if spelling in RACE_MPA else spelling)
        theirs = partial(plain, y[:few], h[:few], noise_var)
        our_time, their_time = np.array(best_times(ours, theirs)) * 1e6 / (SYMBOLS, few)
        ratio, alike = their_time / our_time, (ours()[:few] == theirs()).all(axis=1).mean()
        met = ratio >= target and alike >= (0.97 if spelling in RACE_MPA else 0.99)
        figures = f"{our_time:.2f}", f"{their_time:.1f}", f"{ratio:.0f}", target, f"{alike:.3f}"
        rows.append((f"{label(*setting)} {spelling}", *figures, "ok" if met else "MISS"))
    print_table((smscma.simd_target(), "µs", "plain µs", "ratio", "target", "alike", ""), rows)
    return all(row[-1] == "ok" for row in rows)


def large_races() -> bool:
    small, symbols, few = smscma.System(smscma.Codebook.qam(4), 4, 4), 640, 100
    theirs = partial(plain_detector(small, "mpa:5"), *observe(small, 8, few))
    rows = []
    for resources, rx, snr_db, spelling, target in LARGE:
        system = all_pairs(resources, rx)
        detector, observed = (
            smscma.make_detector(system, spelling),
            observe(system, snr_db, symbols),
        )
        calls = partial(detector.detect, *observed), partial(detector.llrs, *observed), theirs
        hard, soft, plain = np.array(best_times(*calls, rounds=3)) * 1e6 / (symbols, symbols, few)
        figures = f"{hard:.1f}", f"{soft:.1f}", f"{plain / hard:.1f}", target
        name = f"{system.users} users 4×{rx} {snr_db} dB {spelling}"
        rows.append((name, *figures, "ok" if plain / hard >= target else "MISS"))
    print_table((smscma.simd_target(), "µs", "LLRs µs", "× plain MPA", "target", ""), rows)
    return all(row[-1] == "ok" for row in rows)


def linear_receivers() -> bool:
    """MMSE's time on the paper's system, as a multiple of ep:10's."""
    rows = []
    for setting in LINEAR_LINKS:
        system, observed = link(*setting)
        ep, *linear = (smscma.make_detector(system, name) for name in ("ep:10", "mmse", "mmse-sic"))
        for method in "detect", "llrs":
            calls = (partial(getattr(each, method), *observed) for each in (ep, *linear))
            unit, *times = best_times(*calls)
            met = "ok" if max(times) / unit <= MOST_LINEAR_COST else "MISS"
            ratios = (f"{each / unit:.2f}" for each in times)
            rows.append((f"{label(*setting)} {method}", *ratios, MOST_LINEAR_COST, met))
    print_table(("time : ep:10's", "mmse", "mmse-sic", "target", ""), rows)
    return all(row[-1] == "ok" for row in rows)


def in_halves(detector: smscma.Detector, y: np.ndarray, h: np.ndarray, noise_var: float) -> None:
    """Two calls that share nothing, which shows what the machine's second core is worth."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(detector.detect, np.split(y, 2), np.split(h, 2), [noise_var] * 2))


def two_threads() -> bool:
    rows = []
    for resources, snr_db, spelling in (4, 6, "mpa:5"), (6, 8, "ep:10"), (5, 7, "kbest:64"):
        system = all_pairs(resources, 4)
        observed = observe(system, snr_db)
        alone, shared = (smscma.make_detector(system, spelling, n) for n in (1, 2))
        ways = alone.detect, shared.detect, partial(in_halves, alone)
        calls = (partial(way, *observed) for way in ways)
        # Many rounds, since a virtual machine seldom has both its cores to itself.
        one, two, halves = best_times(*calls, rounds=20, clock=time.perf_counter)
        met = "ok" if one / two >= LEAST_THREAD_GAIN else "MISS"
        gains = f"{one / halves:.2f}", f"{one / two:.2f}"
        rows.append((f"{system.users} users {spelling}", *gains, LEAST_THREAD_GAIN, met))
    headings = "two half calls : one", "two threads : one", "target", ""
    print_table((f"{SYMBOLS} symbols, wall clock", *headings), rows)
    return all(row[-1] == "ok" for row in rows)


def message_passing() -> bool:
    """What LLRs cost, and how near MPA's two multiply-adds an entry come to the limit."""
    rows, limit = [], multiply_adds_per_second()
    for setting in MPA_LINKS:
        system, observed = link(*setting)
        mpa, max_log = smscma.MPA(system), smscma.MPA(system, max_log=True)
        calls = mpa.detect, mpa.llrs, max_log.detect
        hard, soft, other = best_times(*(partial(call, *observed) for call in calls), rounds=10)
        needed = 2 * mpa.iterations * np.sum(system.message_count ** system.graph.sum(axis=1))
        share = needed * SYMBOLS / hard / limit
        met = "ok" if soft / hard <= MOST_LLR_COST else "MISS"
        figures = f"{share:.0%}", f"{other / hard:.2f}", f"{soft / hard:.2f}", MOST_LLR_COST
        rows.append((label(*setting), *figures, met))
    title = f"mpa:5, limit {limit / 1e9:.0f}e9 multiply-adds/s"
    print_table((title, "of the limit", "maxlog : mpa", "LLRs : hard", "target", ""), rows)
    return all(row[-1] == "ok" for row in rows)


def mean_and_worst(detector: smscma.Detector, observed: Observation) -> str:
    """µs a symbol over 1000. The worst is timed on copies, which fill the vector lanes."""
    count, copies = 1000, 32
    y, h, noise_var = observed

    def each(indices: np.ndarray, rounds: int) -> float:
        call = partial(detector.detect, y[indices], h[indices], noise_var)
        return best_times(call, rounds=rounds)[0] * 1e6 / len(indices)

    suspects = np.argsort([each(np.full(copies, n), 1) for n in range(count)])[-10:]
    worst = max(each(np.full(copies, n), 3) for n in suspects)
    return f"{each(np.arange(count), 3):.1f} / {worst:.0f}"


def against_snr() -> None:
    searches = [(codebook, name) for codebook in ("qam2", "qam4") for name in ("fcsd", "ml")]
    rows = []
    for snr_db in -10, -5, 0, 4, 8, 12, 20, 60:
        cells = []
        for codebook, name in searches:
            system, observed = link(codebook, 4, 4, snr_db)
            cells.append(mean_and_worst(smscma.make_detector(system, name), observed))
        system, observed = link("qam4", 4, 4, snr_db)
        mpa = best_times(partial(smscma.MPA(system).detect, *observed), rounds=2)[0]
        rows.append((f"{snr_db} dB", *cells, f"{mpa * 1e6 / SYMBOLS:.1f}"))
    print_table(("4×4, µs: mean / worst", *map(" ".join, searches), "qam4 mpa"), rows)


def main() -> int:
    met = True
    for table in races, large_races, linear_receivers, two_threads, message_passing:
        met &= table()
        print()
    against_snr()
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
