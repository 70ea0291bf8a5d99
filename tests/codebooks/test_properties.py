import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from smscma import Codebook

_SHAPES = st.tuples(st.integers(1, 5), st.integers(1, 4), st.sampled_from([1, 2, 4]))
_VALUES = st.just(0j) | st.complex_numbers(min_magnitude=1e-20, max_magnitude=1e20)
CODEBOOKS = arrays(complex, _SHAPES, elements=_VALUES).map(
    lambda array: Codebook(array + ~array.any(axis=(1, 2), keepdims=True))
)
# Where to cut, as a share of the file; how many bytes to drop; and what to put there.
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 4, 10**6]),
        st.binary(max_size=4) | st.text('0123456789.,;-+eij"\n\t #', max_size=6).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("codebooks")


@pytest.mark.parametrize("suffix", [".npz", ".cb", ".csv"])
@settings(max_examples=40)
@given(CODEBOOKS)
def test_any_codebook_reads_back_exactly(folder, suffix, codebook):
    codebook.save(folder / f"any{suffix}")
    assert Codebook.load(folder / f"any{suffix}") == codebook


def check_damaged(path, edits, hdf5=False):
    Codebook.standard().save(path, hdf5=hdf5)
    data = bytearray(path.read_bytes())
    for share, dropped, inserted in edits:
        start = int(share * len(data))
        data[start : start + dropped] = inserted
    path.write_bytes(data)
    try:
        assert np.isfinite(Codebook.load(path).array).all()
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")
        assert len(str(error)) < 1000


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".cb", ".csv"])
@settings(max_examples=100)
@given(EDITS)
@pytest.mark.filterwarnings("ignore:the codebook is read as")
def test_a_damaged_file_loads_or_gets_a_message_with_its_name(folder, suffix, edits):
    check_damaged(folder / f"damaged{suffix}", edits)


@pytest.mark.parametrize("hdf5", [False, True])
@settings(max_examples=5)  # each starts a process
@given(EDITS)
def test_a_damaged_matlab_file_loads_or_gets_a_message_with_its_name(folder, hdf5, edits):
    if hdf5:
        pytest.importorskip("h5py")
    check_damaged(folder / "damaged.mat", [(0.1 + 0.9 * at, *rest) for at, *rest in edits], hdf5)
