import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from scge_jax import InputError
from scge_jax.io.importers.sources.headers import Headers
from tests.io.sources.header_arrays import har

FLOWS = {"VXSB": ([("COMM", ["a", "b", "c"]), ("REG", ["n", "s"])], [[1, 0], [0, 2.5], [3, 0]])}


@pytest.fixture(scope="module")
def harpy():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("harpy")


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
    for name in ("FULL", "THIN"):
        values, axes = Headers(path).read(name, 2)
        assert_array_equal(values, arrays[name])
        assert axes == [labels, labels[:9]]
    for name in ("INTS", "TEXT"):
        with pytest.raises(InputError, match="each with the names of its elements"):
            Headers(path).read(name, 1, 2)


@pytest.mark.filterwarnings("ignore")
def test_gempacks_files_read_as_harpy_reads_them(real_data, harpy):
    for path in real_data("gtap-v7-samples").glob("nus333/*.[hp][ar][rm]"):
        contents = harpy.HarFileIO.readHarFileInfo(str(path))
        peers = (harpy.HarFileIO.readHeader(contents, n) for n in contents.getHeaderArrayNames())
        for peer in (peer for peer in peers if peer["data_type"] == "RE"):
            if None in (labels := [each["dim_desc"] for each in peer["sets"]]):
                continue
            values, axes = Headers(path).read(peer["name"].strip().upper(), len(labels))
            assert_array_equal(values.ravel(), np.ravel(peer["array"]))
            assert axes == labels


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
