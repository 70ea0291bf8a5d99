"""LdpcCode from any matrix, and from each kind of file."""

import json
import pickle
import signal

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from smscma import LdpcCode, make_code
from smscma.fec import code_from_record
from smscma.fec.matrix import ParityMatrix
from smscma.fec.matrix_files import alist_text

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
ALIST = """7 3
3 4
1 1 2 1 2 2 3
4 4 4
1 0 0
2 0 0
1 2 0
3 0 0
1 3 0
2 3 0
1 2 3
1 3 5 7
2 3 6 7
4 5 6 7
"""
QC = "4 2 5\n\n0 2 0 -1\n1 -1 3 0\n"


def random_matrix(rows, columns, weight=3):
    ones = np.random.default_rng(1).permutation(columns * weight) % rows
    places = ones, np.repeat(np.arange(columns), weight)
    return scipy.sparse.csr_matrix((np.ones(len(ones)), places), shape=(rows, columns)).sign()


def assert_is_the_code_of(matrix, code, info_bits=None):
    bits = np.random.default_rng(2).integers(0, 2, (5, code.info_bits))
    words = code.encode(bits)
    assert info_bits in (None, code.info_bits)
    assert not (matrix @ words.T.astype(int) % 2).any()
    np.testing.assert_array_equal(words[:, code.info_columns], bits)
    np.testing.assert_array_equal(code.decode(8.0 * words - 4), bits)


def test_information_bits_lie_where_gr_fecs_elimination_leaves_them():
    # By hand: the pivots are columns 0, 1 and 3, and the last of them swaps with column 2.
    assert LdpcCode(HAMMING).info_columns.tolist() == [2, 4, 5, 6]


def test_rows_that_are_empty_or_depend_on_others_take_no_bits():
    sums = np.indices((2, 2, 2)).reshape(3, -1).T @ HAMMING % 2  # eight rows of rank 3
    assert_is_the_code_of(sums, LdpcCode(sums), 4)


@pytest.mark.parametrize(
    ("rows", "columns"), [(2000, 4000), (9000, 18000)], ids=["dense", "peeled"]
)
def test_a_large_random_matrix_with_a_redundant_row_encodes(rows, columns):
    matrix = random_matrix(rows - 1, columns)
    matrix = scipy.sparse.vstack([matrix, matrix.sum(axis=0) % 2]).tocsr()
    assert_is_the_code_of(matrix, LdpcCode(matrix), columns - rows + 1)


def test_a_staircase_as_long_as_dvb_s2s_keeps_its_information_bits_in_front():
    stairs = scipy.sparse.eye(32400) + scipy.sparse.eye(32400, k=-1)
    matrix = scipy.sparse.hstack([random_matrix(32400, 32400, 4), stairs]).tocsr()
    code = LdpcCode(matrix)
    assert_is_the_code_of(matrix, code, 32400)
    assert code.info_columns.tolist() == list(range(32400))

    record = json.loads(json.dumps(code.record()))
    assert code_from_record(record, code) is code
    with pytest.raises(ValueError, match="too large to record"):
        code_from_record(record)
    with pytest.raises(ValueError, match="is not the recorded code"):
        code_from_record(record, LdpcCode(HAMMING))


def test_ctrl_c_ends_the_elimination():
    places = []

    def interrupt(_, frame):
        # Python by itself cannot take three signals within one call of the core.
        places.append((frame.f_code, frame.f_lasti))
        if frame.f_code.co_name == "_kernels" and places.count(places[-1]) == 3:
            raise KeyboardInterrupt

    matrix, before = random_matrix(20000, 40000, 12), signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        with pytest.raises(KeyboardInterrupt):
            LdpcCode(matrix)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace(" 0", "").encode(),
        lambda text: text.replace("\n", " \r\n\r\n").replace(" ", "\t").encode("utf-8-sig"),
        lambda text: f"Hamming (7, 4)\n# by hand\n{text}".encode("utf-16"),
    ],
    ids=["padded", "bare", "windows", "titled"],
)
def test_an_alist_file_gives_its_matrix_however_it_was_saved(save, tmp_path):
    (tmp_path / "code").write_bytes(save(ALIST))
    assert LdpcCode(tmp_path / "code") == LdpcCode(HAMMING)


@pytest.mark.parametrize("ending", ["", "\n1 1 1 1\n", "\ngirth = 6\nMade by hand\n2 5\n"])
def test_a_qc_file_shifts_each_identity_to_the_right(ending, tmp_path):
    (tmp_path / "code.qc").write_text(QC + ending)
    blocks = [
        [np.roll(np.eye(5), shift, axis=1) * (shift >= 0) for shift in row]
        for row in [[0, 2, 0, -1], [1, -1, 3, 0]]
    ]
    assert LdpcCode(tmp_path / "code.qc") == LdpcCode(np.block(blocks))


def test_a_punctured_block_column_is_not_sent_and_the_decoder_does_without(tmp_path):
    (tmp_path / "whole.qc").write_text(QC)
    (tmp_path / "code.qc").write_text(QC + "1 0 1 1\n")
    whole, code = LdpcCode(tmp_path / "whole.qc"), LdpcCode(tmp_path / "code.qc")
    bits = np.random.default_rng(1).integers(2, size=(20, 10))
    words = code.encode(bits)
    assert (code.info_bits, code.coded_bits, code.defect()) == (10, 15, None)
    np.testing.assert_array_equal(words, np.delete(whole.encode(bits), range(5, 10), axis=1))
    np.testing.assert_array_equal(code.decode(8.0 * words - 4), bits)
    assert code.fingerprint != whole.fingerprint
    for copy in pickle.loads(pickle.dumps(code)), code_from_record(code.record()):
        assert copy == code != whole
        np.testing.assert_array_equal(copy.encode(bits), words)


def test_puncturing_that_no_check_can_undo_is_a_defect(tmp_path):
    (tmp_path / "code.qc").write_text(QC + "0 1 0 1\n")  # each check meets both columns
    assert "cannot decode even perfect LLRs" in LdpcCode(tmp_path / "code.qc").defect()


@pytest.mark.parametrize(
    "layout",
    [
        {},  # 1.000000000000000000e+00
        {"fmt": "%d", "delimiter": ",", "header": "Hamming (7, 4)", "footer": "rate = 4/7"},
        {"fmt": "%.1f", "delimiter": ";", "newline": "\r\n", "header": "a;b;c;d;e;f;g"},
        {"fmt": "%d", "delimiter": "\t"},
        {"fmt": "%d", "delimiter": ""},
    ],
    ids=range(5),
)
def test_a_text_of_zeros_and_ones_gives_its_matrix(layout, tmp_path):
    np.savetxt(tmp_path / "h.txt", HAMMING, comments="", **layout)
    assert LdpcCode(tmp_path / "h.txt") == LdpcCode(HAMMING)


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_matrix])
def test_a_structs_field_in_a_mat_file_gives_its_matrix(store, tmp_path):
    code = {"H": store(1.0 * HAMMING), "G": HAMMING[:2], "name": "Hamming", "more": {"rate": 0.5}}
    scipy.io.savemat(tmp_path / "h.mat", {"code": code, "ber": np.full((2, 9), 0.1)})
    assert LdpcCode(tmp_path / "h.mat") == LdpcCode(HAMMING)
    assert make_code(f"ldpc:{tmp_path}/h.mat:variable=code.G") == LdpcCode(HAMMING[:2])


def test_a_structs_field_in_a_v73_file_gives_its_matrix(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "h.mat", "w") as file:
        file["code/H"], file["other/H"] = HAMMING.T, HAMMING[:2].T
    assert LdpcCode(tmp_path / "h.mat", variable="code") == LdpcCode(HAMMING)
    with pytest.raises(ValueError, match=r"could be the matrix: code\.H, other\.H"):
        LdpcCode(tmp_path / "h.mat")


@pytest.mark.parametrize("kind", [float, bool, np.uint8])
def test_an_npy_file_gives_its_matrix(kind, tmp_path):
    np.save(tmp_path / "h.npy", HAMMING.astype(kind))
    assert LdpcCode(tmp_path / "h.npy") == LdpcCode(HAMMING)


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("kind", [float, bool])
def test_a_mat_file_gives_its_matrix_among_other_variables(store, kind, tmp_path):
    others = {"n": 7, "ber": np.full((2, 9), 0.1), "bits": np.ones((1, 9)), "name": "Hamming"}
    scipy.io.savemat(tmp_path / "h.mat", {"checks": store(HAMMING.astype(kind)), **others})
    assert LdpcCode(tmp_path / "h.mat") == LdpcCode(HAMMING)


def test_a_sparse_matrix_in_a_v73_file_is_read(tmp_path):
    h5py, matrix = pytest.importorskip("h5py"), scipy.sparse.csc_matrix(HAMMING, dtype=np.uint8)
    with h5py.File(tmp_path / "h.mat", "w") as file:
        group = file.create_group("H")
        group.attrs.update(MATLAB_class=np.bytes_("logical"), MATLAB_sparse=np.uint64(3))
        group.update(data=matrix.data, ir=np.uint64(matrix.indices), jc=np.uint64(matrix.indptr))
    assert LdpcCode(tmp_path / "h.mat") == LdpcCode(HAMMING)


def test_a_variable_chooses_among_matrices(tmp_path):
    path = tmp_path / "two.npz"
    np.savez(path, a=HAMMING, b=HAMMING[:2])
    with pytest.raises(ValueError, match="several variables could be the matrix: a, b"):
        LdpcCode(path)
    code = make_code(f"ldpc:{path}:iterations=3,variable=b")
    assert code == LdpcCode(HAMMING[:2], 3) == make_code(code.spelling)


def test_a_pickle_and_a_record_need_no_file(tmp_path):
    path = tmp_path / "a:b,c=d.alist"
    path.write_text(ALIST)
    code = make_code(f"ldpc:{path}:iterations=9")
    path.unlink()
    for copy in pickle.loads(pickle.dumps(code)), code_from_record(code.record()):
        assert copy == code
        assert_is_the_code_of(HAMMING, copy, 4)
    assert code.fingerprint == LdpcCode(HAMMING).fingerprint != LdpcCode(HAMMING[:2]).fingerprint


@pytest.mark.parametrize(
    "change", [{"matrix": "AAAA"}, {"matrix": 3}, {"matrix": ""}, {"sha256": "0"}], ids=str
)
def test_a_damaged_record_is_refused(change):
    with pytest.raises(ValueError, match="damaged"):
        code_from_record(LdpcCode(HAMMING).record() | change)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no alist file"),
        (ALIST[:-8], "needs 14 lines"),
        (ALIST.replace("4 5 6 7", "4 5 6 9"), "do not agree"),
        (ALIST.replace("4 4 4", "4 4 5"), "do not agree"),
        (ALIST.replace("2 3 0", "2 -3 0"), "line 10"),
        (ALIST.replace("7 3", "3 7", 1), "do not agree"),
        (ALIST.replace("7 3", "64801 3", 1), "limited to 64800"),
        (QC[:-9], "needs 2 lines of 4 shifts"),
        (QC + "0 1 2 1", "puncturing pattern of 0 and 1"),
        (QC + "0 0 0 1", "leaves 5 bits for 10"),
        (QC + "pattern\n0 1 1 1", "line 5: expected whole numbers"),
        (QC + "0 1 l 1", "line 5: expected whole numbers, got 'l'"),
        ("1 0 1 1\n0 1 1\n", "line 2: expected 4 values"),
        ("1 0 1 1\n0 1 2 1\n", "line 2: .* only 0 and 1, got '2'"),
        ("1 0 1 1\nand\n0 1 1 1\n", "line 2: expected whole numbers"),
        ("H = [1 0 1 1 0 1\n0 1 1 1 0 0]\n", "line 1: expected whole numbers, got 'H'"),
        (QC.replace(" 5", " 99999"), "limited to 64800"),
        ("0 " * 2**20, "a line is limited"),
        ("\n" * 2**19 + "1", "lines is limited"),
        (None, "cannot read"),
    ],
    ids=range(20),
)
def test_a_bad_file_is_refused_with_its_cause(text, cause, tmp_path):
    if text is not None:
        (tmp_path / "code").write_text(text)
    with pytest.raises(ValueError, match=cause):
        LdpcCode(tmp_path / "code")


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (HAMMING.T, "transposed"),
        (HAMMING - 1, "only 0 and 1"),
        (HAMMING * np.nan, "only 0 and 1"),
        (HAMMING * 0, "no ones"),
        (HAMMING[0], "two axes"),
        (None, "must hold real numbers"),
        (np.broadcast_to(np.uint8(0), (60_000, 60_000)), r"not sparse is limited to 2\^26"),
    ],
    ids=range(7),
)
def test_a_bad_matrix_is_refused_with_its_cause(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        LdpcCode(matrix)


def test_a_transposed_matrix_with_dependent_rows_draws_a_warning():
    # The edges of the complete graph on six nodes: only the sum of all six rows is zero.
    nodes = np.triu_indices(6, 1)
    transposed = np.eye(6, dtype=int)[nodes[0]] + np.eye(6, dtype=int)[nodes[1]]
    with pytest.warns(UserWarning, match="15 rows and 6 columns.*1/6. Is it transposed"):
        LdpcCode(transposed)


def test_an_alist_without_padding_may_have_an_empty_column_and_row(tmp_path):
    path = tmp_path / "gaps.alist"
    path.write_text("4 3\n2 2\n1 0 2 1\n2 0 2\n1\n\n1 3\n3\n1 3\n\n3 4\n")
    assert LdpcCode(path) == LdpcCode([[1, 0, 1, 0], [0, 0, 1, 1]])


def test_an_alists_lone_index_of_zeros_and_ones_is_a_number(tmp_path):
    matrix = np.hstack([np.ones((11, 1), int), np.eye(11, dtype=int)])  # lines 10 and 11
    (tmp_path / "code").write_text(alist_text(ParityMatrix.of(matrix)))
    assert LdpcCode(tmp_path / "code") == LdpcCode(matrix)
