"""Code files that hold more than a frozen set: precoders in any form, and matrices."""

import json
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from classic_codes import cyclic
from scipy import sparse
from test_code_files import mat

from sionna_gscl import linear_code, read_code

SAMPLES = Path(__file__).parent / "data/code_files"
INFO = [7, 11, 13, 14, 15, 19, 21, 22, 23, 25, 26, 27, 28, 29, 30, 31]
FROZEN = sorted(set(range(32)) - set(INFO))
T = sum(np.eye(32, k=delay, dtype=int) for delay in (0, 2, 3, 5, 6))
PAC, PLAIN = (ref.encode(np.eye(16), FROZEN, 32, precoder) for precoder in (T, None))
EQUATIONS = json.loads((SAMPLES / "equations.json").read_text())["constraints"]
CHECKS = np.loadtxt(SAMPLES / "parity_checks.txt", int)
HAMMING = cyclic(7, 4)


def words(generator):
    """Every codeword, as a number."""
    span = np.zeros(1, np.int64)
    for row in np.asarray(generator, np.int64) @ (1 << np.arange(np.shape(generator)[1])):
        span = np.append(span, span ^ row)
    return set(span.tolist())


def as_json(**entries):
    return json.dumps({"N": 32, "info": INFO} | entries, default=np.ndarray.tolist)


def lines(rows, separator=" "):
    return "\n".join(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    ("name", "arguments", "generator", "lightest"),
    [
        ("matrix_T.mat", {}, PAC, 364),
        ("taps.m", {}, PAC, 364),
        ("taps.m", {"polynomial": 0o133}, PAC, 364),
        ("equations.json", {}, PAC, 364),
        ("pairs.mat", {}, PAC, 364),
        ("pairs.mat", {"polynomial": 0o133}, PAC, 364),
        ("parity_checks.txt", {"read_as": "parity-checks"}, PAC, 364),
        ("parity_checks.alist", {}, PAC, 364),
        ("profile_hex.txt", {"n": 32}, PLAIN, 620),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_samples(name, arguments, generator, lightest):
    found = words(read_code(SAMPLES / name, **arguments).generator)
    assert found == words(generator)
    assert sum(word.bit_count() == 8 for word in found) == lightest


def test_the_samples_that_need_a_word_more(run):
    for flags in ("", "--n 32"):
        err = run(f"design --code-file {SAMPLES / 'parity_checks.txt'} {flags}")[2]
        assert "--read-as parity-checks or --read-as generator" in err
    assert "say --n 32" in run(f"design --code-file {SAMPLES / 'profile_hex.txt'}")[2]
    with pytest.warns(UserWarning, match="also holds use"):
        code = read_code(SAMPLES / "table_with_remarks.csv", k=17)
    assert code.frozen_pos.tolist() == FROZEN[:-1]


@pytest.mark.parametrize(
    "content",
    [
        as_json(anything=T),
        as_json(rows=T[INFO], ebno_db=[1, 2], errors=[[1, 2], [3, 4]]),
        as_json(T=T * np.isin(np.arange(32), INFO)[:, None], G=PAC, H=CHECKS),
        as_json(V=[np.isin(np.arange(32), row).astype(int) for row in EQUATIONS]),
        as_json(c=[1, 0, 1, 1, 0, 1, 1, 0, 0], kernel=ref.kronecker(32).T),
        as_json(pac={"taps": [True, False, True, True, False, True, True]}, eq=EQUATIONS),
        mat(N=32, A=np.add(INFO, 1), P=sparse.csc_matrix(T)),
        mat(N=32, info=np.add(INFO, 1), eq=np.array([np.add(e, 1) for e in EQUATIONS], object)),
        mat(
            N=32, info=np.add(INFO, 1), e=[np.pad(np.add(e, 1), (0, 7 - len(e))) for e in EQUATIONS]
        ),
        f"N = 32\nA = {INFO}\nsums = {EQUATIONS}",
        f"N = 32; A = {INFO}; g = [1; 0; 1; 1; 0; 1; 1];",
        f"N = 32;\ninfo = {INFO};\nT = [\n{lines(T)}\n];",
        mat(G=PAC, H=CHECKS, n=32, k=16),
        json.dumps({"code": {"pcm": CHECKS.tolist()}, "snr": [1, 2]}),
    ],
    ids=range(14),
)
def test_a_precoder_under_any_name_is_read(read, content):
    assert words(read(content).generator) == words(PAC)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_json(T=T.T), "holds T"),
        (as_json(G=PAC), 'array="G"'),
        (as_json(x=[1, 0, 1, 1]), "0b1011 as polynomial= or crc="),
        (as_json(g=[1, 0, 1, 1], crc_bits=3), "holds (g|crc_bits)"),
        (as_json(g=[1, 0, 1, 1], K=13), "holds g|states k = 13"),
        (as_json(T=T.ravel()), "holds T"),
        (as_json(g=133), "holds g"),
        (as_json(f="1011011"), "holds f"),
        (as_json(rules=["u9 = u7"]), "holds rules"),
        (as_json(rules=[{"bit": 9, "sum": [7]}]), "holds rules"),
        (as_json(rules={"9": [7]}), "holds rules.9"),
        (as_json(rules=[[7, 9], [7, 11]]), "holds rules"),
        (as_json(rules=[[7, 9]]), "holds rules"),
        (as_json(skip=[0, 1]), "holds skip"),
        (f"N = 32;\ninfo = {INFO};\ng = '1011011';", "holds g"),
        (f"N = 32;\ninfo = {INFO};\ng = oct2poly(133);", "mentions 'oct2poly'"),
        ("# PAC code, 133\n" + lines([np.isin(np.arange(32), INFO) * 1]), "mentions 'PAC'"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_is_not_read_is_named(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert words(read(content).generator) == words(PLAIN)


@pytest.mark.parametrize(
    "content",
    [
        lines(HAMMING),
        lines(HAMMING, ""),
        "G of a Hamming code\n" + lines(HAMMING * 1.0, ";"),
        ",0,1,2,3,4,5,6\n" + lines(np.column_stack([range(4), HAMMING]), ","),
        lines([range(7), *HAMMING], ","),
        str(HAMMING),
        f"M = [{lines(HAMMING).replace(chr(10), '; ')}];",
        f"M = [{lines(HAMMING)}];",
        json.dumps(HAMMING.tolist()),
        mat(M=HAMMING > 0, snr=[1, 2]),
        mat(G=sparse.csc_matrix(HAMMING)),
    ],
    ids=range(11),
)
def test_a_matrix_in_any_format(read, content):
    np.testing.assert_array_equal(read(content, read_as="generator").generator, HAMMING)
    assert read(content, read_as="parity-checks") == linear_code(parity_checks=HAMMING)


def test_a_matrix_goes_through_the_command(run):
    np.save("hamming.npy", HAMMING)
    assert "--read-as generator" in run("design --code-file hamming.npy")[2]
    out = run("design --code-file hamming.npy --read-as generator --out hamming.json")[1]
    assert "(7,4), hamming.npy read as a generator matrix" in out
    assert [line.split()[-1] for line in out.splitlines() if "distance" in line] == ["3", "7"]
    assert read_code("hamming.json") == linear_code(generator=HAMMING)


@pytest.mark.parametrize("separator", ",;\t")
def test_a_column_of_remarks_is_named_and_passed_over(read, separator):
    remarks = ['"seen twice, 2 times"', "", "très bien", "n/a"]
    table = lines([("frozen", "note"), *zip([0, 1, 2, 4], remarks, strict=True)], separator)
    with pytest.warns(UserWarning, match="also holds note"):
        assert read(table, n=8).frozen_pos.tolist() == [0, 1, 2, 4]


def test_a_hexadecimal_mask_is_told_from_a_title(read):
    for content in ("0x0117177f", "profile\n01 17\n17 7F # RM"):
        assert read(content, n=32).frozen_pos.tolist() == FROZEN
    assert read("F\n0 1 2 3 4 5 8", n=32).frozen_pos.tolist() == [0, 1, 2, 3, 4, 5, 8]


def test_an_alist_may_lack_its_padding(read):
    text = (SAMPLES / "parity_checks.alist").read_text()
    assert read(text.replace(" 0", "")) == linear_code(parity_checks=CHECKS)


def alist(matrix, width=99, with_rows=True):
    lists = [np.flatnonzero(line) + 1 for line in [*matrix.T, *matrix[: 99 * with_rows]]]
    weights = matrix.sum(0), matrix.sum(1)
    rows = [matrix.shape[::-1], map(max, weights), *weights, *lists]
    return "".join(
        lines([row[i : i + width]]) + "\n"
        for row in map(list, rows)
        for i in range(0, len(row), width)
    )


@pytest.mark.parametrize("with_rows", [True, False])
@pytest.mark.parametrize("width", [3, 10, 99])
def test_an_alist_may_be_wrapped_or_lack_its_rows_or_end_in_positions(read, width, with_rows):
    checks = np.array([[1, 0, 0, 1, 1, 0, 1], [0, 1, 0, 1, 0, 1, 1], [0, 0, 1, 0, 1, 1, 1]])
    text = alist(checks, width, with_rows)
    assert read(text) == linear_code(parity_checks=checks)
    generator = read(text + "\n# Positions of the information bits\n4\n0 2 1 4\n").generator
    np.testing.assert_array_equal(generator[:, [0, 2, 1, 4]], np.eye(4))
    assert not (generator @ checks.T % 2).any()
    of_generator = read(alist(generator, width, with_rows) + "4\n0 2 1 4\n")
    np.testing.assert_array_equal(of_generator.generator, generator)
    for positions in ("3\n0 1 3", "4\n0 1 2 6", "5\n0 1 2 3 4"):
        with pytest.raises(ValueError, match="cannot have its payload"):
            read(text + positions)


@pytest.mark.parametrize(
    ("name", "title"),
    [("gen_matrix", ""), ("G", ""), ("n_15_k_7", ""), ("BCH_15_7", ""), ("a", "# generator\n")],
)
def test_an_alist_that_may_be_a_generator_is_remarked_on(tmp_path, name, title):
    (path := tmp_path / f"{name}.alist").write_text(title + alist(cyclic(15, 7)))
    with pytest.warns(UserWarning, match=r"\(15,8\) code, but .* suggests a generator"):
        assert read_code(path).k == read_code(path, read_as="parity-checks").k == 8
    np.testing.assert_array_equal(read_code(path, read_as="generator").generator, cyclic(15, 7))
    if not title:
        assert read_code(path.rename(tmp_path / "PEG_15_8_7x15.alist")).k == 8


@pytest.mark.parametrize("arguments", [{}, {"n": 64}, {"read_as": "parity-checks"}])
@pytest.mark.parametrize(
    "content",
    [
        "4 2 5\n\n0 1 -1 2\n3 -1 0 4\n",
        "static const uint32_t frozen_64_32[2] = { 0x177f7fff, 0x00010117 };",
        "3 2\n2 2\n1\n1 2\n2\n1 2\n2 3\n",
    ],
    ids=["quasi-cyclic", "packed mask", "alist without weights"],
)
def test_an_unknown_format_is_called_that(read, content, arguments):
    with pytest.raises(ValueError, match="not understood.*linear_code.*polar_code"):
        read(content, **arguments)


def test_a_matrix_that_passes_for_a_mask_is_remarked_on(read):
    with pytest.warns(UserWarning, match='read_as="generator"'):
        assert read("1 1 1 1 1 1 1 0\n1 1 1 0 1 0 0 0").n == 16


ALIST = "3 1\n1 3\n1 1 1\n3\n1\n1\n1\n1 2 3\n"


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (as_json(T=T, g=[1, 1, 1]), {}, "T and g give different precoders"),
        (as_json(T=T), {"polynomial": 7}, "its own precoder"),
        (ALIST[:-3], {}, "do not describe one matrix"),
        (ALIST.replace("1 2 3", "1 2 2"), {}, "do not describe one matrix"),
        (ALIST.replace("1 2 3", "1 2 9"), {}, "do not describe one matrix"),
        (ALIST, {"crc": "CRC6"}, "whole code"),
        (ALIST, {"n": 4}, "n = 3, not 4"),
        ("1 1 0\n0 1", {"read_as": "generator"}, "line 2 has 2 numbers"),
        ("1 1 0\n0 1 x", {"read_as": "generator"}, "line 2 holds 'x'"),
        ("1 1 0\n0 1 3", {"read_as": "generator"}, "holds 3"),
        ("G", {"read_as": "generator"}, "no matrix was found"),
        (mat(A=HAMMING, B=HAMMING), {"read_as": "generator"}, "array= from A, B"),
        (as_json(), {"read_as": "generator"}, "0 matrices"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_what_does_not_fit_is_refused(read, content, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(content, **arguments)
