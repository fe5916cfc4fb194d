"""The layout that docs/contributing.md describes, and how the kernels are compiled."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import sionna_gscl

PACKAGE = Path(sionna_gscl.__file__).parent
LAYERS = ["codes", "engines", "layers", "sim", "cli"]

DECODE_WITHOUT_TENSORFLOW = """
import sys
import numpy as np
import sionna_gscl
from sionna_gscl.codes import polar
from sionna_gscl.engines import plan
from sionna_gscl.engines.cpu import engine, merge

code = polar.PolarCode.checked(sionna_gscl.generate_constrained_code(1, 2)[0], 2)
print(engine.CpuEngine(code, plan.make_plan(code))(np.float32([[1, 2]]))[1][0].round(3))
print(len(merge._decode.stats.cache_hits), sorted({"tensorflow", "sionna"} & set(sys.modules)))
"""


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        source = "".join(path.read_text("utf-8") for path in (PACKAGE / layer).rglob("*.py"))
        assert not set(re.findall(r"sionna_gscl(?:\.| import )(\w+)", source)) & set(
            LAYERS[rank + 1 :]
        )


def test_kernels_are_cached_and_work_where_nothing_can_be_written(tmp_path):
    copy = tmp_path / "sionna_gscl"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the way stops a cache folder even for root, whom permissions do not.
    (copy / "engines/cpu/__pycache__").touch()
    (tmp_path / "blocked").touch()

    def run(home):
        env = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-c", DECODE_WITHOUT_TENSORFLOW]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    assert run(tmp_path / "blocked") == ["3.0", "0", "[]"]
    assert run(tmp_path / "home") == ["3.0", "0", "[]"]
    assert run(tmp_path / "home") == ["3.0", "1", "[]"]
