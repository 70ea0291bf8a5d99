"""Runs every kernel of the core on fixed inputs, for scripts/try-arm to compare two machines.

kernels.py save FILE.npz
kernels.py compare FILE.npz TARGET    on each SIMD target, of which TARGET must be the best
"""

import inspect
import sys
from contextlib import ExitStack
from unittest import mock

import numpy as np

import smscma
from smscma import _core
from smscma.burst import Multipath
from smscma.detectors.registry import BUILT_INS
from smscma.model.randomness import random_messages

SYSTEMS = {  # Q = 2, 4, 8, 16 and 32 each have a kernel of their own; the high SNR needs doubles
    "qam2 1x2": (smscma.System(smscma.Codebook.qam(2), 1, 2), 8),
    "standard": (smscma.System(smscma.Codebook.standard(), 1, 1), 14),
    "rgsm": (smscma.System(smscma.Codebook.qam(4), 3, 3, smscma.rgsm(3, 2)), 45),
    "qam4 4x4": (smscma.System(smscma.Codebook.qam(4), 4, 4), 2),
    "qam16 2x8": (smscma.System(smscma.Codebook.qam(16), 2, 8), 8),
}


def detectors():
    for name, (system, snr_db) in SYSTEMS.items():
        channel = smscma.Channel(system, snr_db, seed=1)
        symbols = 5 if system.message_count > 16 else 21  # more than the widest vector's 16
        y, h = channel(system.transmit(random_messages(system, symbols, seed=1)))
        prior = np.random.RandomState(1).normal(size=(symbols, system.users, system.bits_per_user))
        swept = channel._carry(random_messages(system, symbols, seed=2))[0]
        yield from {f"{name} y": y, f"{name} h": h, f"{name} y of a sweep": swept}.items()
        for entry in BUILT_INS.values():
            spelling = entry.example if entry.required else entry.example.partition(":")[0]
            detector = smscma.make_detector(system, spelling)
            yield f"{name} {spelling}", detector.detect(y, h, channel.noise_var)
            if detector.soft:
                llrs = detector.extrinsic(y, h, channel.noise_var, prior)
                yield f"{name} {spelling} LLRs", llrs.clip(-15, 15)  # no more is promised


def codes():
    random = np.random.RandomState(2)
    matrix = (
        random.permutation(np.tile(np.eye(30, dtype=np.uint8), 6).T).T.reshape(30, 3, 60).max(1)
    )
    names = "nr:100,300", "nr:1056,1408", "conv:70", "polar:90,120:list_size=20"
    made = {name: smscma.make_code(name) for name in names}
    for name, code in (made | {"matrix": smscma.LdpcCode(matrix)}).items():
        frames = 70 if name == "matrix" else 5  # a vector holds up to 64 of a matrix's frames
        words = code.encode(random.randint(2, size=(frames, code.info_bits)))
        llrs = 6.0 * words - 3 + random.normal(scale=2.4, size=words.shape)
        yield f"{name} words", words
        yield f"{name} bits", code.decode(llrs)
        yield f"{name} LLRs", code.extrinsic(llrs)


def bursts():
    link = smscma.BurstLink(smscma.System(smscma.Codebook.qam(2), 2, 2), 20, pilot_period=8)
    air = Multipath(link, 25, seed=1, offset=2.3, clock_ppm=10)
    samples = air(link.transmit([b"first", None, b"third", None, None, b""]))
    (burst,) = link.estimator().feed(np.pad(samples, [(0, 0), (300, 900)]))
    yield from {"air": samples, "burst y": burst.y, "burst h": burst.h}.items()


def core_functions():
    """The owner and name of each function and method, but for those that choose a target."""
    classes = [kind for _, kind in inspect.getmembers(_core, inspect.isclass)]
    for owner in [_core, *classes]:
        for name, value in vars(owner).items():
            if inspect.isroutine(value) and not name.startswith("_") and "target" not in name:
                yield owner, name


def results():
    missed = set(core_functions())

    def watched(owner, name):
        function = getattr(owner, name)

        def call(*arguments, **keywords):
            missed.discard((owner, name))
            return function(*arguments, **keywords)

        return mock.patch.object(owner, name, call)

    with ExitStack() as patches:
        for owner, name in core_functions():
            patches.enter_context(watched(owner, name))
        values = dict([*detectors(), *codes(), *bursts()])
    assert not missed, f"add a case that calls {missed}"
    return values


def disagreements(got, expected):
    """The largest error of each result that differs by more than another machine's rounding.

    Decisions must be equal. That asks for inputs without near-ties, which these are.
    """
    errors = {name: np.abs(1.0 * got[name] - expected[name]).max() for name in expected}
    return {
        name: error
        for name, error in errors.items()
        if not error <= (0.05 if name.endswith("LLRs") else 1e-3)
    }


if __name__ == "__main__":
    action, file, *best = sys.argv[1:]
    if action == "save":
        np.savez(file, **results())
        sys.exit()
    assert _core.targets()[:1] == best, _core.targets()
    expected = dict(np.load(file))
    for target in _core.targets():
        _core.use_target(target)
        if wrong := disagreements(results(), expected):
            sys.exit(f"{target}: these differ, by up to: {wrong}")
        print(f"{target}: all {len(expected)} results agree")
