"""The air's buffers, paths and frames, without processes or blocks."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smscma
from smscma.burst import Multipath
from smscma.virtual_radio.buffers import BUFFER, STEP, ReceiveBuffer, TransmitBuffer
from smscma.virtual_radio.frames import BASE_STATION, Flag, Frame, Kind, body_of
from smscma.virtual_radio.medium import Medium

LINK = smscma.BurstLink(smscma.System(smscma.Codebook.qam(2), 2, 2))
BURST = np.arange(1, 5001, dtype=np.complex64)[None]
WHOLE = Flag.START | Flag.END


def played(buffer, first):
    out = np.zeros((1, 12_000), np.complex64)
    for start in range(first, out.shape[1], 700):
        buffer.play(out[:, start : start + 700], start)
    assert buffer.held == 0
    return out[0]


@pytest.mark.parametrize(
    ("now", "policy", "fault", "lost"),
    [
        (1000, Flag.NONE, Flag.NONE, 0),
        (1001, Flag.NONE, Flag.LATE, 2048),
        (3049, Flag.NONE, Flag.LATE, 4096),
        (1001, Flag.NEXT_BURST, Flag.LATE, 5000),
    ],
)
def test_a_late_burst_loses_its_late_packets_or_by_policy_all(now, policy, fault, lost):
    buffer, expected = TransmitBuffer(), np.zeros(12_000, np.complex64)
    assert buffer.add(BURST[:, :4096], Flag.START | Flag.TIMED | policy, 1000, now) == fault
    assert buffer.add(BURST[:, 4096:], Flag.END | policy, 0, now) == Flag.NONE
    assert buffer.add(BURST[:, :10], WHOLE | Flag.TIMED | policy, 9000, now) == Flag.NONE
    expected[1000 + lost : 6000], expected[9000:9010] = BURST[0, lost:], BURST[0, :10]
    np.testing.assert_array_equal(played(buffer, now), expected)


def test_a_burst_without_a_time_leaves_at_once_and_goes_on_after_an_underflow():
    buffer = TransmitBuffer()
    assert buffer.add(BURST[:, :100], Flag.NONE, 0, 50) == Flag.NONE
    assert buffer.is_starved(50)
    assert np.flatnonzero(played(buffer, 50)).tolist() == list(range(50, 150))
    assert buffer.add(BURST[:, :10], Flag.END, 0, 400) == Flag.UNDERFLOW
    assert not buffer.is_starved(400)
    assert np.flatnonzero(played(buffer, 400)).tolist() == list(range(400, 410))


def test_an_overflow_lasts_until_the_host_has_caught_up():
    buffer = ReceiveBuffer()
    assert sum(buffer.admit(STEP * n) for n in range(1, 1000)) * STEP == BUFFER
    buffer.release(BUFFER - 1)
    assert not buffer.admit(1000 * STEP) and buffer.is_behind
    buffer.release(BUFFER)
    assert buffer.admit(1001 * STEP) and not buffer.is_behind


@pytest.mark.parametrize("terminal", [1, 14])
def test_a_terminal_that_joins_late_is_heard_through_its_own_paths_at_its_time(terminal):
    medium, heard, (group, user) = Medium(LINK, seed=3), [], divmod(terminal, 6)
    for step in range(4):
        if step == 2:
            pulse = medium.now(terminal) + 100

        def sent(radio, first, count):
            mine = radio == terminal and step >= 2  # noqa: B023
            return np.outer([mine, 0], np.arange(first, first + count) == (mine and pulse))  # noqa: B023

        heard.append(medium.play(1000, [terminal] * (step >= 2), sent)[BASE_STATION][1])
    expected = np.zeros((2, 4000), complex)
    expected[:, 2100:2109] = Multipath(LINK, seed=3 + group).taps[:, :, user, 0].T
    np.testing.assert_allclose(np.hstack(heard), expected, atol=1e-6)


def test_further_terminals_add_no_noise():
    medium = Medium(LINK, snr_db=10)
    _, heard = medium.play(20_000, [0, 6, 12], lambda *at: np.zeros((2, at[2])))[BASE_STATION]
    assert heard.var() == pytest.approx(LINK.codeword_energy / 10, rel=0.03)


@given(st.integers(0, 41), st.binary(max_size=9), st.integers(0, 9))
def test_a_damaged_frame_is_read_or_refused(place, noise, cut):
    good = Frame(Kind.SEND, 3, 2, 7, 1.5, WHOLE, body_of(np.ones((2, 1)))).pack()
    try:
        frame = Frame.unpack([good[:place] + noise + good[place + cut :]])
    except ValueError:
        return
    assert math.isfinite(frame.seconds) and -1 <= frame.radio < 256
    assert frame.kind is Kind.REFUSED or np.isfinite(frame.samples).all()
