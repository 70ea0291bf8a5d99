import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smscma.link.errors import Errors, Tally
from smscma.measure import Counts, Rate, no_error_bound

# Two users with two antenna bits and one codeword bit.
WRONG = np.array([[0b101, 0], [0, 0b001], [0b111, 0b010], [0b100, 0]])


def of_messages(wrong):
    return Errors.of_messages(wrong ^ 5, np.full_like(wrong, 5), codewords=2)


def of_bits(wrong):
    bits = wrong[..., None] >> np.array([2, 1, 0]) & 1
    return Errors.of_bits(1 - bits, np.ones_like(bits), antenna_bits=2)


@pytest.mark.parametrize("count", [of_messages, of_bits])
def test_a_hand_worked_tally(count):
    assert count(WRONG).tally() == Tally(4, (6, 2), (4, 1), (3, 2))
    assert count(WRONG).words_by_step().tolist() == [1, 1, 2, 1]
    assert count(WRONG).by_step().tolist() == [2, 1, 4, 1]
    assert count(WRONG).first(2).tally().user_errors == (2, 1)


@pytest.mark.parametrize("count", [of_messages, of_bits])
@pytest.mark.parametrize("steps", [0, 3])
def test_a_run_without_errors_counts_only_its_steps(count, steps):
    tally = Tally.empty(2).then(count(np.zeros((steps, 2), int)).tally())
    assert (tally.steps, tally.user_errors, tally.user_word_errors) == (steps, (0, 0), (0, 0))


def counted(errors, trials, start, block):
    by_step = {"errors": np.array(errors), "trials": np.array(trials)}
    steps = range(start, start + len(errors))
    return Counts.of(steps, by_step, [Rate("r", "errors", "trials")], block)


def test_a_hand_worked_spread():
    # In blocks of 2 from step 1, the blocks hold 2, 1 + 4 and 1 errors in 6, 12 and 3 trials.
    spread = counted([2, 1, 4, 1], [6, 6, 6, 3], start=1, block=2).spreads["r"]
    assert spread == ((8, 21), 4 + 25 + 1, 12 + 60 + 3, 36 + 144 + 9, 3, (2, 6), (1, 3))
    assert spread.scatter == pytest.approx((2 / 7) ** 2 + (3 / 7) ** 2 + (1 / 7) ** 2)


@given(st.lists(st.integers(0, 63), min_size=1, max_size=40), st.integers(1, 9), st.data())
def test_counts_of_any_pieces_join_to_those_of_the_whole(values, block, data):
    errors, trials = np.divmod(values, 8)
    cuts = sorted({0, len(values), *data.draw(st.lists(st.integers(0, len(values))))})
    pieces = [counted(errors[a:b], trials[a:b], a, block) for a, b in itertools.pairwise(cuts)]
    while len(pieces) > 1:
        at = data.draw(st.integers(0, len(pieces) - 2))
        pieces[at : at + 2] = [pieces[at].then(pieces[at + 1])]
    assert pieces[0] == counted(errors, trials, 0, block)


def test_the_bound_without_errors_leaves_a_clean_run_one_chance_in_forty():
    assert (1 - no_error_bound(1000)) ** 1000 == pytest.approx(1 / 40)
