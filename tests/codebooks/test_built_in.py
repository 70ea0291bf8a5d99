import math
import pickle

import numpy as np
import pytest
from scipy.stats import norm

from links import simulated_ber
from smscma import Codebook, System
from smscma.analysis import superposed_distance, user_distances
from smscma.cli import main


@pytest.mark.parametrize(
    ("resources", "users"), [(2, 1), (4, 6), (5, 10), (6, 9), (6, 15), (8, 12), (9, 18), (32, 64)]
)
@pytest.mark.parametrize("codewords", [1, 2, 4, 16])
def test_generated_codebooks_are_regular_and_of_unit_energy(resources, users, codewords):
    codebook = Codebook.generate(resources=resources, users=users, codewords=codewords)
    assert codebook.array.shape == (users, resources, codewords)
    assert set(codebook.graph.sum(axis=0)) == {2}
    assert set(codebook.graph.sum(axis=1)) == {2 * users // resources}
    assert len(np.unique(codebook.graph.T, axis=0)) == users
    np.testing.assert_allclose((np.abs(codebook.array) ** 2).sum(axis=1).mean(axis=1), 1)


@pytest.mark.parametrize("size", ["6x9", "8x12"])
def test_no_three_users_form_a_cycle(size):
    graph = Codebook.named(size).graph.astype(int)
    linked = graph @ graph.T - 3 * np.eye(len(graph))
    assert np.trace(linked @ linked @ linked) == 0


@pytest.mark.parametrize("size", ["4x6:2", "4x6", "4x6:8", "5x10", "6x9", "8x12"])
def test_generated_codebooks_have_full_diversity_and_distinct_sums(size):
    codebook = Codebook.named(size)
    assert {user.diversity for user in user_distances(codebook)} == {2}
    assert superposed_distance(codebook) > 0.1


def test_sixteen_shuffled_points_double_the_product_distance_of_repeated_qam():
    shuffled, repeated = (user_distances(Codebook.named(n))[0] for n in ("4x6:16", "qam16"))
    assert (shuffled.product, repeated.product) == pytest.approx((0.4, 0.2))


@pytest.mark.parametrize("size", ["4x6", "6x9", "8x12"])
def test_at_the_same_load_generated_codebooks_beat_the_standard_one_in_fading(size):
    generated, standard = (
        simulated_ber(System(Codebook.named(name)), "mpa", 15, 20_000)
        for name in (size, "standard")
    )
    assert generated[0] + 3 * generated[1] < standard[0]


def test_a_given_graph_is_kept_with_unit_energy_and_full_diversity():
    graph = [[1, 1, 0, 1], [0, 1, 1, 1], [0, 0, 0, 0], [0, 1, 1, 0]]
    codebook = Codebook.generate(graph=graph, codewords=8)
    assert codebook.graph.tolist() == graph
    np.testing.assert_allclose((np.abs(codebook.array) ** 2).sum(axis=1).mean(axis=1), 1)
    assert [user.diversity for user in user_distances(codebook)] == [1, 3, 2, 2]
    assert superposed_distance(codebook) > 0.01


def test_the_graph_of_a_generated_codebook_or_its_two_resources_give_it_again():
    codebook = Codebook.named("6x9:8")
    assert Codebook.generate(graph=codebook.graph, codewords=8) == codebook
    assert Codebook.named("6x9:8:2") == codebook


@pytest.mark.parametrize("resources", [1, 2, 3, 4, 5, 6, 7, 12, 40])
def test_users_are_spread_evenly_and_on_sets_of_their_own_while_there_are_any(resources):
    for degree in {1, 2, 3, 4, resources // 2 + 1} & set(range(1, resources + 1)):
        for users in (1, 7, 10, 20, 35, 64):
            graph = Codebook.generate(
                resources=resources, users=users, resources_per_user=degree
            ).graph
            assert set(graph.sum(axis=0)) == {degree}
            assert np.ptp(graph.sum(axis=1)) <= 1
            assert len({*map(tuple, graph.T)}) == min(users, math.comb(resources, degree))


def test_each_user_may_have_its_own_number_of_resources():
    graph = Codebook.generate(resources=4, resources_per_user=[1, 2, 3, 2, 4]).graph
    assert (graph.sum(axis=0).tolist(), graph.sum(axis=1).tolist()) == ([1, 2, 3, 2, 4], [3] * 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs resources and users, or a graph"),
        ({"graph": [1, 0]}, "shape"),
        ({"graph": [[1, 2]]}, "only 0 and 1, got 2"),
        ({"graph": [[1, 0], [1, 0]]}, "user 1 .* has no resource"),
        ({"graph": np.ones((2, 65))}, "limited to 64"),
        ({"graph": [[1, 1]], "users": 3}, "has 1 resources and 2 users"),
        ({"graph": [[1, 1]], "resources_per_user": 1}, "not both"),
        ({"resources": 4, "users": 6, "resources_per_user": 5}, "limited to 4"),
        ({"resources": 4, "users": 6, "resources_per_user": 0}, "at least 1"),
        ({"resources": 4, "users": 6, "resources_per_user": 1.5}, "integers"),
        ({"resources": 4, "users": 6, "resources_per_user": [1, 2]}, "6 for 6 users"),
    ],
)
def test_a_bad_graph_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Codebook.generate(**arguments)


def test_orthogonal_access_has_the_ber_of_qpsk():
    ber, error = simulated_ber(System(Codebook.named("oma-4")), "ml", 6, 40_000, fading="awgn")
    assert ber == pytest.approx(norm.sf(10**0.3), abs=3 * error)


def test_noma_steps_its_layers_down_at_unit_mean_energy():
    codebook = Codebook.named("noma-2x5:4:10.0")
    assert codebook.graph.tolist() == [[1, 0, 1, 0, 1], [0, 1, 0, 1, 0]]
    energies = (np.abs(codebook.array) ** 2).sum(axis=1).mean(axis=1)
    np.testing.assert_allclose(energies, np.array([100, 100, 10, 10, 1]) * 5 / 221)


def test_two_qpsk_layers_at_the_default_step_add_up_to_16_qam():
    assert superposed_distance(Codebook.named("noma-4x8")) == pytest.approx(math.sqrt(2 * 0.4))


def test_a_codebook_remembers_its_name_and_is_not_compared_by_it(tmp_path):
    Codebook.qam(4).save(tmp_path / "mine.npz")
    loaded = Codebook.named(f"{tmp_path}/mine.npz:codebook")
    assert pickle.loads(pickle.dumps(loaded)).name == f"{tmp_path}/mine.npz:codebook"
    assert loaded == Codebook.named("qam4")
    assert Codebook.named(" OMA-4 ").name == "oma-4"
    assert Codebook.built_in(str(tmp_path / "mine.npz")) is None


def test_names_give_the_built_in_codebooks():
    assert Codebook.named(" QAM16 ") == Codebook.qam(16)
    assert Codebook.named("standard") == Codebook.standard()
    assert (
        Codebook.named("5x10")
        == Codebook.named("10×5:4")
        == Codebook.generate(resources=5, users=10)
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("qam3", "power of two"),
        ("6x10", r"users that fit are \[3, 6, 9, 12, 15\]"),
        ("4x8", "no regular graph"),
        ("musa-4x65", "limited to 64"),
        ("mimo-4:3", "power of two"),
        ("oma-65", "limited to 64"),
        ("noma-4x8:4:-3", "power step in dB must lie in 0…120"),
        ("qpsk", "no codebook or file 'qpsk'"),
        ("", "no codebook or file"),
        (4, "a file's name"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, message):
    with pytest.raises(ValueError, match=message):
        Codebook.named(name)


@pytest.mark.parametrize(
    ("name", "advised"),
    [("4x12", "4x12:4:2"), ("1x6", "1x6:4:1"), ("12x4:16", "4x12:16:2"), ("2x2", "2x2:4:2")],
)
def test_a_size_without_a_regular_graph_is_told_a_name_that_works(name, advised):
    with pytest.raises(ValueError, match=f"as in {advised} "):
        Codebook.named(name)
    resources, users, codewords, each = map(int, advised.replace("x", ":").split(":"))
    assert Codebook.named(advised).array.shape == (users, resources, codewords)
    assert set(Codebook.named(advised).graph.sum(axis=0)) == {each}


def test_in_mimo_all_users_send_the_same_qam_on_one_resource():
    qpsk = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / math.sqrt(2)
    assert np.allclose(Codebook.named("mimo-3").array, [[qpsk]] * 3)
    assert Codebook.named("mimo-64:16").array.shape == (64, 1, 16)


# Four users can be orthogonal, eight fit two bases with correlations of 1/√4, and 64 are all
# there are: the nearest two differ in one element, by j, which gives |3 + j|/4.
@pytest.mark.parametrize(
    ("size", "most"), [("4x4", 0), ("4x8", 0.5), ("4x64", 10**0.5 / 4), ("12x24", 0.45)]
)
def test_musa_spreads_qam_with_sequences_of_low_correlation(size, most):
    array, points = Codebook.named(f"musa-{size}:16").array, Codebook.oma(1, 16).array[0, 0]
    sequences = array[:, :, 0] / points[0]
    assert np.allclose(array, sequences[:, :, None] * points)
    assert np.allclose(np.abs([sequences.real, sequences.imag]), (2 * array.shape[1]) ** -0.5)
    assert np.abs(np.triu(sequences @ sequences.conj().T, 1)).max() <= most + 1e-9


def test_musa_repeats_its_sequences_evenly_where_there_are_too_few():
    sequences = Codebook.named("musa-2x12").array[:, :, 0].round(6)
    assert np.unique(sequences, axis=0, return_counts=True)[1].tolist() == [3, 3, 3, 3]


def test_the_command_describes_draws_and_converts(tmp_path, capsys):
    picture, copy = tmp_path / "points.svg", tmp_path / "copy.csv"
    assert main(["codebook", "qam4", "--out", str(picture), "--save", str(copy)]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["0", ".", "x", "x", ".", "x", "."] in lines
    assert ["5", "1", "1.414", "1", "2"] in lines
    assert "Resource 3" in picture.read_text()
    assert Codebook.load(copy) == Codebook.qam(4)


@pytest.mark.parametrize(("name", "said"), [("qam1", "energy"), ("5x10:256", "unknown")])
def test_the_command_describes_what_it_can_of_any_size(name, said, capsys):
    assert main(["codebook", name]) == 0
    assert said in capsys.readouterr().out
