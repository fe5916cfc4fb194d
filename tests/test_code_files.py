"""The formats of code files. test_code_readings.py has the choice between readings."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from scipy import sparse
from scipy.io import savemat
from test_code import CODES

from sionna_gscl import Code, pac_code, polar_code, read_code, write_code

FIXTURES = Path(__file__).parent / "fixtures"
FROZEN = [0, 1, 2, 4]
WORST_FIRST = [0, 1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15]
SIONNA = "".join(f"{rank};{index}\n" for rank, index in enumerate(WORST_FIRST))
AFF3CT = "16\nawgn\n*\n" + " ".join(map(str, WORST_FIRST[::-1])) + "\n"
ERASURES = [0.996, 0.879, 0.809, 0.316, 0.684, 0.191, 0.121, 0.004]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def mat(**variables):
    savemat(buffer := io.BytesIO(), variables, do_compression=True)
    return buffer.getvalue()


@pytest.fixture
def read(read):
    def frozen_pos(content, encoding="utf-8", **hints):
        return read(content, encoding, **{"n": 8} | hints).frozen_pos.tolist()

    return frozen_pos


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
        ("awgn\n*\n" + AFF3CT.split("*")[1], {"k": 4}),
        ("8 4\n0 1 2 4", {"n": None}),
        ("4\n0 1 2 4", {}),
        ("3 5 6 7", {}),
        ("1 2 3 5", {}),
        ("11101000", {"n": None}),
        ("0 1 2 4 8 3 5\n9 6 10 12 7\n11 13 14 15", {"k": 4}),
        (",0\n0,0\n1,1\n2,2\n3,4\n", {}),
        (",info_pos\n10,3\n20,5\n30,6\n40,7\n", {}),
        (table("z,position", ERASURES, range(8)), {"k": 4}),
        (table("position,z", range(8, 0, -1), ERASURES[::-1]), {"k": 4}),
        (table("i,z,frozen", range(8), ERASURES, [z > 0.5 for z in ERASURES]), {}),
        (table(",i,z,snr", range(8), range(8), ERASURES, [1] * 8), {"k": 4, "array": "z"}),
        ("0 1 2 3 4 5 6 7\n1 1 1 0 1 0 0 0", {}),
        ("\n".join(map(str, ERASURES)).replace(".", ","), {"k": 4}),
        ("-9 -4 -3 12 -1 14 15 40", {"k": 4}),
        ("frozen = [0, 1,\n2, 4]", {}),
        ("% 7 7\nN = 8;\nA = int32([4 6 ...\n 7 8])';", {"n": None}),
        ("#define N 8\n/* {1} */ const bool f[N] = {\n1,1,1,0, // 1\n1,0,0,0,\n};", {"n": None}),
        ("std::vector<int> frozen{0, 1, 2, 4};", {}),
        ("snr = (1, 2)\nfrozen = np.array([0, 1, 2, 4], dtype=np.int32)", {}),
        ("array([0, 1, 2, 4])", {}),
        ("code = (8, 4)\n0 1 2 4", {}),
        ('// mine\n{"n": 3, "N": "8", "code": {"A": [3, 5, 6, 7]}}', {"n": None}),
        (json.dumps({"N": 8, "K": 4, "z": ERASURES}), {"n": None}),
        (json.dumps({"frozen": FROZEN, "info": [3, 5, 6, 7], "ebno": [1, 2]}), {}),
        (json.dumps({"a": [0], "b": FROZEN}), {"array": "b"}),
        ("From AFF3CT\n" + AFF3CT.replace("*", "0.5").replace("\n", " "), {"k": 4}),
    ],
)
def test_every_spelling_gives_the_same_code(read, content, hints, encoding):
    assert read(content, encoding, **hints) == FROZEN


@pytest.mark.parametrize("array", [np.int8(FROZEN), np.float64([FROZEN]), np.int64([FROZEN]).T])
def test_npy(tmp_path, array):
    np.save(tmp_path / "code.npy", array)
    assert read_code(tmp_path / "code.npy", n=8).frozen_pos.tolist() == FROZEN


def test_mat(read):
    assert read(mat(N=8.0, info=np.float64([[4], [6], [7], [8]]), note="mine"), n=None) == FROZEN
    assert read(mat(code={"Q": np.uint16(WORST_FIRST) + 1}, snr=[1, 2]), k=4) == FROZEN


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        ("", {}, "no positions"),
        ("0 1 2 4", {"n": None}, "give n="),
        ("0 1 2 4", {"k": 5}, "as frozen positions.* k = 4, not 5"),
        ("0 1 2 4", {"one_based": True}, "one_based=True"),
        ("1 2 3 8", {"zero_based": True}, "one_based=True"),
        ("1 2 3 8", {}, "one_based=True"),
        ("index\nNaN\n1\n2\n", {}, "line 2 holds 'NaN'"),
        ("0\n#DIV/0!\n2\n", {}, "line 2 holds '#DIV/0!'"),
        ("0,1,#N/A,4", {}, "line 1 holds '#N/A'"),
        ("0,checked\n1,checked\n", {}, "line 1 holds 'checked', which is not"),
        ("0 1 2 2", {}, "repeated"),
        ("0\n1\n2.5\n", {}, "line 3 holds '2.5'"),
        ("0\n1\n2\nTotal\n", {}, "line 4 holds 'Total'"),
        ("frozen = [0 1 2 4] + 1;", {}, "line 1 holds 'frozen'|no positions"),
        ("frozen = setdiff(0:7, [0 1 2 4]);", {}, "line 1 holds 'frozen'|no positions"),
        ("frozen = [0:2 4];", {}, "line 1 holds|no positions"),
        ("frozen = [0, 1, 2]\nfrozen += [4]", {}, "changes frozen later"),
        ("a = [0 1 2 4];\nb = [0 1 2];", {}, "array= from a, b"),
        ("a = [0 1 2 4];", {"array": "b"}, "Its names: a"),
        (",frozen_pos\n0,\n1,\n2,\n", {}, "'frozen_pos' is empty"),
        ("0 1 2 4", {"read_as": "best-first"}, "check read_as"),
        ("1 1 1 .3 1 .2 .1 0", {"k": 5}, "4 positions, such as 0 and 1, have the same value"),
        (" ".join(map(str, sorted(ERASURES))), {"k": 4}, "sorted"),
        ("1 1 1 0 1 0 0", {}, "mask has 7 values"),
        ("frozen_bits = [0 0 0 1 0 1 1 1];", {}, 'mask_ones="frozen"'),
        ("5\n0 1 2 4", {}, "no count of the rest"),
        (json.dumps({"n": float("inf"), "frozen_pos": FROZEN}), {}, '"n" holds inf'),
        (mat(Q=WORST_FIRST)[:-9], {}, "damaged"),
        (b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(99), {}, "-v7"),
        (mat(Q=np.zeros(2**22, np.uint8)), {}, "over 2,097,152 numbers"),
        ("0\n2\n1,024\n", {"n": 2048}, "digit grouping"),
        ("0\n2\n1,100\n", {"n": 2048}, "rows differ"),
        ("1 1 1 0 0 0 1 1", {}, 'mask_ones="frozen"'),
        ("0 1 2 4", {"mask_ones": "info"}, "no mask"),
        ("1 1 0 0", {"mask_ones": "frozen"}, "n = 4, not 8"),
        ("0 1\n2 4\n", {}, "two columns"),
        ("index;rank\n" + SIONNA, {"k": 4, "one_based": True}, "range"),
        (SIONNA, {}, "needs k="),
        (SIONNA, {"n": 32, "k": 4}, "only 16"),
        (SIONNA.replace(";15", ";14"), {"k": 4}, "repeated"),
        (AFF3CT[:-3], {"k": 4}, "16 indices should follow"),
        ('{"frozen": "none"}', {}, "frozen_pos"),
        ('{"frozen_pos": [0', {}, "not valid JSON"),
        (b"PK\x03\x04", {}, "export it as CSV"),
        (b"\x93NUMPY\x01", {}, "damaged"),
        (b"\x93NUMPY\x01\x00\x02\x00{\n", {}, "damaged"),
        ("[[], [8]]", {}, "rows differ"),
        ("[]", {"n": None, "read_as": "best-first"}, "give n="),
        ("0 " * 300_000, {}, "over 262,144 numbers"),
        pytest.param(b"0 " * 2**20, {}, "limit of 1 MB", id="huge"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_ambiguous_or_wrong_is_named(read, content, hints, message):
    with pytest.raises(ValueError, match=message):
        read(content, **hints)


def test_what_may_be_misread_is_remarked_on(read):
    with pytest.warns(UserWarning, match="one_based=True"):
        assert read("1 2 3 5", zero_based=True) == [1, 2, 3, 5]
    with pytest.warns(UserWarning, match="also holds crc_poly"):
        read(json.dumps({"frozen": FROZEN, "crc_poly": [1, 0, 1, 1]}))
    with pytest.warns(UserWarning, match="'about 3' as its title"):
        read("about 3\n5\n6\n7")
    with pytest.warns(UserWarning, match="mask_ones"):
        read("1 1 1 0 1 0 0 0", mask_ones="info")


@pytest.mark.parametrize("frozen", [FROZEN, [0, 1], [0], []])
@pytest.mark.parametrize("suffix", [".txt", ".csv", ".json", ".npy"])
def test_written_files_read_back_and_are_not_overwritten(tmp_path, suffix, frozen):
    path = tmp_path / f"code{suffix}"
    write_code(path, polar_code(frozen, 8))
    with pytest.raises(FileExistsError, match="exists"):
        write_code(path, polar_code([7], 8))
    code = read_code(path, n=8 if suffix == ".npy" else None)
    assert (code.n_polar, code.frozen_pos.tolist()) == (8, frozen)


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".json", ".npy"])
def test_files_of_version_0_1_read_as_written(tmp_path, suffix):
    def stored(name, n):
        code = read_code(FIXTURES / f"{name}{suffix}", n=n if suffix == ".npy" else None)
        write_code(tmp_path / f"{name}{suffix}", code)
        now, then = ((folder / f"{name}{suffix}").read_bytes() for folder in (tmp_path, FIXTURES))
        is_json = suffix == ".json"  # which has gained keys
        assert json.loads(then).items() < json.loads(now).items() if is_json else now == then
        return code.n_polar, code.frozen_pos.tolist()

    assert stored("code_0_1", 64) == (64, ref.PAPER_64)
    with pytest.warns(UserWarning, match="least reliable position unfrozen"):
        assert stored("odd_code_0_1", 8) == (8, [3, 5, 6, 7])


def random_precoder(n):
    return np.triu(np.random.default_rng(n).integers(0, 2, (n, n), np.uint8)) | np.eye(
        n, dtype="u1"
    )


def test_precoders_in_every_form(tmp_path):
    def precoder_in(content):
        (tmp_path / "code").write_bytes(content)
        return read_code(tmp_path / "code").precoder.tolist()

    def as_json(entry):
        return json.dumps({"n": 4, "frozen_pos": [0], "precoder": entry}).encode()

    matrix = [[1, 0, 1, 1], [0, 1, 0, 1], [0, 0, 1, 0], [0, 0, 0, 1]]
    for entry in (matrix, {"octal_polynomial": "13"}, {"hex_rows": ["d", "0x5", "1", "1"]}):
        assert precoder_in(as_json(entry)) == matrix
    for entry in (np.float64(matrix), sparse.csc_matrix(np.float64(matrix))):
        assert precoder_in(mat(N=4, frozen=[1, 0, 0, 0], precoder=entry)) == matrix
    for entry, message in [
        (np.transpose(matrix).tolist(), "transpose"),
        (matrix[:3], "shape"),
        ("133", "octal_polynomial"),
        ({"octal_polynomial": "19"}, "in octal"),
        ({"hex_rows": ["1"]}, "4 hexadecimal"),
        ({"hex_rows": ["1", "1", "1", "3"]}, "runs past"),
    ]:
        with pytest.raises(ValueError, match=message):
            precoder_in(as_json(entry))
    with pytest.raises(ValueError, match='no "precoder"'):
        precoder_in(b'{"n": 4, "precoded_frozen_pos": [0]}')


@pytest.mark.parametrize("n", [8, 4096])
def test_a_written_precoder_reads_back_and_hides_from_version_0_1(tmp_path, n):
    code = Code(n, np.array(FROZEN), precoder=random_precoder(n))
    write_code(tmp_path / "code.json", code)
    assert np.array_equal(read_code(tmp_path / "code.json").precoder, code.precoder)
    assert "frozen_pos" not in json.loads((tmp_path / "code.json").read_bytes())


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_every_code_comes_back_equal_or_the_format_is_refused(tmp_path, code):
    write_code(str(tmp_path / "code.json"), code)
    write_code(tmp_path / "code.json", code)  # as when a script runs again
    assert read_code(str(tmp_path / "code.json")) == code
    if code.crc or code.precoder is not None or code.sent_pos is not None:
        for suffix in ("txt", "csv", "npy"):
            with pytest.raises(ValueError, match="end the name in .json"):
                write_code(tmp_path / f"code.{suffix}", code)
        assert len(list(tmp_path.iterdir())) == 1


def test_arguments_must_agree_with_a_stored_code(tmp_path):
    code, path = polar_code([0, 1, 2, 4, 8], 16, crc="CRC6"), tmp_path / "code.json"
    write_code(path, code)
    assert read_code(path, n=16, k=5, crc="CRC6", zero_based=True) == code
    for arguments, message in [
        ({"n": 32}, "n = 16, not 32"),
        ({"k": 11}, "k = 5, not 11"),
        ({"k": 1.5}, "k must be an integer"),
        ({"crc": "CRC11"}, "has CRC6"),
        ({"read_as": "info"}, "drop read_as"),
        ({"read_as": "data"}, "read_as must be"),
        ({"one_based": True, "zero_based": True}, "only one"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_code(path, **arguments)


def test_files_of_version_0_2_read_as_written():
    stored = FIXTURES / "version_0_2"
    frozen = json.loads((stored / "ranked.json").read_bytes())["frozen_pos"]
    for suffix in ("txt", "csv", "json", "npy"):
        assert read_code(stored / f"ranked.{suffix}", n=32) == polar_code(frozen, 32)
    assert read_code(stored / "pac.json") == pac_code(16, 32)
    rows = json.loads((stored / "precoded.json").read_bytes())["precoder"]["hex_rows"]
    precoder = read_code(stored / "precoded.json").precoder
    assert [hex(int("".join(map(str, r[i:][::-1])), 2)) for i, r in enumerate(precoder)] == rows
