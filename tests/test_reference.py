"""docs/reference.md is the public surface, and each name on it has an example."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest
from framework import IS_TORCH

GENERATOR = runpy.run_path(str(Path(__file__).parent.parent / "docs" / "make_reference.py"))
PUBLIC = GENERATOR["public_names"]()


def with_arguments_sorted(page):
    """Sionna 2's blocks take their arguments in another order, and take `device` too."""

    def normal(match):
        if not PUBLIC[match[1]].__module__.startswith("sionna_gscl.torch"):
            return match[0]
        arguments = set(re.split(r",\s+", match[2])) - {"*", "device=None"}
        return f"{match[1]}{sorted(arguments)}"

    return re.sub(r"```text\n([\w.]+)\((.*?)\)\n```", normal, page, flags=re.DOTALL)


def test_the_page_is_up_to_date():
    stored, fresh = GENERATOR["PAGE"].read_text("utf-8"), GENERATOR["page"]()
    assert sorted(re.findall(r"^### (.*)", stored, re.MULTILINE)) == sorted(PUBLIC)
    if IS_TORCH:
        stored, fresh = map(with_arguments_sorted, (stored, fresh))
    assert stored.splitlines() == fresh.splitlines(), "run `make reference`"


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example(name):
    """pytest runs the examples themselves, as doctests."""
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(PUBLIC[name]))
    assert any(example.want for example in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)
    assert name.removeprefix("sim.") in "".join(e.source + e.want for e in examples)
