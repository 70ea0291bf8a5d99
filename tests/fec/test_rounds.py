"""CodedLink, and the rounds of detection and decoding."""

import warnings

import numpy as np
import pytest

import smscma
from smscma import MPA, CodedLink
from smscma.link.frame_map import FrameMap
from smscma.link.rounds import decode_in_rounds

SYSTEM = smscma.System(smscma.Codebook.qam(2), 4, 2)


def received(link, snr_db, frames):
    """Random bits, and y, h and σ² for them."""
    system, rng = link.system, np.random.default_rng(1)
    bits = rng.integers(0, 2, (frames, system.users, link.code.info_bits), np.uint8)
    channel = smscma.RayleighChannel(system, snr_db, seed=1)
    return bits, (*channel(system.transmit(link.encode(bits))), channel.noise_var)


def fer(link, rounds, bits, observation):
    link.rounds = rounds
    return (link.decode(*observation) != bits).any(axis=2).mean()


def test_each_user_sends_its_codeword_in_its_own_order_and_then_zeros():
    link = CodedLink(SYSTEM, "nr:40,100")
    bits, _ = received(link, 0, 2)
    sent = SYSTEM.to_bits(link.encode(bits)).reshape(2, 34, 6, 3)
    for user in range(6):
        words = link.code.encode(bits[:, user])[:, np.random.RandomState(user).permutation(100)]
        np.testing.assert_array_equal(
            sent[:, :, user].reshape(2, -1), np.pad(words, [(0, 0), (0, 2)])
        )


# From an independent simulation with layered sum-product, 0.25 dB below and above.
@pytest.mark.parametrize(
    ("rounds", "snr_db", "below", "above"),
    [(1, 5.25, 0.356, 0.069), (2, 4.25, 0.881, 0.294), (6, 4.25, 0.083, 0)],
)
def test_frame_errors_lie_within_a_quarter_decibel_of_the_reference(rounds, snr_db, below, above):
    link = CodedLink(smscma.System(smscma.Codebook.qam(4)), "nr:512,1024")
    assert above <= fer(link, rounds, *received(link, snr_db, 100)) < below


@pytest.mark.parametrize(
    ("detector", "snr_db"),
    [("maxlog:3", 4.25), ("fcsd", 4.25), ("msud", 9), ("kbest:16", 4), ("ep", 4.5)],
)
def test_more_rounds_lose_fewer_frames_with_every_detector(detector, snr_db):
    link = CodedLink(SYSTEM, "nr:200,400", detector)
    frames = received(link, snr_db, 20)
    one, two, six = (fer(link, rounds, *frames) for rounds in (1, 2, 6))
    assert one > two >= six


def test_rounds_help_the_convolutional_code_too():
    link = CodedLink(SYSTEM, "conv:300")
    frames = received(link, 4.5, 20)
    assert fer(link, 3, *frames) < fer(link, 1, *frames) / 5


def test_rounds_help_a_polar_code_and_its_chance_passes_do_not_pile_up():
    """With soft cancellation written in NumPy, these frames have 178 errors after 3 rounds if it is
    exact, and 94 after 16 if it is min-sum. Each does much worse at the other count: 149 and 209.
    """
    link = CodedLink(SYSTEM, "polar:64,128:list_size=32")
    bits, observation = received(link, 3, 60)
    errors, undetected = [], []
    for link.rounds in 1, 3, 16:
        decoded, passed = link.decode_checked(*observation)
        wrong = (decoded != bits).any(axis=2)
        errors.append(wrong.sum())
        undetected.append((wrong & passed).sum())
    assert errors[0] > 1.3 * errors[1] > 1.3**2 * errors[2]
    assert errors[1] < 195 and errors[2] < 120
    assert undetected[2] <= 4  # 32 in 2048 of the failed frames, and not that for every round


@pytest.mark.parametrize("code", ["polar:64,128", "tb:100,200"])
@pytest.mark.parametrize("scale", [1e-6, 0.1, 10])
def test_rounds_help_with_max_log_llrs_of_a_wrong_scale(code, scale):
    link = CodedLink(SYSTEM, code, "maxlog:3")
    bits, (y, h, noise_var) = received(link, 5, 15)
    one, six = (fer(link, rounds, bits, (y, h, noise_var / scale)) for rounds in (1, 6))
    assert six < one / 3


@pytest.mark.parametrize("code", ["nr:200,400", "polar:64,128"])
def test_a_frames_result_does_not_depend_on_its_batch(code):
    link = CodedLink(SYSTEM, code, rounds=5)
    bits, (y, h, noise_var) = received(link, 3.5, 12)
    variances = noise_var * np.linspace(0.9, 1.1, len(y))
    alone = [
        link.decode(*part)
        for part in zip(*(np.split(a, 12) for a in (y, h, variances)), strict=True)
    ]
    together = link.decode(y, h, variances)
    np.testing.assert_array_equal(np.concatenate(alone), together)
    assert 0 < (together != bits).any(axis=(1, 2)).sum() < 12


class Counting(MPA):
    symbols = 0

    def extrinsic(self, y, h, noise_var, prior):
        type(self).symbols += len(y)
        return super().extrinsic(y, h, noise_var, prior)


def test_only_frames_with_an_error_take_a_second_round():
    link = CodedLink(SYSTEM, "nr:512,1024", Counting(SYSTEM, 3))
    bits, observation = received(link, 5, 30)
    failed = (link.decode(*observation) != bits).any(axis=(1, 2)).sum()
    assert fer(link, 6, bits, observation) == 0
    assert 0 < failed <= Counting.symbols / link.symbols <= failed + 2 < 25


class WithoutPrior:
    def __init__(self, system):
        self.inner = MPA(system, 3)

    def detect(self, y, h, noise_var):
        return self.inner.detect(y, h, noise_var)

    def llrs(self, y, h, noise_var):
        return self.inner.llrs(y, h, noise_var)


class WithPrior(WithoutPrior):
    def llrs(self, y, h, noise_var, prior=None):
        return self.inner.llrs(y, h, noise_var, prior)


def test_a_users_detector_gains_from_rounds_if_it_takes_a_prior():
    link = CodedLink(SYSTEM, "nr:200,400")
    frames = received(link, 4.25, 10)
    once = fer(link, 1, *frames)
    with pytest.warns(UserWarning, match="only 1 of 4 rounds .* WithoutPrior takes no prior"):
        assert fer(CodedLink(SYSTEM, link.code, WithoutPrior), 4, *frames) == once
    assert fer(CodedLink(SYSTEM, link.code, WithPrior), 4, *frames) < once / 3


class Inverted(smscma.NrLdpcCode):
    def encode(self, bits):
        return super().encode(1 - bits)

    def decode(self, llrs):
        return 1 - super().decode(llrs)


class Thrice(smscma.fec.Code):
    info_bits, coded_bits = 10, 30

    def encode(self, bits):
        return np.tile(bits, 3)

    def decode(self, llrs):
        return llrs.reshape(-1, 3, 10).sum(axis=1) > 0

    def extrinsic(self, llrs):
        return np.tile(llrs.reshape(-1, 3, 10).sum(axis=1), 3) - llrs


@pytest.mark.parametrize("rounds", [1, 3])
@pytest.mark.parametrize("code", [Inverted(40, 100), Thrice()])
def test_a_link_decodes_with_a_subclasss_own_methods(code, rounds):
    link = CodedLink(SYSTEM, code)
    assert fer(link, rounds, *received(link, 30, 2)) == 0


@pytest.mark.parametrize("name", ["system", "code", "symbols", "frame"])
def test_what_shapes_a_links_frames_cannot_be_assigned(name):
    with pytest.raises(AttributeError):
        setattr(CodedLink(SYSTEM, "conv:8"), name, None)


class SoftenedSud(smscma.SUD):
    def llrs(self, y, h, noise_var):
        return np.where(self.system.to_bits(self.detect(y, h)), 1e300, -1e300)


def test_a_hard_detectors_subclass_may_add_llrs_of_any_size():
    link = CodedLink(SYSTEM, "conv:40", SoftenedSud)
    assert fer(link, 2, *received(link, 60, 2)) == 0


def test_a_links_detector_can_be_replaced_by_a_spelling_of_a_soft_one():
    link = CodedLink(SYSTEM, "nr:40,100")
    bits, observation = received(link, 20, 2)
    link.detector = "kbest:8"
    with pytest.raises(ValueError, match="sud gives no LLRs"):
        link.detector = "sud"
    assert link.detector.spelling == "kbest:8"
    np.testing.assert_array_equal(link.decode(*observation), bits)


def test_several_scrambled_blocks_and_padding_reach_the_active_users():
    rng, code = np.random.default_rng(1), smscma.NrLdpcCode(100, 200)
    places, scrambler = rng.permutation(450)[:400].reshape(2, 200), rng.integers(0, 2, (6, 450))
    frame = FrameMap(SYSTEM, code, places, 150, scrambler)
    bits, active = rng.integers(0, 2, (10, 6, 200)), np.arange(6) != 2
    sent = frame.encode(bits)
    expected = scrambler[4].copy()
    expected[places] ^= code.encode(bits[0, 4].reshape(2, 100))
    np.testing.assert_array_equal(sent[:150, 4].ravel(), expected)

    channel = smscma.RayleighChannel(SYSTEM, 4, seed=1)
    y, h = channel(SYSTEM.transmit(SYSTEM.to_messages(sent)) * active[:, None, None])
    h *= active[np.nonzero(SYSTEM.graph)[1], None, None]
    once, often = (
        decode_in_rounds(frame, MPA(SYSTEM, 3), y, h, channel.noise_var, rounds, active).bits
        for rounds in (1, 6)
    )
    bits *= active[:, None]
    assert (often != bits).any(axis=2).sum() < (once != bits).any(axis=2).sum() / 4


@pytest.mark.parametrize(
    ("code", "cure"),
    [
        ("nr:512,1024:rv=1", "rv=0"),  # it sends only parity bits
        ("nr:1000,1010", "a lower rate"),  # 96 bits are never sent, and there are 10 to spare
    ],
)
@pytest.mark.parametrize(
    "build", [CodedLink, lambda system, code: smscma.BurstLink(system, code=code)]
)
def test_a_link_warns_of_a_code_that_fails_without_noise(build, code, cure):
    with pytest.warns(UserWarning, match=f"{code} cannot decode even perfect LLRs.*use {cure}"):
        build(SYSTEM, code)


@pytest.mark.parametrize("code", ["nr:512,1024:rv=3", "nr:720,3000:rv=1", "nr:40,3000", "conv:8"])
def test_a_code_that_decodes_alone_draws_no_warning(code):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        link = CodedLink(SYSTEM, code)
    assert fer(link, 1, *received(link, 40, 1)) == 0


def test_bad_arguments_are_refused_with_their_cause():
    link = CodedLink(SYSTEM, "nr:40,100")
    bits, (y, h, noise_var) = received(link, 0, 2)
    assert link.decode(y[:0], h[:0], noise_var).shape == (0, 6, 40)
    for cause, call in {
        "whole frames of 34 symbols": lambda: link.decode(y[1:], h[1:], noise_var),
        r"shape \[n, 6, 40\]": lambda: link.encode(bits[0]),
        "gives no LLRs": lambda: CodedLink(SYSTEM, link.code, "sud"),
        "rounds must be at least 1": lambda: CodedLink(SYSTEM, link.code, rounds=0),
        "code must be": lambda: CodedLink(SYSTEM, None),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()
