"""SigMF and raw files: against the sigmf package, and as they come damaged or saved otherwise."""

import contextlib
import hashlib
import json
import tarfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import air
from smscma import BurstLink, Codebook, System, rgsm
from smscma.recordings import Description, Recording, read_description, write_recording
from smscma.recordings.sending import SentFile

sigmf = pytest.importorskip("sigmf")
pytestmark = pytest.mark.filterwarnings("error")

LINK = BurstLink(System(Codebook.standard(), 3, 2, rgsm(3, 2)), 30, cyclic_prefix=32)
DESCRIPTION = Description.of(LINK, [SentFile(1, "a.txt", 31, "00")])
SAMPLES = (0.2 * air.normal(np.random.default_rng(1), 2, 500)).astype(np.complex64)

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=6,
)


def read(*paths, **options):
    recording = Recording(*paths, **options)
    return np.hstack([np.zeros((recording.channels, 0)), *recording.chunks()]), recording.problems


def write(folder, **options):
    chunks = np.split(SAMPLES, [100, 100], axis=1)
    return write_recording(folder / "r", chunks, 2, description=DESCRIPTION, **options)


def edit(meta, changes):
    document = json.loads(meta.read_text())
    document["global"] |= changes
    meta.write_text(json.dumps(document))


def paths_in(value):
    keys = value if isinstance(value, dict) else range(len(value) if type(value) is list else 0)
    return [(key, *rest) for key in list(keys)[:30] for rest in [(), *paths_in(value[key])[:12]]]


@pytest.mark.parametrize(("datatype", "error"), [("cf32", 0), ("ci16", 2**-14), ("ci8", 2**-6)])
def test_the_sigmf_package_and_we_read_what_we_write(datatype, error, tmp_path):
    meta, data = write(tmp_path, datatype=datatype, sample_rate=2e6)
    theirs = sigmf.sigmffile.fromfile(str(meta))
    theirs.validate()
    np.testing.assert_allclose(theirs.read_samples().T, SAMPLES, rtol=0, atol=error)
    for path in (meta, data, tmp_path / "r"):
        samples, problems = read(path)
        np.testing.assert_allclose(samples, SAMPLES, rtol=0, atol=error)
        assert problems == []
    assert (Recording(meta).description, Recording(meta).sample_rate) == (DESCRIPTION, 2e6)


@pytest.mark.parametrize(
    ("datatype", "data"),
    [
        ("ci16_be", b"\x40\0\0\0\0\0\x80\0"),
        ("ci16_le", b"\0\x40\0\0\0\0\0\x80"),
        ("cu8", b"\xc0\x80\x80\0"),
        ("cf64_le", np.array([0.5, 0, 0, -1], "<f8").tobytes()),
    ],
)
def test_we_read_what_the_sigmf_package_writes(datatype, data, tmp_path):
    (tmp_path / "r.sigmf-data").write_bytes(data)
    fields = {"core:datatype": datatype, "core:num_channels": 2}
    theirs = sigmf.SigMFFile(data_file=str(tmp_path / "r.sigmf-data"), global_info=fields)
    theirs.add_capture(0)
    theirs.tofile(str(tmp_path / "r"))
    theirs.archive(str(tmp_path / "packed.sigmf"))
    for name in ("r", "packed.sigmf"):
        samples, problems = read(tmp_path / name)
        assert (samples.tolist(), problems) == ([[0.5], [-1j]], [])
        assert Recording(tmp_path / name).description is None


def test_raw_files_hold_an_antenna_each_and_name_their_format(tmp_path):
    meta, *raw = write(tmp_path, datatype="ci16", raw=True)
    assert [path.name for path in raw] == ["r-0.ci16", "r-1.ci16"]
    assert np.fromfile(raw[1], "<i2")[0] == round(SAMPLES[1, 0].real * 32767)
    np.testing.assert_allclose(read(*raw)[0], SAMPLES, atol=1e-4)
    assert read_description(meta) == DESCRIPTION
    with pytest.raises(ValueError, match="--link"):
        Recording(meta)
    raw[0].write_bytes(raw[0].read_bytes()[:401])
    samples, problems = read(*raw)
    assert samples.shape == (2, 100)
    assert "within a sample" in problems[0]
    assert "another antenna has 500" in problems[1]


def test_integers_clip_and_do_not_wrap(tmp_path):
    _, data = write_recording(tmp_path / "r", [[[2 - 3j]]], 1, datatype="ci8")
    assert np.fromfile(data, np.int8).tolist() == [127, -127]


def test_a_failed_write_leaves_the_old_recording(tmp_path):
    paths = write(tmp_path)
    with pytest.raises(ValueError, match="a chunk must be"):
        write_recording(tmp_path / "r", [SAMPLES, SAMPLES[:1]], 2)
    assert set(tmp_path.iterdir()) == set(paths)
    np.testing.assert_array_equal(read(paths[0])[0], SAMPLES)


@given(st.integers(0, 16 * 500 - 1))
def test_a_truncated_recording_keeps_what_it_has_and_says_so(tmp_path_factory, size):
    meta, data = write(tmp_path_factory.mktemp("cut"))
    data.write_bytes(data.read_bytes()[:size])
    samples, problems = read(meta)
    np.testing.assert_array_equal(samples, SAMPLES[:, : size // 16])
    assert problems == [f"{data} is truncated: it has {size // 16} of 500 samples"]


def test_a_truncated_archive_keeps_what_it_has(tmp_path):
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for path in write(tmp_path):
            archive.add(path, f"r/{path.name}")
    whole = (tmp_path / "a.sigmf").read_bytes()
    (tmp_path / "a.sigmf").write_bytes(whole[: whole.index(SAMPLES.T.tobytes()) + 1600])
    samples, problems = read(tmp_path / "a.sigmf")
    np.testing.assert_array_equal(samples, SAMPLES[:, :100])
    assert "truncated" in problems[0]


def test_changed_samples_fail_the_checksum(tmp_path):
    meta, data = write(tmp_path)
    data.write_bytes(bytes(8) + data.read_bytes()[8:])
    assert "checksum" in read(meta)[1][0]


def foreign(folder, data, captures=(), name="x.bin", meta="r", annotations=(), **fields):
    """Another program's recording, with a dataset of its own format."""
    (folder / name).write_bytes(data)
    fields = {"datatype": "cf32_le", "num_channels": 2, "dataset": name, **fields}
    document = {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": [{"core:sample_start": at, "core:header_bytes": n} for at, n in captures],
        "annotations": list(annotations),
    }
    path = folder / f"{meta}.sigmf-meta"
    path.write_text(json.dumps(document, indent=4))
    return path


def with_headers(captures):
    data = SAMPLES.T.tobytes()
    for start, size in reversed(captures):
        data = data[: 16 * start] + b"H" * size + data[16 * start :]
    return data


@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize("captures", [[(0, 4)], [(7, 3)], [(0, 4), (100, 0), (101, 5), (900, 2)]])
def test_headers_and_trailers_are_skipped_and_checked(captures, offset, tmp_path):
    data = with_headers([capture for capture in captures if capture[0] < 500]) + b"end"
    fields = {"trailing_bytes": 3, "offset": offset, "sha512": hashlib.sha512(data).hexdigest()}
    meta = foreign(tmp_path, data, [(at + offset, size) for at, size in captures], **fields)
    samples, problems = read(meta)
    assert (samples.tolist(), problems) == (SAMPLES.tolist(), [])
    for changed in (data.replace(b"HHH", b"HHh"), data[:-1] + b"!", data[:99] + b"!" + data[100:]):
        (tmp_path / "x.bin").write_bytes(changed)
        assert "checksum" in read(meta)[1][0]


def test_the_sigmf_package_finds_a_capture_where_we_do(tmp_path):
    captures = [(8, 16), (100, 32)]
    meta = foreign(tmp_path, with_headers(captures), captures)
    theirs = sigmf.SigMFFile(json.loads(meta.read_text()), data_file=tmp_path / "x.bin")
    data, samples = theirs.data_file.read_bytes(), read(meta)[0].astype(np.complex64)
    for index, ours in enumerate((samples[:, 8:100], samples[:, 100:])):
        assert data[slice(*theirs.get_capture_byte_boundaries(index))] == ours.T.tobytes()


@pytest.mark.parametrize("name", ["r.bin", "other.cf32", "é.sigmf-data"])
def test_a_data_file_is_read_as_the_metadata_beside_it_says(name, tmp_path):
    (tmp_path / "a.sigmf-meta").write_text("not even JSON")
    foreign(tmp_path, b"\0\x40\0\0\0\0\0\x80", name=name, datatype="ci16_le")
    assert read(tmp_path / name)[0].tolist() == [[0.5], [-1j]]
    foreign(tmp_path, b"", name=name, meta="second")
    with pytest.raises(ValueError, match="both describe"):
        Recording(tmp_path / name)


def test_a_dataset_that_exists_overrides_metadata_only(tmp_path):
    meta = foreign(tmp_path, SAMPLES.T.tobytes(), metadata_only=True)
    np.testing.assert_array_equal(read(meta)[0], SAMPLES)
    (tmp_path / "x.bin").unlink()
    with pytest.raises(ValueError, match="metadata alone"):
        Recording(meta)


def test_an_archive_may_hold_a_dataset_with_headers(tmp_path):
    meta = foreign(tmp_path, with_headers([(9, 5)]), [(9, 5)])
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for path in (tmp_path / "x.bin", meta):
            archive.add(path, f"a/{path.name}")
    np.testing.assert_array_equal(read(tmp_path / "a.sigmf")[0], SAMPLES)


def test_antennas_share_a_sample_rate_and_each_has_its_checksum(tmp_path):
    a, b, c = (
        write_recording(tmp_path / name, [SAMPLES[:1]], 1, sample_rate=rate)[1]
        for name, rate in (("a", 1e6), ("b", 1e6), ("c", 2e6))
    )
    with pytest.raises(ValueError, match=r"sample rate of 1000000 and .* of 2000000"):
        Recording(a, b, c)
    b.write_bytes(bytes(4000))
    assert [problem.split()[:2] for problem in read(a, b)[1]] == [[str(b), "fails"]]


def test_a_collection_asks_for_its_recordings(tmp_path):
    (tmp_path / "c.sigmf-collection").write_text('{"collection": {}}')
    with pytest.raises(ValueError, match="give its recordings instead"):
        Recording(tmp_path / "c.sigmf-collection")


def test_many_annotations_and_optional_extensions_do_no_harm(tmp_path):
    notes = [{"core:sample_start": index, "core:comment": "x" * 300} for index in range(10_000)]
    extensions = [{"name": "antenna", "version": "1.0.0", "optional": True}]
    meta = foreign(tmp_path, SAMPLES.T.tobytes(), annotations=notes, extensions=extensions)
    np.testing.assert_array_equal(read(meta)[0], SAMPLES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_reads_alike_however_it_was_saved(encoding, tmp_path):
    meta, _ = write(tmp_path)
    edit(meta, {"core:num_channels": 2.0, "core:author": "?"})
    meta.write_bytes(meta.read_text().replace("?", "é").replace(", ", ",\r\n").encode(encoding))
    assert Recording(meta).description == DESCRIPTION


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"smscma:version": 3}, "update gr-smscma"),
        ({"smscma:burst_format": 3}, "update gr-smscma"),
        ({"smscma:burst_format": 2}, "smscma:pilot_period"),
        ({"smscma:coded": True, "smscma:code": "ldpc:/dev/zero"}, "must be an object"),
        ({"core:num_channels": 3}, "smscma:rx_antennas is 2"),
        ({"core:num_channels": 10**9}, "limited to 256"),
        ({"core:datatype": "rf32_le"}, "complex"),
        ({"core:dataset": "../r.sigmf-data"}, "same folder"),
        ({"core:extensions": [{"name": "zip", "optional": False}]}, "extension 'zip'"),
        ({"smscma:codebook": None}, "smscma:codebook"),
        ({"smscma:payload_bytes": 10**12}, "payload_bytes"),
        ({"smscma:fft_size": 2**40}, "fft_size"),
        ({"smscma:coded": True}, "error-correcting"),
        ({"smscma:files": [{"user": 6}]}, "user is limited to 5"),
        ({"core:description": "x" * 2**21}, "limited to 2 MB"),
    ],
)
def test_bad_metadata_is_refused_by_name(changes, words, tmp_path):
    meta, _ = write(tmp_path)
    edit(meta, changes)
    with pytest.raises(ValueError, match=words):
        Recording(meta).description.link()


@pytest.mark.parametrize("text", ["", "[]", '{"global": 1}', '{"global": {', "[" * 10**5, "\0\1\2"])
@pytest.mark.parametrize("name", ["r.sigmf-meta", "r.sigmf"])
def test_what_is_not_sigmf_is_refused_with_its_name(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=name):
        Recording(tmp_path / name)


@given(st.data())
def test_any_value_anywhere_is_read_or_clearly_refused(tmp_path_factory, data):
    meta, _ = write(tmp_path_factory.mktemp("any"))
    document = parent = json.loads(meta.read_text())
    *way, last = data.draw(st.sampled_from(paths_in(document["global"])))
    for key in ("global", *way):
        parent = parent[key]
    parent[last] = data.draw(JSON)
    meta.write_text(json.dumps(document))
    with contextlib.suppress(ValueError):
        samples, _ = read(meta)
        Recording(meta).description.link().receive(samples)
        np.testing.assert_array_equal(samples, SAMPLES)
