import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from scge_jax import InputError
from scge_jax.io.sources.header_records import parse_header, split_headers
from scge_jax.io.sources.headers import Headers
from tests.io.sources.header_arrays import har

FLOWS = {"VXSB": ([("COMM", ["a", "b", "c"]), ("REG", ["n", "s"])], [[1, 0], [0, 2.5], [3, 0]])}


@pytest.fixture(scope="module")
def harpy():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("harpy")


def parsed(path):
    return {n: parse_header(r, 10**6) for n, r in split_headers(path.read_bytes()).items()}


@pytest.mark.filterwarnings("ignore")
def test_what_harpy_writes_is_read_though_it_takes_many_records(tmp_path, harpy):
    random, labels = np.random.default_rng(0), [f"r{n}" for n in range(3000)]
    full = np.float32(random.random((3000, 9)))
    sets = [
        {"name": name, "dim_type": "Set", "dim_desc": labels[:count]}
        for name, count in (("LONG", 3000), ("SHORT", 9))
    ]
    arrays = {"FULL": full, "THIN": full * (full < 0.3), "INTS": np.int32(100 * full)}
    arrays |= {"TEXT": np.array(labels)}
    make = harpy.HeaderArrayObj.HeaderArrayFromData
    headers = [make(n, a, sets=sets if a.dtype == "f4" else None) for n, a in arrays.items()]
    harpy.HarFileIO.writeHeaders(str(path := tmp_path / "a.har"), headers)
    assert b"RESPSE" in path.read_bytes()
    found = parsed(path)
    for name, array in arrays.items():
        assert_array_equal(found[name][0], array)
    assert found["THIN"][1] == [labels, labels[:9]]


@pytest.mark.filterwarnings("ignore")
def test_gempacks_files_read_as_harpy_reads_them(real_data, harpy):
    for path in real_data("gtap-v7-samples").glob("nus333/*.[hp][ar][rm]"):
        contents = harpy.HarFileIO.readHarFileInfo(str(path))
        found = parsed(path)
        for name in contents.getHeaderArrayNames():
            peer = harpy.HarFileIO.readHeader(contents, name)
            values, axes = found[name.strip().upper()]
            theirs = np.asarray(peer["array"])
            theirs = np.char.strip(theirs) if theirs.dtype.kind == "U" else theirs
            assert_array_equal(values.ravel(), theirs.ravel())
            if peer["data_type"] == "RE":
                assert axes == [each["dim_desc"] for each in peer["sets"]]


@pytest.mark.parametrize("sparse", [False, True])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, sparse):
    data, path = har(FLOWS, sparse), tmp_path / "a.har"
    for end in range(len(data)):
        path.write_bytes(data[:end])
        with pytest.raises(InputError, match=r"a\.har"):
            Headers(path).read("VXSB", 2)
    path.write_bytes(data)
    assert_array_equal(Headers(path).array("VXSB", "cba", "ns"), [[3, 0], [0, 2.5], [1, 0]])


@pytest.mark.parametrize("sparse", [False, True])
def test_a_damaged_number_anywhere_gives_a_message_or_the_same_shape(tmp_path, sparse):
    data, path = har(FLOWS, sparse), tmp_path / "a.har"
    for at in range(len(data) - 4):
        path.write_bytes(
            data[:at] + (b"\xff\xff\xff\x7f", b"\xfe\xff\xff\xff")[at % 2] + data[at + 4 :]
        )
        try:
            values, _ = Headers(path).read("VXSB", 2)
        except InputError:
            continue
        assert values.shape == (3, 2)
