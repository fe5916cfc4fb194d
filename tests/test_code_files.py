import json

import numpy as np
import pytest

from sionna_gscl.codes.files import Hints, read_code, write_code
from sionna_gscl.codes.polar import PolarCode

FROZEN = [0, 1, 2, 4]
WORST_FIRST = [0, 1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15]
SIONNA = "".join(f"{rank};{index}\n" for rank, index in enumerate(WORST_FIRST))
AFF3CT = "16\nawgn\n*\n" + " ".join(map(str, WORST_FIRST[::-1])) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **hints):
        path = tmp_path / "code"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_code(path, Hints(**{"n": 8} | hints)).frozen_pos.tolist()

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    ("content", "hints"),
    [
        ("0 1 2 4", {}),
        ("4,2,1,0,\r\n", {}),
        ("0;1;2;4;;\n", {}),
        ("0\r1\r2\r4\r", {}),
        ("Polar code (8,4), geprüft\n\nindex\n0\n\n1\n2.0\n4.000e+00\n,,\n", {}),
        ('"frozen"\r\n"0"\r\n"1"\r\n"2"\r\n"4"\r\n', {}),
        ("0,0;1,0;2,0;4,000E+00", {}),
        ("0,0\n1,0\n2,0\n4,0\n", {}),
        ("[0 1 2\n 4]", {}),
        ("# a comment, 7 7\n0 1 2 4 # 5\n", {}),
        ("[0, 1, 2.0, 4]", {}),
        ("[[0], [1], [2], [4]]", {}),
        (json.dumps({"n": 8, "frozen_pos": FROZEN}), {"n": None}),
        ("1 2 3 5", {"one_based": True}),
        ("1 1 1 0 1 0 0 0", {"mask_ones": "frozen", "n": None}),
        ("FALSE\nFALSE\nFALSE\nTRUE\nFALSE\nTRUE\nTRUE\nTRUE\n", {"mask_ones": "info"}),
        (SIONNA, {"k": 4}),
        ("rank,index\r\n" + SIONNA.replace(";", ","), {"k": 12, "n": None}),
        (AFF3CT, {"k": 4}),
        ("From AFF3CT\n" + AFF3CT.replace("*", "0.5").replace("\n", " "), {"k": 4}),
    ],
)
def test_every_spelling_gives_the_same_code(read, content, hints, encoding):
    assert read(content, encoding, **hints) == FROZEN


@pytest.mark.parametrize("array", [np.int8(FROZEN), np.float64([FROZEN]), np.int64([FROZEN]).T])
def test_npy(tmp_path, array):
    np.save(tmp_path / "code.npy", array)
    assert read_code(tmp_path / "code.npy", Hints(8)).frozen_pos.tolist() == FROZEN


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        ("", {}, "no positions"),
        ("0 1 2 4", {"n": None}, "give --n"),
        ("0 1 2 4", {"k": 5}, "4 information positions"),
        ("0 1 2 4", {"one_based": True}, "--one-based"),
        ("1 2 3 8", {}, "--one-based"),
        ("index\nNaN\n1\n2\n", {}, "line 2 holds 'NaN'"),
        ("0\n#DIV/0!\n2\n", {}, "line 2 holds '#DIV/0!'"),
        ("0,1,#N/A,4", {}, "line 1 holds '#N/A'"),
        ("0,checked\n1,checked\n", {}, "line 1 holds 'checked', which is not"),
        ("0 1 2 2", {}, "repeated"),
        ("0\n1\n2.5\n", {}, "line 3 holds '2.5'"),
        ("0\n1\n2\nTotal\n", {}, "line 4 holds 'Total'"),
        ("frozen = [0, 1,\n2, 4]", {}, "line 1 holds 'frozen'"),
        ("0\n2\n1,024\n", {"n": 2048}, "digit grouping"),
        ("0\n2\n1,100\n", {"n": 2048}, "rows differ"),
        ("1 1 1 0 1 0 0 0", {}, "--mask-ones frozen"),
        ("0 1 2 4", {"mask_ones": "info"}, "no mask"),
        ("1 1 0 0", {"mask_ones": "frozen"}, "n = 4, not 8"),
        ("0 1\n2 4\n", {}, "two columns"),
        ("index;rank\n" + SIONNA, {"k": 4}, "rank;index"),
        (" ".join(map(str, WORST_FIRST)), {"k": 4}, "ranking"),
        (SIONNA, {}, "needs --k"),
        (SIONNA, {"n": 32, "k": 4}, "only 16"),
        (SIONNA.replace(";15", ";14"), {"k": 4}, "repeats"),
        (AFF3CT[:-3], {"k": 4}, "16 indices should follow"),
        ('{"frozen": [0]}', {}, "frozen_pos"),
        ('{"frozen_pos": [0', {}, "not valid JSON"),
        (b"PK\x03\x04", {}, "export it as CSV"),
        (b"\x93NUMPY\x01", {}, "damaged"),
        pytest.param(b"0 " * 2**20, {}, "limit of 1 MB", id="huge"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(read, content, hints, message):
    with pytest.raises(ValueError, match=message):
        read(content, **hints)


def test_a_list_that_seems_to_count_from_one_is_remarked_on(read):
    with pytest.warns(UserWarning, match="--one-based"):
        assert read("1 2 3 5") == [1, 2, 3, 5]
    with pytest.warns(UserWarning, match="--mask-ones"):
        read("1 1 1 0 1 0 0 0", mask_ones="info")


@pytest.mark.parametrize("frozen", [FROZEN, [0, 1], [0], []])
@pytest.mark.parametrize("suffix", [".txt", ".csv", ".json", ".npy"])
def test_written_files_read_back_and_are_not_overwritten(tmp_path, suffix, frozen):
    path = tmp_path / f"code{suffix}"
    write_code(path, PolarCode.checked(frozen, 8))
    with pytest.raises(ValueError, match="exists"):
        write_code(path, PolarCode.checked([7], 8))
    code = read_code(path, Hints(8 if suffix == ".npy" else None))
    assert (code.n, code.frozen_pos.tolist()) == (8, frozen)
