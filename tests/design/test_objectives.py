import itertools
import math

import numpy as np
import pytest

from smscma import Codebook, System, rgsm
from smscma.analysis.bound import PairLaw
from smscma.design.descent import Candidate, relabelled
from smscma.design.objectives import AllPairs, LonePairs

SHARPNESS = 1.7
TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
RAGGED = [[1, 1, 1], [1, 0, 0], [0, 0, 0], [1, 1, 0]]  # users with 3, 2 and 1 resources
CASES = {
    "awgn": (TRIANGLE, 8, [[1]], PairLaw(fades=False, shared=True, rx_antennas=1)),
    "awgn, ragged": (RAGGED, 4, [[1]], PairLaw(fades=False, shared=True, rx_antennas=2)),
    "downlink": (RAGGED, 4, [[1]], PairLaw(fades=True, shared=True, rx_antennas=3)),
    "uplink": (RAGGED, 8, [[1]], PairLaw(fades=True, shared=False, rx_antennas=1)),
    "rgsm": (TRIANGLE, 2, rgsm(4, 2, 2.0), PairLaw(fades=True, shared=False, rx_antennas=2)),
    "any alphabet": (RAGGED, 4, [[1, 2j], [0.5, 1]], PairLaw(True, False, 2)),
}


def problem(case, unequal):
    graph, codewords, spatial, law = CASES[case]
    system = System(Codebook.generate(graph=graph, codewords=codewords), spatial=spatial)
    objective = (AllPairs if law.shared else LonePairs)(system, law, unequal)
    rng = np.random.default_rng(1)
    x = rng.normal(size=len(objective.random_start(rng)))
    labels = np.array([rng.permutation(codewords) for _ in range(system.users)])
    return objective, Candidate(x, labels), spatial


def chernoff_sum(system, law):
    """Literally, over pairs of joint messages: all of them, or in the uplink one user's errors."""
    messages = np.array(list(itertools.product(range(system.message_count), repeat=system.users)))
    x, bits = system.transmit(messages).astype(complex), system.to_bits(messages)
    wrong = (bits[:, None] != bits).sum(axis=(2, 3))
    if law.shared:
        x = x.sum(axis=1, keepdims=True)
    else:
        wrong *= (messages[:, None] != messages).sum(axis=2) == 1
    gaps = SHARPNESS * (np.abs(x[:, None] - x) ** 2).sum(axis=(2, 4))
    chances = (1 / (1 + gaps) if law.fades else np.exp(-gaps)).prod(axis=2) ** law.rx_antennas
    return (wrong * chances).sum() / len(messages)


@pytest.mark.parametrize("case", CASES)
def test_the_objective_is_the_chernoff_sum_of_the_labelled_codebook(case):
    objective, candidate, spatial = problem(case, unequal=True)
    system = System(candidate.codebook(objective), spatial=spatial)
    value, _ = objective(candidate.x, candidate.labels, SHARPNESS)
    assert math.exp(value) == pytest.approx(chernoff_sum(system, objective.law), rel=1e-5)


@pytest.mark.parametrize("unequal", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_gradient_equals_central_differences(case, unequal):
    objective, candidate, _ = problem(case, unequal)
    x, rest = candidate.x, (candidate.labels, SHARPNESS)
    steps = 1e-5 * np.eye(len(x))
    slopes = [(objective(x + h, *rest)[0] - objective(x - h, *rest)[0]) / 2e-5 for h in steps]
    np.testing.assert_allclose(objective(x, *rest)[1], slopes, atol=1e-8)


@pytest.mark.parametrize("case", [case for case in CASES if CASES[case][1] > 2])
def test_relabelling_ends_where_no_swap_lowers_the_objective(case):
    objective, candidate, _ = problem(case, unequal=False)
    x = candidate.x
    confusions = objective.terms(objective.codewords(x), candidate.labels, SHARPNESS).confusions
    labels = np.array(list(map(relabelled, candidate.labels, confusions)))
    best = objective(x, labels, SHARPNESS)[0]
    assert best < objective(x, candidate.labels, SHARPNESS)[0]
    for user, (a, b) in itertools.product(range(3), itertools.combinations(labels[0], 2)):
        swapped = labels.copy()
        swapped[user, [a, b]] = swapped[user, [b, a]]
        assert objective(x, swapped, SHARPNESS)[0] > best - 1e-9
