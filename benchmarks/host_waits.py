"""Counts how often the XLA list engine would make a GPU wait for the host. Prints JSON.

A GPU waits at each conditional, and at each test of a loop whose trip count the compiler does
not know. These are counts, not timings: the optimized HLO is followed through its loops and
branches, with chunks sized for a GPU that is only pretended. It counts for whichever
sionna_gscl is on the path.
"""

import argparse
import functools
import json
import math
import operator
from types import SimpleNamespace
from typing import Any
from unittest import mock

import tensorflow as tf
from sionna.phy.fec.polar.utils import generate_5g_ranking
from tensorflow.compiler.xla.service import hlo_pb2
from tensorflow.python.client import device_lib

from sionna_gscl import PolarGSCLDecoder

LIST_SIZE = 8
BATCH_SIZE = 2**19  # several chunks on any GPU; the program is compiled, but never run

OPERATIONS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "minimum": min,
    "maximum": max,
    "clamp": lambda low, value, high: min(max(low, value), high),
    "select": lambda condition, a, b: a if condition else b,
    **dict.fromkeys(["dynamic-slice", "gather"], lambda table, i: table[min(i, len(table) - 1)]),
    **dict.fromkeys(["copy", "bitcast", "reshape", "convert", "broadcast"], lambda value: value),
    **{name.upper(): getattr(operator, name) for name in ["lt", "le", "gt", "ge", "eq", "ne"]},
}


class Program:
    """Evaluates a module's counters and tables of integers. All else is unknown: None."""

    def __init__(self, module: Any) -> None:
        self._computations = {computation.id: computation for computation in module.computations}
        self.turns_of_outer_loops = 0
        self._entry = module.entry_computation_id
        _, self.waits = self._run(self._entry, None)

    @functools.cache  # noqa: B019 (all chunks do the same, so only the first is followed)
    def _run(self, computation_id: int, *arguments: Any) -> tuple[Any, int]:
        """A computation's result, and the waits on the way."""
        computation, values, waits = self._computations[computation_id], {}, 0
        for step in computation.instructions:
            inputs, called = [values[i] for i in step.operand_ids], step.called_computation_ids
            more = 0
            if step.opcode == "parameter":
                value = arguments[step.parameter_number]
            elif step.opcode in ("fusion", "call"):
                value, more = self._run(called[0], *inputs)
            elif step.opcode == "conditional" and inputs[0] is None:  # as the guard's is
                pairs = zip(called, inputs[1:], strict=True)
                value, more = None, 1 + max(self._run(*pair)[1] for pair in pairs)
            elif step.opcode == "conditional":
                branch = int(not inputs[0]) if isinstance(inputs[0], bool) else inputs[0]
                value, more = self._run(called[branch], inputs[1 + branch])
                more += 1
            elif step.opcode == "while":
                value, more, turns = self._loop(step, inputs[0])
                self.turns_of_outer_loops += turns if computation_id == self._entry else 0
            else:
                value = _evaluate(step, inputs)
            values[step.id], waits = value, waits + more
        return values[computation.root_id], waits

    def _loop(self, step: Any, state: Any) -> tuple[Any, int, int]:
        body, condition = step.called_computation_ids
        waits = turns = 0
        while _known(self._run(condition, state)[0], step):
            state, more = self._run(body, state)
            waits, turns = waits + more, turns + 1
        return (
            state,
            waits + (0 if b"known_trip_count" in step.backend_config else turns + 1),
            turns,
        )


def _evaluate(step: Any, inputs: list[Any]) -> Any:
    if step.opcode == "tuple":
        return tuple(inputs)
    if step.opcode == "constant":
        numbers = (*step.literal.s32s, *step.literal.s64s, *step.literal.preds)
        return numbers[0] if len(numbers) == 1 else numbers or None
    if None in inputs:
        return None
    if step.opcode == "get-tuple-element":
        return inputs[0][step.tuple_index]
    operation = OPERATIONS.get(step.comparison_direction or step.opcode)
    if operation is None or (math.prod(step.shape.dimensions) > 1 and step.opcode != "copy"):
        return None
    value = operation(*inputs)
    return int(value) if step.opcode == "convert" else value


def _known(value: Any, step: Any) -> Any:
    if value is None:
        raise ValueError(f"Cannot count: {step.name} depends on the LLRs, or on an unknown op.")
    return value


def count(n: int, gpu_gigabytes: float) -> dict[str, float]:
    gpu = SimpleNamespace(device_type="GPU", memory_limit=int(gpu_gigabytes * 2**30))
    frozen_pos = generate_5g_ranking(n // 2, n)[0]
    with (
        mock.patch.object(tf.config, "get_visible_devices", return_value=[gpu]),
        mock.patch.object(device_lib, "list_local_devices", return_value=[gpu]),
    ):
        decoder = PolarGSCLDecoder(frozen_pos, n, LIST_SIZE, return_log_ratio=True)
        compiled = tf.function(lambda llr: decoder(llr), jit_compile=True, autograph=False)
        stages = compiled.experimental_get_compiler_ir(tf.TensorSpec([BATCH_SIZE, n]))
        module = hlo_pb2.HloModuleProto.FromString(stages("optimized_hlo_serialized"))
    program = Program(module)
    chunks = program.turns_of_outer_loops
    return {
        "n": n,
        "k": n // 2,
        "list_size": LIST_SIZE,
        "gpu_gigabytes": gpu_gigabytes,
        "frames_per_chunk": BATCH_SIZE // chunks,
        "waits_per_chunk": program.waits / chunks,
        "waits_per_frame": program.waits / BATCH_SIZE,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gpu-gigabytes", type=float, default=16)
    gigabytes = parser.parse_args().gpu_gigabytes
    print(json.dumps([count(n, gigabytes) for n in (128, 1024)]))
