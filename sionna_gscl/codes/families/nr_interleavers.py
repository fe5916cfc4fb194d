"""The interleavers of 3GPP TS 38.212. Each gives the order in which its input is read."""

import math

import numpy as np

from sionna_gscl.codes.binary import Positions

# fmt: off
_INPUT_PATTERN = np.array([  # table 5.3.1.1-1
    0, 2, 4, 7, 9, 14, 19, 20, 24, 25, 26, 28, 31, 34, 42, 45, 49, 50, 51, 53, 54, 56, 58, 59, 61,
    62, 65, 66, 67, 69, 70, 71, 72, 76, 77, 81, 82, 83, 87, 88, 89, 91, 93, 95, 98, 101, 104, 106,
    108, 110, 111, 113, 115, 118, 119, 120, 122, 123, 126, 127, 129, 132, 134, 138, 139, 140, 1, 3,
    5, 8, 10, 15, 21, 27, 29, 32, 35, 43, 46, 52, 55, 57, 60, 63, 68, 73, 78, 84, 90, 92, 94, 96,
    99, 102, 105, 107, 109, 112, 114, 116, 121, 124, 128, 130, 133, 135, 141, 6, 11, 16, 22, 30,
    33, 36, 44, 47, 64, 74, 79, 85, 97, 100, 103, 117, 125, 131, 136, 142, 12, 17, 23, 37, 48, 75,
    80, 86, 137, 143, 13, 18, 38, 144, 39, 145, 40, 146, 41, 147, 148, 149, 150, 151, 152, 153,
    154, 155, 156, 157, 158, 159, 160, 161, 162, 163,
])
_SUB_BLOCK_PATTERN = np.array([  # table 5.4.1.1-1
    0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19,
    12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31,
])
# fmt: on


def input_order(length: int) -> Positions:
    shifted = _INPUT_PATTERN - (len(_INPUT_PATTERN) - length)
    return shifted[shifted >= 0]


def sub_block_order(length: int) -> Positions:
    return np.arange(length).reshape(32, -1)[_SUB_BLOCK_PATTERN].ravel()


def channel_order(length: int) -> Positions:
    """Written into a triangle by rows, and read by columns."""
    side = math.ceil((math.sqrt(8 * length + 1) - 1) / 2)
    columns = np.concatenate([np.arange(width) for width in range(side, 0, -1)])
    return np.argsort(columns[:length], kind="stable")
