"""Writes reference.md from the docstrings of the public names. Run it with `make reference`."""

import functools
import inspect
import re
import sys
import textwrap
from pathlib import Path

import sionna_gscl as gscl
from sionna_gscl import frontend

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """\
# Reference

<!-- Generated from the docstrings by `make reference`. Edit those, and not this page. -->

Every public name is on this page, and `help()` shows the same text. Write
`import sionna_gscl as gscl`, and then `gscl.pac_code` or `gscl.sim.simulate`. The signatures of the
blocks are those under Sionna 1; [Inside Sionna](sionna.md) says how they differ under Sionna 2.
"""
SECTIONS = {
    "Codes": """
        Code polar_code pac_code constrained_code nr_code linear_code design_code read_code
        write_code weight_distribution""",
    "Encoding and decoding": """
        GSCLEncoder GSCLDecoder NumpyDecoder threshold_for HypothesisDemapper gain_hypotheses""",
    "Receiving a resource grid": "Fading GSCLReceiver NumpyReceiver",
    "Simulation": """
        sim.CodeLink sim.NoiseLink sim.simulate sim.calibrate sim.required_ebno sim.read_results
        sim.plot_results sim.converse_bound sim.rcu_bound""",
    "With Sionna's arguments in place of a Code": """
        PolarGSCLDecoder Polar5GGSCLDecoder ConstrainedPolarEncoder PrecodedPolarEncoder
        NRPolarEncoder sim.AwgnLink generate_constrained_code generate_pac_code mixing_factor""",
}
# The encoders and decoders show all their members. Other classes have internal ones too.
MEMBERS = {
    "Code": ["k", "n", "generator", "parity_checks", "encode", "interleaved", "scrambled"],
    "CodeLink": ["code"],
    "Fading": ["from_grid"],
    "GSCLReceiver": ["code", "k", "n", "list_size", "is_exact", "threshold"],
    "NumpyReceiver": ["code", "k", "n", "list_size", "is_exact", "threshold", "precision"],
}


def public_names():
    """Each name as it is written after `gscl.`, with its object."""
    names = {name: getattr(gscl, name) for name in gscl.__all__}
    return names | {f"sim.{name}": getattr(gscl.sim, name) for name in gscl.sim.__all__}


def page():
    public = public_names()
    sections = {
        title: [name for name in names.split() if name in public]
        for title, names in SECTIONS.items()
    }
    if missing := public.keys() - set().union(*sections.values()):
        raise LookupError(f"Add {', '.join(sorted(missing))} to SECTIONS in {Path(__file__).name}.")
    contents = [
        f"- **{title}:** " + ", ".join(f"[`{n}`](#{n.replace('.', '').lower()})" for n in names)
        for title, names in sections.items()
    ]
    parts, described = [INTRODUCTION.strip(), "\n".join(contents)], {}
    for title, names in sections.items():
        parts.append(f"## {title}")
        for name in names:
            parts += [f"### {name}", f"```text\n{signature(name, public[name])}\n```"]
            parts += markdown(inspect.getdoc(public[name]))
            parts += members(name, public[name], described)
    return "\n\n".join(parts) + "\n"


def signature(name, value):
    """Without annotations, which the docstring gives in words. Users never call `Code` itself."""
    if value is gscl.Code:
        return name
    given = inspect.signature(value.__init__ if inspect.isclass(value) else value)
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in given.parameters.values()
        if parameter.name not in ("self", "kwargs")
    ]
    text = name + str(inspect.Signature(plain)).replace("polynomial=91", "polynomial=0o133")
    return textwrap.fill(text, 96, subsequent_indent="    ", break_on_hyphens=False)


def markdown(docstring):
    """The paragraphs for a docstring in NumPy's style."""
    first, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    prose, prompt, example = first.partition(">>> ")
    sections = list(zip(rest[::2], rest[1::2], strict=True))
    parts = [prose.strip()]
    for title, text in [("Examples", prompt + example)] * bool(example) + sections:
        if title == "Examples":
            parts.append(f"```pycon\n{text.strip()}\n```")
        else:
            entries = re.split(r"\n(?=\S)", text.strip())
            parts += [f"**{title}**", "\n".join(map(list_item, entries))]
    return parts


def list_item(entry):
    head, _, description = entry.partition("\n")
    names, _, kind = head.partition(" : ")
    text = f"- `{names}`" + (f" ({kind})" if kind else "")
    return f"{text}: {' '.join(description.split())}" if description else text


def members(name, kind, described):
    """A member is described under the first class that has it, and only named under later ones."""
    if not inspect.isclass(kind):
        return []
    parts, inherited = [], []
    for member in MEMBERS.get(kind.__name__) or members_of_a_block(kind):
        value = inspect.unwrap(inspect.getattr_static(kind, member))
        if described.setdefault((member, value), name) != name:
            inherited.append(f"`{member}`")
            continue
        is_property = isinstance(value, property | functools.cached_property)
        title = member if is_property else " ".join(signature(member, value).split())
        first, *others = markdown(inspect.getdoc(value) or "")
        parts += [f"**`.{title}`** {first}".strip(), *others]
    return parts + [f"It also has {', '.join(inherited)}, as above."] * bool(inherited)


def members_of_a_block(kind):
    shared = [base for base in kind.__mro__ if base.__module__.startswith("sionna_gscl.decoding")]
    found = {name: value for base in reversed(shared) for name, value in vars(base).items()}
    return [
        name
        for name, value in found.items()
        if not name.startswith("_")
        and name != "call"
        and (isinstance(value, property | functools.cached_property) or inspect.isfunction(value))
    ]


if __name__ == "__main__":
    if frontend.installed() != "layers":
        sys.exit("The page shows the signatures under Sionna 1, so generate it there.")
    PAGE.write_text(page(), "utf-8")
