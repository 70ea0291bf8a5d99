"""Files from packets that are lost, repeated, or arrive without their notice."""

import hashlib
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import air
from smscma import BurstLink
from smscma.burst import Packet
from smscma.recordings.receiving import Inbox
from smscma.recordings.sending import NOTICE_NUMBERS, SentFile

STEP = 100
LINK = BurstLink(air.REFERENCE, STEP)
NOTICE = "notice"


def packets_of(letters):
    return b"".join(bytes([letter]) * STEP for letter in letters.encode())


def described(data, name="f", user=0):
    return SentFile(user, name, len(data), hashlib.sha256(data).hexdigest())


def send(inbox, data, name="f", user=0, lost=()):
    for number in range(-(-len(data) // STEP)):
        if number not in lost:
            inbox.add(Packet(user, data[number * STEP :][:STEP], number, 0, 0, 0))
    for _ in range(0 if NOTICE in lost else 3):
        inbox.add(Packet(user, described(data, name).notice(), NOTICE_NUMBERS[0], 0, 0, 0))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


A, B = packets_of("HaT"), packets_of("HbT")


@pytest.mark.parametrize("mark_partial", [False, True])
@given(st.lists(st.sets(st.sampled_from([0, 1, 2, 3, NOTICE])), min_size=1, max_size=6))
def test_passes_add_up_to_one_file_with_the_plain_name(tmp_path_factory, mark_partial, losses):
    folder, data = tmp_path_factory.mktemp("got"), packets_of("abcd")[:-7]
    inbox = Inbox(LINK, folder, mark_partial=mark_partial, warn=len)
    for lost in losses:
        send(inbox, data, lost=lost)
    inbox.close()
    whole = not set.intersection(*losses)
    assert any(file.verified for file in inbox.files) == whole
    assert not whole or (contents(folder), len(inbox.files)) == ({"f": data}, 1)


def test_passes_add_up_across_other_files_and_from_other_users(tmp_path):
    inbox = Inbox(LINK, tmp_path, mark_partial=True)
    send(inbox, A, "a", lost={0, NOTICE})
    send(inbox, B, "b")
    assert contents(tmp_path) == {"user-0.bin.partial": A[STEP:], "b": B}
    send(inbox, A, "copy", user=1, lost={1, 2})
    send(inbox, A, "a", lost={0, 1})
    assert contents(tmp_path) == {"a": A, "copy": A, "b": B}
    assert [file.verified for file in inbox.files] == [True] * 3


@pytest.mark.parametrize(
    ("lost", "second"), [((), {"b": B}), ({1}, {"b.partial": packets_of("H\0T")})]
)
def test_a_file_without_its_notice_keeps_the_packets_that_equal_the_next_files(
    lost, second, tmp_path
):
    inbox = Inbox(LINK, tmp_path, mark_partial=True)
    send(inbox, A, "a", lost={NOTICE})
    send(inbox, B, "b", lost=lost)
    assert contents(tmp_path) == {"user-0.bin.partial": A, **second}


def test_packets_that_were_taken_for_the_next_files_are_kept_when_it_comes_again(tmp_path):
    inbox = Inbox(LINK, tmp_path, mark_partial=True)
    send(inbox, packets_of("xyz"), lost={2, NOTICE})
    send(inbox, B, "b", lost={0, 1})
    send(inbox, B, "b", lost={2})
    assert contents(tmp_path) == {"user-0.bin.partial": packets_of("xy"), "b": B}


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("mark_partial", [False, True])
def test_nothing_unverified_replaces_a_file(overwrite, listed, mark_partial, tmp_path):
    before = {"f": A, "f.partial": b"mine", "user-1.bin": b"mine", "user-1.bin.partial": b"mine"}
    for name, data in before.items():
        (tmp_path / name).write_bytes(data)
    options = {"overwrite": overwrite, "mark_partial": mark_partial, "warn": len}
    inbox = Inbox(LINK, tmp_path, [described(A)] * listed, **options)
    send(inbox, A, lost={2})
    send(inbox, B, user=1, lost={NOTICE})
    inbox.close()
    assert contents(tmp_path) == before | {"f-2.partial": A[:-STEP], "user-1-2.bin.partial": B}


def test_a_file_that_was_taken_away_arrives_again(tmp_path):
    inbox = Inbox(LINK, tmp_path, mark_partial=True)
    for lost, name in [({1}, "f.partial"), ({0}, "f.partial"), ((), "f"), ((), "f")]:
        send(inbox, A, lost=lost)
        assert list(contents(tmp_path)) == [name]
        (tmp_path / name).unlink()


def test_a_claimed_size_is_never_hashed(tmp_path, monkeypatch):
    monkeypatch.delattr(SentFile, "is_at")
    inbox, last = Inbox(LINK, tmp_path, mark_partial=True), 4 * 10**7 - 1
    notice = SentFile(0, "f", 4 * 10**9, "00" * 32).notice()
    for number, payload in 2 * [(last, bytes(STEP)), (NOTICE_NUMBERS[0], notice)]:
        inbox.add(Packet(0, payload, number, 0, 0, 0))
    assert [(file.packets, file.lost) for file in inbox.files] == [(1, (range(last),))]
    (tmp_path / "f.partial").unlink()


@pytest.mark.parametrize("lost", [(), {1}], ids=["whole", "damaged"])
def test_each_of_many_files_with_one_name_tries_few_paths(lost, tmp_path, monkeypatch):
    inbox, tried, lexists = Inbox(LINK, tmp_path, warn=len), [], os.path.lexists
    monkeypatch.setattr(os.path, "lexists", lambda path: tried.append(path) or lexists(path))
    for index in range(100):
        send(inbox, np.random.default_rng(index).bytes(2 * STEP), lost=lost)
    inbox.close()
    assert len(contents(tmp_path)) == 100
    assert len(tried) < 1000


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.filterwarnings("error")
def test_a_full_disk_is_one_error_that_names_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda dir: Path("/dev/full").open("r+b"))  # noqa: SIM115
    with pytest.raises(OSError, match="No space left") as caught:
        send(Inbox(LINK, tmp_path), A)
    assert caught.value.filename == str(tmp_path)
