"""Whatever a user passes as `mc_fun` becomes a `Link` here."""

import inspect

from sionna_gscl.arguments import arg
from sionna_gscl.decoding.front import DecoderFront
from sionna_gscl.sim.link.built_in import BuiltInLink, CodeLink
from sionna_gscl.sim.link.interface import Link, McFun
from sionna_gscl.sim.link.noise import GivenNoiseLink, NoiseLink
from sionna_gscl.sim.link.steered import SteeredLink
from sionna_gscl.sim.link.verdict import VerdictLink

_KINDS = {CodeLink: BuiltInLink, NoiseLink: GivenNoiseLink, object: SteeredLink}


def as_link(
    mc_fun: McFun, n: int | None, is_exact: bool | None, label: str, verdict: str | None = None
) -> Link:
    if isinstance(mc_fun, DecoderFront) or not _takes_the_arguments_of_a_link(mc_fun):
        raise TypeError(
            "mc_fun must be a CodeLink, a NoiseLink, or a function of batch_size and ebno_db, by "
            "those names. Wrap a function of (b, z, ebno_db) in a NoiseLink."
        )
    if not isinstance(label, str) or not label.isprintable():
        raise ValueError(f"{arg('label')} must be one line of printable text, got {label!r}.")
    kind = next(kind for given, kind in _KINDS.items() if isinstance(mc_fun, given))
    link = kind(mc_fun, n, is_exact, label.strip())
    return link if verdict is None else VerdictLink(link, verdict)


def _takes_the_arguments_of_a_link(mc_fun: McFun) -> bool:
    try:
        inspect.signature(mc_fun, follow_wrapped=False).bind(batch_size=1, ebno_db=0)
    except TypeError:
        return False
    except ValueError:  # Python cannot tell
        pass
    return True
