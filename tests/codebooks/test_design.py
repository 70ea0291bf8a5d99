import numpy as np
import pytest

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
        ("qpsk", "no codebook or file 'qpsk'"),
        ("", "no codebook or file"),
        (4, "a file's name"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, message):
    with pytest.raises(ValueError, match=message):
        Codebook.named(name)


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
