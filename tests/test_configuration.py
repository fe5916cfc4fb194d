from dataclasses import replace

import numpy as np

from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.pac import generate_pac_code
from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.codes.precoders import convolution
from sionna_gscl.sim import CodeLink

FROZEN, PRECODER = generate_pac_code(16, 32)
PLAIN = code_of_sionna_arguments(FROZEN, 32)
PAC = replace(PLAIN, precoder=PRECODER)
WITH_CRC = code_of_sionna_arguments(FROZEN, 32, "CRC6")


def describe(code, label="", **changes):
    exact = {"is_exact": True, "decoder": "merge"}  # whether or not the code's work allows it
    configuration = CodeLink(code, **{"list_size": 1} | changes).configuration(label)
    return configuration if "list_size" in changes else replace(configuration, **exact)


def flipped(matrix, row, column):
    matrix = matrix.copy()
    matrix[row, column] ^= 1
    return matrix


def test_different_codes_never_share_a_configuration():
    dci, constant = nr_code(40, 108, "dci"), np.eye(16, dtype=np.uint8)[15]
    codes = [
        *(PLAIN, PAC, WITH_CRC, dci),
        replace(PLAIN, precoder=convolution(0o155, 32)),
        *(replace(PLAIN, precoder=flipped(PRECODER, row, 31)) for row in PLAIN.info_pos[:-1]),
        code_of_sionna_arguments(FROZEN, 32, "CRC6", ind_iil_inv=np.arange(16)[::-1]),
        code_of_sionna_arguments(FROZEN, 32, "CRC6", ind_iil_inv=np.roll(np.arange(16), 1)),
        replace(WITH_CRC, crc=replace(WITH_CRC.crc, constant=constant)),
        replace(PLAIN, sent_pos=np.arange(32)[::-1]),
        replace(PLAIN, sent_pos=np.arange(2, 32)),
        replace(PLAIN, sent_pos=np.arange(30)),
        replace(PLAIN, sent_pos=np.arange(30), shortened_pos=(30, 31)),
        *(nr_code(40, 108, "dci", rnti) for rnti in (1, 2, 65535)),
        replace(dci, crc=replace(dci.crc, constant=0 * dci.crc.constant)),
        *(nr_code(32, 864, message) for message in ("uci", "dci", "bch")),
    ]
    assert len(set(map(describe, codes))) == len(codes)


def test_one_code_has_one_configuration_however_it_was_made():
    unused_row = flipped(np.eye(32, dtype=np.uint8), FROZEN[0], 31)
    assert describe(code_of_sionna_arguments(FROZEN[::-1], 32, precoder=unused_row)) == describe(
        PLAIN
    )
    assert describe(replace(PLAIN, sent_pos=np.arange(32))) == describe(PLAIN)
    assert describe(replace(PLAIN, precoder=flipped(PRECODER, FROZEN[0], 31))) == describe(PAC)
    assert describe(replace(PLAIN, precoder=convolution(0o266, 32))) == describe(PAC)
    assert describe(code_of_sionna_arguments(FROZEN, 32, "CRC6", None, range(16))) == describe(
        WITH_CRC
    )
