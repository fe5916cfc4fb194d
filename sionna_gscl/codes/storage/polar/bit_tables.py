"""Rows of zeros and ones may be one mask over several lines, several masks, or a matrix."""

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions, row_reduced
from sionna_gscl.codes.storage.order import Disorder, is_power_of_two
from sionna_gscl.codes.storage.parsing.arrays import Array
from sionna_gscl.codes.storage.reading import MATRICES, SETS, either


def _if_matrix() -> str:
    return f"If it is a matrix, say {either('read_as', *MATRICES[::-1])}."


def matrix_or_mask(table: Positions) -> ValueError:
    return ValueError(
        f"it holds {len(table)} rows of {table.shape[1]} zeros and ones. {_if_matrix()} If it is "
        f"one mask over several lines, say {either('mask_ones', *SETS)}."
    )


def bit_table(array: Array) -> Positions | None:
    """The array as rows of zeros and ones, if it has several rows and several columns."""
    is_table = len(set(array.widths)) == 1 and min(len(array.widths), array.widths[0]) > 1
    if not (is_table and np.isin(array.values, (0, 1)).all()):
        return None
    return array.values.astype(np.int64).reshape(len(array.widths), -1)


def check_single_mask(table: Positions, n: int | None) -> None:
    masks = _separate_masks(table)
    if masks is None and n == table.shape[1]:
        raise matrix_or_mask(table)
    if masks is None or n == table.size:
        return
    whole = Disorder.of(table.ravel() ^ table[0, 0])
    apart = Disorder(*np.sum([Disorder.of(mask) for mask in masks], axis=0))
    can_be_one = n != masks.shape[1] and is_power_of_two(table.size)
    fit_better_apart = apart.is_far_below(whole) and whole.broken > 8 + whole.compared / 15
    if not can_be_one or (fit_better_apart and masks[:, -1].all()):
        raise ValueError(
            f"it holds {len(masks)} codes of length {masks.shape[1]}; keep one in a file. If it is "
            f"one mask over several lines, say {arg('n', table.size)}. {_if_matrix()}"
        )


def doubts_on_single_mask(table: Positions, is_said_to_be_mask: bool) -> list[str]:
    masks, confirm = _separate_masks(table), f"Confirm it with {arg('n', table.size)}."
    if masks is not None and masks.shape[1] >= 32:
        return [f"is read as one mask, but could be {len(masks)} codes. {confirm}"]
    if not is_said_to_be_mask and len(row_reduced(table.astype(np.uint8))[1]) == len(table):
        return [f"is read as one mask over several lines. {confirm} {_if_matrix()}"]
    return []


def _separate_masks(table: Positions) -> Positions | None:
    """The rows, or the columns, with 0 for frozen, if each could be a code's mask by itself."""
    masks = (table if table.shape[1] >= len(table) else table.T) ^ table[0, 0]
    has_length = masks.shape[1] >= 8 and is_power_of_two(masks.shape[1])
    return masks if has_length and not masks[:, 0].any() and masks.any(axis=1).all() else None
