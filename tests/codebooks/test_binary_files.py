import ctypes
import ctypes.util
import io
import itertools
import os
import pickle
import struct
import sys
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from smscma import Codebook
from smscma.files import matlab

STANDARD = Codebook.standard()
RMU = STANDARD.array.transpose(1, 2, 0)


def low_projection():
    """5×10, where each codeword is zero on one of its user's two resources."""
    graph = Codebook.named("5x10").graph.T
    array = np.zeros((10, 5, 4), complex)
    array[graph] = np.tile([[1j, 0, 0, -1j], [0, 1, -1, 0]], (10, 1))
    return Codebook(array)


def saved(folder, array):
    np.save(folder / "book.npy", array)
    return folder / "book.npy"


def write_v73(path, **arrays):
    """As MATLAB does it: axes reversed, behind a 512-byte header."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, array in arrays.items():
            root[name] = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
            root[name].attrs["MATLAB_class"] = np.bytes_("double")
        root["filename"] = np.ones((2, 2, 2), np.uint16)
        root["filename"].attrs["MATLAB_class"] = np.bytes_("char")
        root.create_group("#refs#")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize(
    "codebook",
    [
        STANDARD,
        Codebook.qam(1),
        Codebook.qam(16),
        Codebook.named("8x12:8"),
        low_projection(),
        Codebook(STANDARD.array[:5]),
        Codebook(np.pad(STANDARD.array, ((0, 0), (0, 1), (0, 0)))),
        Codebook(np.random.default_rng(1).normal(size=(6, 3, 4))),
    ],
    ids=["R=M", "M=1", "M>U", "8x12", "zeros", "irregular", "unused resource", "dense"],
)
def test_any_order_of_axes_is_inferred(codebook, order, tmp_path):
    assert Codebook.load(saved(tmp_path, codebook.array.transpose(order))) == codebook


@pytest.mark.parametrize(
    ("array", "orders"), [(STANDARD.array[:4], "URM or RUM"), (STANDARD.array + 1, "UMR or URM")]
)
def test_an_ambiguous_order_asks_for_axes(array, orders, tmp_path):
    with pytest.raises(ValueError, match=f"book.npy: .*ambiguous: give axes as {orders}"):
        Codebook.load(saved(tmp_path, array))
    for axes in ("MUR", "m, u, r", ("codewords", "users", "resources")):
        assert Codebook.load(saved(tmp_path, array.transpose(2, 0, 1)), axes) == Codebook(array)


def test_three_codewords_are_not_taken_for_three_resources(tmp_path):
    with pytest.raises(ValueError, match="power of two, got 3"):
        Codebook.load(saved(tmp_path, STANDARD.array[:, :, :3]))


@pytest.mark.parametrize("axes", ["UR", "UUM", "xyz", (0, 1, 2)])
def test_bad_axes_are_refused(axes, tmp_path):
    with pytest.raises(ValueError, match="axes must order"):
        Codebook.load(saved(tmp_path, RMU), axes)


def test_single_precision_fortran_order_and_big_endian_read_alike(tmp_path):
    loaded = Codebook.load(saved(tmp_path, np.asfortranarray(STANDARD.array.astype(">c8"))))
    np.testing.assert_allclose(loaded.array, STANDARD.array, atol=1e-7)


@pytest.mark.parametrize("codebook", [STANDARD, Codebook.named("5x10"), Codebook.qam(16)])
def test_users_side_by_side_or_stacked_in_a_matrix_are_cut_apart(codebook, tmp_path):
    for matrix in (np.hstack(codebook.array), np.vstack(codebook.array)):
        assert Codebook.load(saved(tmp_path, matrix)) == codebook


def test_a_matlab_workspace_yields_its_codebook(tmp_path):
    array = low_projection().array.transpose(1, 2, 0)
    strays = {"name": "x", "fval": 0.3, "options": {"a": 1}, "h": np.ones((4, 6, 9)), "empty": []}
    workspace = {"flat": array.reshape(5, -1), "CB": array, "again": array, **strays}
    savemat(tmp_path / "a b=150%.MAT", workspace, do_compression=True)
    assert Codebook.load(tmp_path / "a b=150%.MAT") == low_projection()


def test_matlab_v73_axes_count_as_matlab_shows_them(tmp_path):
    write_v73(tmp_path / "new.mat", CB=RMU)
    assert Codebook.load(tmp_path / "new.mat") == STANDARD
    assert Codebook.load(tmp_path / "new.mat", axes="RMU") == STANDARD


def test_v73_without_h5py_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"gr-smscma\[hdf5\]"):
        Codebook.load(tmp_path / "new.mat")


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    h5py = pytest.importorskip("h5py")
    write_v73(tmp_path / "other.mat", CB=RMU)
    (tmp_path / "raw").write_bytes(RMU.real.tobytes())
    with h5py.File(tmp_path / "link.mat", "w") as root:
        root["CB"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "CB")
        root.create_dataset("raw", RMU.shape, float, external=str(tmp_path / "raw"))
    with pytest.raises(ValueError, match="expected an array"):
        Codebook.load(tmp_path / "link.mat")


def test_two_codebooks_ask_for_a_variable(tmp_path):
    path = tmp_path / "two.npz"
    np.savez(path, old=RMU, new=Codebook.qam(4).array)
    with pytest.raises(ValueError, match=r"several variables.*'old'.*'new'"):
        Codebook.load(path)
    assert Codebook.load(path, variable="old") == STANDARD
    assert Codebook.named(f"{path}:new") == Codebook.qam(4)
    with pytest.raises(ValueError, match="'newer' is no codebook array"):
        Codebook.load(path, variable="newer")


def test_pickled_objects_are_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(ValueError, match="never unpickled"):
        Codebook.load(saved(tmp_path, np.array([Trap()])))
    assert not (tmp_path / "ran").exists()


def test_a_type_code_that_crashes_scipy_is_only_an_error(tmp_path):
    file = io.BytesIO()
    savemat(file, {"CB": RMU})
    tag = struct.pack("=II", 9, 8 * RMU.size)  # doubles, and their bytes
    damaged = file.getvalue().replace(tag, struct.pack("=II", 0, 8 * RMU.size))
    assert damaged != file.getvalue()
    (tmp_path / "bad.mat").write_bytes(damaged)
    with pytest.raises(ValueError, match="cannot read it as a MATLAB file"):
        Codebook.load(tmp_path / "bad.mat")


def test_a_reader_that_does_not_finish_is_stopped(tmp_path, monkeypatch):
    STANDARD.save(tmp_path / "book.mat")
    monkeypatch.setattr(matlab, "_WAIT_SECONDS", 1e-3)
    with pytest.raises(ValueError, match="took over"):
        Codebook.load(tmp_path / "book.mat")


def test_what_is_no_codebook_file_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(ValueError, match="save a spreadsheet as CSV"):
        Codebook.load(tmp_path / "book.xlsx")
    with pytest.raises(ValueError, match="not a regular file"):
        Codebook.load(tmp_path)
    with pytest.raises(FileNotFoundError):
        Codebook.load(tmp_path / "absent.mat")


@pytest.mark.parametrize("name", ["b.mat", "v73.mat", "b.NPZ", "b.cb", "b.txt", "b.csv"])
def test_a_saved_codebook_reads_back_even_with_fewer_users_than_resources(name, tmp_path):
    if hdf5 := name == "v73.mat":
        pytest.importorskip("h5py")
    codebook = Codebook(STANDARD.array[:3] / 3)
    codebook.save(tmp_path / name, hdf5=hdf5)
    assert Codebook.load(tmp_path / name) == codebook


def test_saved_files_hold_the_layout_that_their_users_expect(tmp_path):
    STANDARD.save(tmp_path / "book.mat")
    STANDARD.save(tmp_path / "book.npy")
    np.testing.assert_array_equal(loadmat(tmp_path / "book.mat")["CB"], RMU)
    np.testing.assert_array_equal(np.load(tmp_path / "book.npy"), STANDARD.array)


def test_saving_a_npy_that_would_not_read_back_warns(tmp_path):
    with pytest.warns(UserWarning, match="axes='URM'"):
        Codebook(STANDARD.array[:3]).save(tmp_path / "book.npy")


def test_an_unknown_extension_writes_nothing(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.mat"):
        STANDARD.save(tmp_path / "book.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_newer_format_is_refused(tmp_path):
    np.savez(tmp_path / "next.npz", codebook=STANDARD.array, smscma_version=2)
    with pytest.raises(ValueError, match="format version 2"):
        Codebook.load(tmp_path / "next.npz")


TALL = np.tile(Codebook.named("4x6").array, (1, 2, 1))  # six users on eight resources


def test_users_who_needlessly_share_all_resources_suggest_the_other_axes(tmp_path):
    path = saved(tmp_path, TALL.transpose(1, 2, 0))
    with pytest.warns(UserWarning, match="give axes as RMU for 6 users on 8 resources"):
        assert Codebook.load(path).array.shape == (8, 6, 4)
    assert Codebook.load(path, axes="RMU") == Codebook(TALL)


@pytest.mark.filterwarnings("error")
def test_users_who_have_to_share_their_resources_draw_no_warning(tmp_path):
    pairs = Codebook.generate(graph=np.tile(1 - np.eye(3, dtype=int), 2))
    for codebook in pairs, Codebook.named("noma-4x8"), Codebook.qam(4), STANDARD:
        assert Codebook.load(saved(tmp_path, codebook.array)) == codebook


def test_pytorch_files_and_pickles_are_told_how_to_save_the_array(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.pt", "w") as archive:
        archive.writestr("new/data.pkl", b"")
    (tmp_path / "old.pt").write_bytes(pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2))
    (tmp_path / "plain.pkl").write_bytes(pickle.dumps(STANDARD.array))
    for name, kind in {"new.pt": "PyTorch", "old.pt": "PyTorch", "plain.pkl": "a pickle"}.items():
        with pytest.raises(ValueError, match=rf"{kind}.*numpy\.save"):
            Codebook.load(tmp_path / name)


class MatioVariable(ctypes.Structure):
    """The start of libmatio's matvar_t."""

    _fields_ = (
        ("bytes", ctypes.c_size_t),
        *((name, ctypes.c_int) for name in ("rank", "type", "size", "kind", "complex", "a", "b")),
        ("dims", ctypes.POINTER(ctypes.c_size_t)),
        ("name", ctypes.c_char_p),
        ("parts", ctypes.POINTER(ctypes.POINTER(ctypes.c_double))),
    )


@pytest.mark.parametrize("hdf5", [False, True])
def test_libmatio_reads_our_mat_files(hdf5, tmp_path):
    if hdf5:
        pytest.importorskip("h5py")
    matio = ctypes.CDLL(ctypes.util.find_library("matio") or pytest.skip("needs libmatio"))
    matio.Mat_Open.restype, matio.Mat_VarRead.restype = (
        ctypes.c_void_p,
        ctypes.POINTER(MatioVariable),
    )
    STANDARD.save(tmp_path / "book.mat", hdf5=hdf5)
    file = ctypes.c_void_p(matio.Mat_Open(bytes(tmp_path / "book.mat"), 0))
    variable = matio.Mat_VarRead(file, b"CB").contents
    matio.Mat_Close(file)
    assert (variable.kind, variable.dims[: variable.rank]) == (6, [4, 4, 6])  # 6 is double
    real, imag = (np.array(variable.parts[part][: RMU.size]) for part in range(2))
    np.testing.assert_array_equal(real + 1j * imag, RMU.ravel(order="F"))
