"""Users' classes, and gains replayed from a file."""

import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
from scipy import io, stats

from commands import EXAMPLES
from smscma import Channel, ChannelModel, Codebook, System
from smscma.channels import replay
from smscma.channels.gains import Gains

pytestmark = pytest.mark.filterwarnings("ignore:.*mean power")  # MEASURED counts up

SYSTEM = System(Codebook.standard(), 2, 1)
NAKAGAMI = f"{EXAMPLES / 'nakagami.py'}:Nakagami"
MEASURED = np.arange(5 * 24).reshape(5, 12, 2, 1) * (1 + 2j)


def gains(fading, count, start=0, seed=0, **model):
    return heard(Channel(SYSTEM, 10, seed, start, fading=fading, **model), count)


def heard(channel, count):
    return channel(np.zeros((count, *SYSTEM.x_shape)))[1]


def loaded(fading, **model):
    return Gains(SYSTEM, ChannelModel(fading, **model), 0)


class Uniform:
    def __init__(self, system):
        pass

    def gains(self, rng, n):
        return rng.random((n, 12, 2, 1))


@pytest.mark.parametrize("m", [0.5, 3])
def test_the_example_follows_nakagamis_law(m):
    h = gains(f"{NAKAGAMI}:m={m}", 3000).ravel()
    assert stats.kstest(np.abs(h), stats.nakagami(m).cdf).pvalue > 1e-3
    assert abs(h.mean()) < 0.015


@pytest.mark.parametrize("given", [Uniform, Uniform(SYSTEM)], ids=["class", "object"])
def test_pages_of_1024_blocks_are_keyed_on_the_seed_and_their_index(given):
    keys = [np.random.SeedSequence(7, spawn_key=(page,)) for page in range(3)]
    pages = [np.random.default_rng(key).random((1024, 12, 2, 1)) for key in keys]
    expected = np.concatenate(pages).astype(np.complex64).repeat(3, axis=0)
    channel = Channel(SYSTEM, 10, 7, 3000, fading=given, block_length=3)
    pieces = [heard(channel, count) for count in (1, 0, 71, 1, 4000)]
    np.testing.assert_array_equal(np.concatenate(pieces), expected[3000:7073])


def test_an_array_given_as_the_fading_is_told_to_become_a_file():
    with pytest.raises(ValueError, match=r"got an array: save it with np\.save"):
        ChannelModel(np.ones((3, 12, 1, 1)))


def test_noise_offsets_and_estimation_error_come_on_top():
    plain, x = gains(Uniform, 5000), np.zeros((5000, *SYSTEM.x_shape))
    model = {"power_offsets_db": [20] * 6, "estimation_error": 0.01}
    y, told = Channel(SYSTEM, 10, fading=Uniform, **model)(x)
    np.testing.assert_array_equal(y, Channel(SYSTEM, 10)(x)[0])
    assert np.mean(np.abs(told - 10 * plain) ** 2) == pytest.approx(1, rel=0.02)


def test_edges_that_share_their_gains_get_the_first_ones():
    plain = gains(Uniform, 9)
    np.testing.assert_array_equal(gains(Uniform, 9, downlink=True), plain[:, ::3].repeat(3, 1))
    first = [0, 1, 2, 3, 1, 5, 0, 7, 5, 3, 7, 2]
    np.testing.assert_array_equal(gains(Uniform, 9, flat=True), plain[:, first])


def test_changing_the_returned_gains_changes_no_later_ones():
    shared = loaded(Uniform, power_offsets_db=[6] * 6)
    heard(Channel.over(shared, 10), 5)[:] = 0
    expected = gains(Uniform, 5, power_offsets_db=[6] * 6)
    np.testing.assert_array_equal(heard(Channel.over(shared, 10), 5), expected)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "line 4: ZeroDivisionError"),
        ("pass", "got None"),
        ("return np.ones((n, 12, 2))", r"shape \[n, 12, 2, 1\]"),
        ("return np.ones((1, 12, 2, 1))", "1024 entries, got 1"),
        ("return np.full((n, 12, 2, 1), 'a')", "numbers"),
        ("return np.full((n, 12, 2, 1), 1e200)", "finite"),
    ],
)
def test_a_faulty_class_is_named_with_its_fault(tmp_path, body, message):
    start = "import numpy as np\nclass Mine:\n    def __init__(self, system): pass\n"
    (tmp_path / "mine.py").write_text(f"{start}    def gains(self, rng, n): {body}")
    with pytest.raises(ValueError, match=f"Mine.*{message}"):
        loaded(f"{tmp_path}/mine.py:Mine")


def test_a_model_opens_nothing_and_a_programs_class_is_not_found_by_name():
    ChannelModel("nowhere.py:Nothing:m=2").check(SYSTEM)
    with pytest.raises(ValueError, match="pass that class itself"):
        loaded("object:Uniform")


def save_dense(path):
    dense = np.zeros((5, 4, 6, 2, 1), complex)
    dense[:, SYSTEM.graph] = MEASURED
    np.save(path, dense)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", lambda path: np.save(path, MEASURED)),
        ("fortran.npy", lambda path: np.save(path, np.asfortranarray(MEASURED.astype(">c16")))),
        ("dense.npy", save_dense),
        ("a.npz", lambda path: np.savez(path, h=MEASURED, snr=[3])),
        ("no last axis.mat", lambda path: io.savemat(path, {"H": MEASURED[..., 0], "fs": 1e6})),
        ("two.mat:H", lambda path: io.savemat(path, {"H": MEASURED, "G": 2 * MEASURED})),
    ],
)
def test_a_file_is_replayed_block_by_block_and_starts_again_at_its_end(tmp_path, name, save):
    save(tmp_path / name.partition(":")[0])
    replayed = loaded(tmp_path / name, block_length=2)
    assert replayed.period == 10
    expected = MEASURED[np.arange(7, 40) // 2 % 5]
    np.testing.assert_array_equal(heard(Channel.over(replayed, 10, 7), 33), expected)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (MEASURED[:, :11], r"\[n, 12, 2, 1\].*holds 'array' \[5, 11, 2, 1\]"),
        (MEASURED[:0], "empty"),
        (MEASURED * 0, "all its gains are zero"),
        (np.where(MEASURED == 75 + 150j, np.nan, MEASURED), "entry 3 holds NaN"),
        (MEASURED.astype(object), "never unpickled"),
    ],
)
def test_a_wrong_array_is_refused_before_any_work(tmp_path, array, message):
    np.save(tmp_path / "h.npy", array)
    with pytest.raises(ValueError, match=f"h.npy: .*{message}"):
        loaded(tmp_path / "h.npy")


def test_a_path_loss_in_the_gains_draws_a_warning(tmp_path):
    np.save(tmp_path / "traced.npy", np.full((3, *SYSTEM.h_shape), 1e-4j))
    with pytest.warns(UserWarning, match="mean power of -80 dB"):
        loaded(str(tmp_path / "traced.npy"))


def test_a_missing_foreign_or_ambiguous_file_is_refused(tmp_path):
    (tmp_path / "text.npy").write_text("1, 2, 3")
    np.savez(tmp_path / "two.npz", a=MEASURED, b=MEASURED)
    causes = {"none.npy": "no such file", "text.npy": "no NumPy", "two.npz": "choose one of 'a'"}
    for name, cause in (causes | {"two.npz:c": "named 'c'"}).items():
        with pytest.raises(ValueError, match=cause):
            loaded(tmp_path / name)


def test_a_small_file_is_hashed_and_travels_in_a_pickle(tmp_path):
    np.save(tmp_path / "h.npy", MEASURED)
    first = loaded(tmp_path / "h.npy")
    assert loaded(tmp_path / "h.npy").fingerprint == first.fingerprint
    np.save(tmp_path / "h.npy", 2 * MEASURED)
    assert loaded(tmp_path / "h.npy").fingerprint != first.fingerprint
    shutil.rmtree(tmp_path)
    far = pickle.loads(pickle.dumps(first))
    np.testing.assert_array_equal(heard(Channel.over(far, 10), 5), MEASURED)


def test_a_large_file_is_mapped_and_must_stay_as_it_was(tmp_path):
    path = tmp_path / "h.npy"
    array = np.lib.format.open_memmap(path, "w+", np.complex64, (500_000, 12, 2, 1))  # 96 MB
    array[-5:] = MEASURED
    array.flush()
    tracemalloc.start()
    pickled = pickle.dumps(loaded(path))
    h = heard(Channel.over(pickle.loads(pickled), 10, 499_995), 6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 and len(pickled) < 1e5
    np.testing.assert_array_equal(h, [*MEASURED, 0 * MEASURED[0]])
    np.save(path, MEASURED)
    with pytest.raises(ValueError, match="has changed or cannot be seen"):
        heard(Channel.over(pickle.loads(pickled), 10), 1)


def test_a_large_matlab_file_is_read_in_pieces_if_it_is_version_73(tmp_path, monkeypatch):
    h5py = pytest.importorskip("h5py")
    monkeypatch.setattr(replay, "_LIMITS", replay.ArrayLimits(100, 100))
    stored = np.ascontiguousarray(MEASURED[..., 0].T).view([("real", float), ("imag", float)])
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as root:
        root.create_dataset("H", data=stored, compression="gzip")
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_array_equal(gains(tmp_path / "new.mat", 4, 3), MEASURED[[3, 4, 0, 1]])
    io.savemat(tmp_path / "old.mat", {"H": MEASURED})
    with pytest.raises(ValueError, match=r"too large.*-v7\.3"):
        loaded(tmp_path / "old.mat")
