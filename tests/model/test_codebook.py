import pickle

import numpy as np
import pytest

from smscma import Codebook

# Equation (4) of the paper.
PAPER_GRAPH = [[0, 1, 1, 0, 1, 0], [1, 0, 1, 0, 0, 1], [0, 1, 0, 1, 0, 1], [1, 0, 0, 1, 1, 0]]


@pytest.mark.parametrize(
    ("points", "energy"),
    [
        ([1], 1),
        ([1, -1], 1),
        ([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], 2),
        ([3 + 1j, 3 - 1j, 1 + 1j, 1 - 1j, -3 + 1j, -3 - 1j, -1 + 1j, -1 - 1j], 6),
    ],
)
def test_qam_repeats_the_hand_worked_points_on_the_papers_graph(points, energy):
    expected = np.transpose(PAPER_GRAPH)[:, :, None] * np.array(points) / np.sqrt(2 * energy)
    np.testing.assert_allclose(Codebook.qam(len(points)).array, expected, atol=1e-15)


@pytest.mark.parametrize("size", [16, 32, 64, 256])
def test_qam_neighbours_differ_in_one_bit(size):
    codebook = Codebook.qam(size)
    gaps = np.abs(np.subtract.outer(codebook.array[0, 1], codebook.array[0, 1])) + 9 * np.eye(size)
    neighbours = np.argwhere(gaps < 1.01 * gaps.min())
    assert {int(a ^ b).bit_count() for a, b in neighbours} == {1}
    assert codebook.energy == pytest.approx(1)


def test_standard_holds_the_competitions_values():
    codebook = Codebook.standard()
    assert codebook.graph.tolist() == PAPER_GRAPH
    assert codebook.array[0, 3].tolist() == [0.7851, -0.2243, 0.2243, -0.7851]
    assert codebook.array[0, 1, 1] == -0.6351 - 0.4615j
    assert codebook.array[4, 0, 0] == -0.0055 - 0.2242j
    assert codebook.array[5, 2, 2] == -0.4873 + 0.6156j
    assert codebook.energy == pytest.approx(2 / 3, abs=1e-4)


def test_one_non_zero_codeword_occupies_a_resource_and_nothing_is_rescaled():
    codebook = Codebook([[[0, 3], [0, 0]], [[1, -1], [4j, 0]]])
    assert codebook.graph.tolist() == [[True, True], [False, True]]
    assert codebook.energy == pytest.approx((9 + 2 + 16) / 4)


def test_a_codebook_is_a_value():
    source = Codebook.standard().array.copy()
    codebook = Codebook(source)
    source[:] = 0
    assert codebook == Codebook.standard() == pickle.loads(pickle.dumps(codebook))
    assert hash(codebook) == hash(Codebook.standard())
    assert codebook != Codebook.qam(4)
    with pytest.raises(ValueError, match="read-only"):
        codebook.array[0, 0, 0] = 1


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((4, 4)), r"\[users, resources, codewords\], got \[4, 4\]"),
        (np.ones((2, 2, 3)), "power of two, got 3"),
        (np.ones((0, 2, 2)), "users U must be at least 1"),
        ([[[1, -1]], [[0, 0]]], "user 1 .* all zeros"),
        ([[[1, np.nan]]], r"finite.* at \[0, 0, 1\]"),
        ([[[1, 1e200]]], "finite"),
        ([[["1", "2"]]], "must hold numbers"),
        (None, "must hold numbers"),
    ],
)
def test_a_bad_array_is_refused_with_its_cause(array, message):
    with pytest.raises(ValueError, match=message):
        Codebook(array)
