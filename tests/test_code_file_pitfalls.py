"""Code files in which a detail, such as MATLAB's apostrophe, changes the code."""

import io
import json

import numpy as np
import pytest
import reference as ref
from scipy import sparse
from test_code_file_extras import FROZEN, HAMMING, INFO, PAC, T, lines, words
from test_code_files import mat

from sionna_gscl import linear_code, polar_code

RANKING = [0, 1, 2, 4, 3, 5, 6, 7]


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "arguments", "generator"),
    [
        (f"G = [{lines(HAMMING.T)}]';", {}, HAMMING),
        (f"G = [{lines(HAMMING, ',')}];", {}, HAMMING),
        (f"N = 32; info = {INFO};\nT = [{lines(T.T)}]';", {}, PAC),
        (mat(N=32, info=INFO, precoder=[1, 0, 1, 1, 0, 1, 1]), {}, PAC),
        (mat(N=32, info=INFO, precoder=T[INFO]), {}, PAC),
        (mat(H=[[1, 1, 0, 1]]), {}, [[1, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0, 1]]),
        (mat(G=np.ones((1, 8))), {}, [[1] * 8]),
        (npy([[1, 1, 0]]), {"read_as": "generator"}, [[1, 1, 0]]),
        (mat(old={"N": 16}, new={"N": 4, "frozen": [0, 1, 2]}), {}, [[1] * 4]),
        (r"\{0, 1, 2\}", {"n": 4}, [[1] * 4]),
    ],
    ids=range(10),
)
def test_the_code_is_read_as_its_author_meant_it(read, content, arguments, generator):
    code = read(content, **arguments)
    assert (code.n, words(code.generator)) == (np.shape(generator)[1], words(generator))


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("N = 8; frozen = [0 1 2 4]; frozen(end) = [];", {}, "changes frozen later"),
        (f"N = 8; K = 2;\nK = K + 2;\nQ = {RANKING};", {}, "needs k="),
        ('{"N": 8, "frozen": [0, 1, 2], "frozen": [0]}', {}, '"frozen" two values'),
        (mat(a={"K": 2, "Q": RANKING}, b={"K": 4, "Q": RANKING}), {}, "a.K and b.K differ"),
        ("0-6, 8-10, 12\n16 17 18 20 24", {"n": 32}, "line 1 holds '0-6'"),
        ("info_flags = [1 1 1 0 1 0 0 0];", {}, 'mask_ones="info"'),
        ("G\n1,,0,1\n0,,1,1", {"read_as": "generator"}, "line 2 has an empty cell"),
        (mat(frozen=[0, 1], run={"x": np.zeros(2**22, np.uint8)}), {}, "over 2,097,152"),
        (mat(frozen=[0, 1], run={"x": np.zeros(2**22 + 1)}), {}, "over 2,097,152"),
    ],
    ids=range(9),
)
def test_what_could_be_misread_is_refused(read, content, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(content, **arguments)


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (mat(N=32, frozen=FROZEN, E=28), {}, "holds E.*punctured or shortened"),
        (mat(G=HAMMING, K=3), {}, r"another size than the \(7,4\)"),
        ("# punctured: bit 1\n" + lines(HAMMING), {"read_as": "generator"}, "'punctured'"),
        (json.dumps(FROZEN), {"n": 32, "polynomial": 133}, "133 is decimal"),
    ],
    ids=range(4),
)
def test_what_may_be_missing_is_remarked_on(read, content, arguments, message):
    with pytest.warns(UserWarning, match=message):
        read(content, **arguments)


@pytest.mark.parametrize("first", ["\n", 'frozen\n""\n', "~0\n", "zero\n", "frozen\nabout 0\n"])
def test_a_skipped_first_cell_is_remarked_on(read, first):
    with pytest.warns(UserWarning, match="has lost its 0|as its title") as said:
        read(first + "\n".join(map(str, ref.PAPER_64[1:])), n=64)
    assert "has lost its 0" in str(said[-1].message)


@pytest.mark.parametrize("separator", ",;\t\n")
def test_an_empty_cell_is_remarked_on_if_a_position_seems_lost(read, separator):
    cells = [str(position) for position in ref.PAPER_64]
    assert read(separator.join([*cells[:4], "", *cells[4:]]), n=64).k == 48
    with pytest.warns(UserWarning, match="has an empty cell"):
        read(separator.join([*cells[:4], "", *cells[5:]]), n=64)


def test_a_sparse_matrix_is_taken_wherever_a_dense_one_is():
    assert words(polar_code(FROZEN, 32, precoder=sparse.csr_matrix(T)).generator) == words(PAC)
    assert linear_code(generator=sparse.csr_matrix(HAMMING)) == linear_code(generator=HAMMING)
