"""Outputs are whole or absent, and have the permissions that a file written in place would have."""

import gc
import os
import resource
import stat
import struct

import numpy as np
import pytest

import scge_jax as scge
from scge_jax.io.atomic import SCRATCH, replacing
from scge_jax.io.results import Output, Table, write

LARGE = Output({}, {"x": Table({"cell": range(4000)}, np.random.default_rng(0).random(4000))})


def rights(path):
    found = path.stat()
    lists = {name: os.getxattr(path, name) for name in os.listxattr(path) if "acl" in name}
    return stat.S_IMODE(found.st_mode), found.st_gid, lists


def share(folder):
    """Give a folder another group, which it passes on, and a default access list."""
    os.chown(folder, -1, 12345 if os.getuid() == 0 else os.getgroups()[-1])
    folder.chmod(0o2770)
    nobody = 2**32 - 1
    entries = [(1, 7, nobody), (2, 6, 54321), (4, 5, nobody), (16, 7, nobody), (32, 0, nobody)]
    packed = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(folder, "system.posix_acl_default", packed)
    except OSError:
        pytest.skip("this disk has no access lists")


@pytest.mark.skipif(not hasattr(os, "listxattr"), reason="needs Linux")
@pytest.mark.parametrize("prepare", [share, lambda folder: None])
@pytest.mark.parametrize("place", [".", "new", "new/deeper"])
def test_an_output_gets_what_its_folder_passes_on(tmp_path, place, prepare):
    ours, plain = tmp_path / "ours", tmp_path / "plain"
    for folder in (ours, plain):
        folder.mkdir()
        prepare(folder)
    (plain / place).mkdir(parents=True, exist_ok=True)
    (plain / place / "a.csv").touch()
    with replacing(ours / place) as draft:
        # Windows passes a private scratch folder's rights on to what is made in it.
        assert rights(next(ours.glob(f"{SCRATCH}*")))[0] & 0o070
        draft.mkdir()
        (draft / "a.csv").touch()
    with replacing(ours / place / "b.csv") as draft:
        draft.touch()
    assert rights(ours / place) == rights(plain / place)
    assert {file.name: rights(file) for file in (ours / place).iterdir()} == dict.fromkeys(
        ["a.csv", "b.csv"], rights(plain / place / "a.csv")
    )


@pytest.mark.parametrize("target", ["x.csv", "."])
def test_a_file_that_is_replaced_keeps_its_mode(tmp_path, target):
    (file := tmp_path / "x.csv").write_text("old")
    file.chmod(0o604)
    os.utime(file, (0, 0))
    write(LARGE, tmp_path / target)
    assert file.read_text() != "old"
    assert stat.S_IMODE(file.stat().st_mode) == 0o604
    assert file.stat().st_mtime > 0


@pytest.mark.parametrize("name", ["r.json", "r.csv", "r.xlsx", "r.nc", "new/folder"])
def test_a_disk_that_fills_is_one_line_of_error_and_changes_nothing(tmp_path, name):
    before = {name: "old"} if "." in name else {}
    for old, text in before.items():
        (tmp_path / old).write_text(text)
    write(Output({}, {"x": Table({}, np.ones(()))}), tmp_path.parent / name)  # It imports.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(scge.InputError, match=r"^.* cannot be written: .*Free some space.*$"):
            write(LARGE, tmp_path / name)
        gc.collect(1)  # A library's complaint about a file that it left open would fail the test.
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == before


def test_a_folder_is_not_half_replaced(tmp_path):
    (tmp_path / "x.csv").write_text("old")
    (tmp_path / "about.csv").mkdir()
    with pytest.raises(scge.InputError, match=r"about\.csv is not an ordinary file"):
        write(LARGE, tmp_path)
    assert (tmp_path / "x.csv").read_text() == "old"


def test_the_draft_of_a_killed_process_does_not_fill_a_folder(tmp_path):
    (tmp_path / f"{SCRATCH}left").mkdir()
    scge.save(scge.load("ando-meng"), tmp_path)
    assert scge.load(tmp_path).labels == scge.load("ando-meng").labels
