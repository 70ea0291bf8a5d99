"""Each limit of the model, the codebook files and the analysis refuses under a 2 GB memory cap.

The cases run in one child process, so that the cap binds nothing else.
"""

import importlib.util
import io
import json
import os
import resource
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from smscma import FCSD, MPA, Channel, Codebook, System, analysis, rgsm

HUGE = (2000, 2000, 2048)


def ones(*shape):
    return np.broadcast_to(1.0, shape)


def scattered(users, resources, codewords):
    return Codebook(np.random.default_rng(1).normal(size=(users, resources, codewords)))


def ring(resources):
    """64 users, each on two neighbouring resources."""
    home = np.arange(resources) == np.arange(64)[:, None] % resources
    return System(Codebook((home | np.roll(home, 1, axis=1))[:, :, None] * [1, -1]))


def qpsk():
    return System(Codebook.qam(4), 4, 4)


def load(contents, size=None):
    with Path("file").open("wb") as file:
        file.write(contents)
        file.truncate(size)
    return Codebook.load("file")


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def npz(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for index, member in enumerate(members):
            archive.writestr(f"{index}.npy", member)
    return file.getvalue()


def mat(variables):
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


def mat_claiming(old, new):
    layout = f"={len(old)}I"
    return mat({"CB": np.ones((3, 4, 5))}).replace(
        struct.pack(layout, *old), struct.pack(layout, *new)
    )


def huge_hdf5():
    import h5py

    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root.create_dataset("CB", HUGE, float, chunks=True)
    return file.getvalue()


# name: the call, and what its refusal must say
CASES = {
    "users": (lambda: Codebook(ones(65, 1, 2)), "U is limited to 64"),
    "resources": (lambda: Codebook(ones(1, 10**10, 2)), "R is limited to 256"),
    "codewords": (lambda: Codebook(ones(1, 1, 512)), "limited to 256"),
    "qam": (lambda: Codebook.qam(2**40), "limited to 256"),
    "generated users": (lambda: Codebook.named("100x99999999"), "U is limited to 64"),
    "generated codewords": (lambda: Codebook.named("5x10:536870912"), "limited to 256"),
    "tx": (lambda: System(Codebook.qam(2), 2**30), "limited to 256"),
    "rx": (lambda: System(Codebook.qam(2), 1, 257), "(Nr) is limited to 256"),
    "messages": (lambda: System(Codebook.qam(16), 32), "Q = Nt·M is limited to 256"),
    "patterns": (lambda: System(Codebook.qam(2), 2, 1, ones(2**32, 2)), "limited to 256"),
    "rgsm": (lambda: rgsm(256, 128), "limited to 256"),
    "resource table": (lambda: MPA(System(Codebook(ones(25, 1, 2)))), "limited to 2^24"),
    "survivors on a level": (lambda: FCSD(ring(32), [2**24] * 31), "2097152 on a level for 64"),
    "survivors in all": (lambda: FCSD(ring(64), [2**21] * 63), "2^26 over all levels"),
    "gains": (lambda: System(Codebook(ones(1, 256, 1)), 32, 256), "E·Nt·Nr is limited"),
    "transmit table": (lambda: System(Codebook(ones(3, 256, 1)), 256), "Q·U·R·Nt is limited"),
    "snr": (lambda: Channel(qpsk(), 301), "-300…300"),
    "seed": (lambda: Channel(qpsk(), 0, seed=2**64), "seed is limited"),
    "start": (lambda: Channel(qpsk(), 0, start=2**43 + 1), "start is limited"),
    "block": (lambda: Channel(qpsk(), 0, block_length=2**63), "block_length is limited"),
    "offset": (lambda: Channel(qpsk(), 0, power_offsets_db=[101] * 6), "-100…100"),
    "npy": (lambda: load(npy_header(HUGE), 2**32), "too large"),
    "npz": (lambda: load(npz([npy_header(HUGE)])), "too large"),
    "npz arrays": (lambda: load(npz([b""] * 1025)), "limited to 1024"),
    "mat": (lambda: load(mat_claiming((3, 4, 5), HUGE)), "too large"),
    "mat bytes": (lambda: load(mat_claiming((9, 480), (9, 2**32 - 8))), "limit of 1 GiB"),
    "mat variables": (lambda: load(mat({f"v{i}": 1 for i in range(1025)})), "limited to 1024"),
    "text": (lambda: load(b"6 4 4\n", 2**32), "limited to 4 MiB"),
    "text line": (lambda: load(b"1 " * 10**6), "line is limited"),
    "text titles": (lambda: load(b"a\n" * 2**21), "first 100 lines"),
    "text header": (lambda: load(b"6 4 1073741824\n"), "limited to 256"),
    "csv index": (lambda: load(b"user,resource,codeword,value\n1e15,0,0,1"), "limited to 64"),
    "text save": (lambda: scattered(64, 256, 256).save("big.csv"), "limited to 4 MiB"),
    "bound classes": (lambda: analysis.union_bound(System(scattered(3, 256, 256)), 9), "4096"),
    "bound table": (lambda: analysis.union_bound(System(scattered(3, 256, 32)), 9), "2^24"),
    "bound graph": (lambda: analysis.union_bound(System(Codebook.named("9x36:8")), 9), "2^24"),
    "distance": (lambda: analysis.superposed_distance(scattered(64, 256, 256)), "2^26"),
    "distance search": (lambda: analysis.superposed_distance(Codebook.named("5x10:16")), "2^26"),
    "tune": (lambda: analysis.tune(qpsk(), 9, 0.01, symbols=10**8), "keeps in memory"),
    "noncentrality": (lambda: analysis.radius_for(qpsk(), 1, 0.5, 1e300), "0…1e+08"),
}
if importlib.util.find_spec("h5py"):
    CASES["mat v7.3"] = (lambda: load(huge_hdf5()), "too large")


def refusal(call):
    try:
        call()
    except ValueError as error:
        return str(error)
    return "accepted"


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    child = subprocess.run(
        [sys.executable, __file__],
        cwd=tmp_path_factory.mktemp("limits"),
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(child.stdout)


@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit_is_refused_by_name_under_a_memory_cap(case, refusals):
    assert CASES[case][1] in refusals[case]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    print(json.dumps({case: refusal(call) for case, (call, _) in CASES.items()}))
