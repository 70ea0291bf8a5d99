import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from smscma import Codebook
from smscma.analysis import superposed_distance, user_distances
from smscma.analysis.constellations import constellation_figure


def test_a_users_distances_match_a_hand_worked_case():
    codebook = Codebook([[[0, 3, 3, 9], [0, 0, 0, 0], [0, 4j, 6j, 0.1]]])
    assert user_distances(codebook) == [pytest.approx((2, 0.9, 1))]


def test_repeated_qpsk_has_unit_product_distance_and_sums_that_coincide():
    assert user_distances(Codebook.qam(4)) == [pytest.approx((math.sqrt(2), 1, 2))] * 6
    assert superposed_distance(Codebook.qam(4)) == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_superposed_distance_is_that_of_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    array = rng.normal(size=(5, 3, 4, 2)) @ [1, 1j] * (rng.random((5, 3, 1)) < 0.5)
    array[np.arange(5), rng.integers(3, size=5)] = rng.normal(size=(5, 4))
    sums = np.array([sum(each) for each in itertools.product(*array.swapaxes(1, 2))])
    assert superposed_distance(Codebook(array)) == pytest.approx(pdist(sums.view(float)).min())


def test_one_codeword_has_no_distances():
    with pytest.raises(ValueError, match="at least two codewords"):
        user_distances(Codebook.qam(1))


def test_one_codebook_is_drawn_with_a_panel_for_each_resource():
    figure = constellation_figure(codebook=Codebook.standard(), title="standard")
    assert [axes.get_title() for axes in figure.axes] == [f"Resource {r}" for r in range(4)]
