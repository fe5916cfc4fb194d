"""The families that the command offers. A new one needs only a row here."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from sionna_gscl.arguments import arg, whole_number
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import crc_length
from sionna_gscl.codes.families.construction import constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.pac import pac_code
from sionna_gscl.codes.families.rankings import ranked_5g, reed_muller
from sionna_gscl.codes.polar import with_crc


@dataclass(frozen=True)
class Family:
    """`make` takes k, n and the `options`. `origin` is formatted with its arguments and `code`.

    A mother code has a length that is a power of two, and the user may add a CRC to it.
    """

    make: Callable[..., Code]
    origin: str
    options: tuple[str, ...] = ()
    is_mother_code: bool = True

    def described(self, crc: str | None = None, **given: Any) -> tuple[Code, str]:
        """The code, and in a few words how it was made."""
        parameters = inspect.signature(self.make).parameters.values()
        given = {p.name: p.default for p in parameters if p.default is not p.empty} | given
        if not {"k", "n"} <= given.keys():
            raise ValueError(f"Give {arg('n=')} and {arg('k=')}, or give a {arg('code_file')}.")
        k, n = (whole_number(name, given[name], minimum=1) for name in "kn")
        if self.is_mother_code:
            k += 0 if crc is None else crc_length(crc)
            if n & (n - 1):
                raise ValueError(f"{arg('n')} must be a power of two, not {n}; {_OTHER_LENGTHS}.")
            if k > n:
                raise ValueError(f"{k} information bits, any CRC included, do not fit in {n}.")
        elif crc is not None:
            raise ValueError(f"This family chooses its own CRC; drop {arg('crc=')}.")
        code = with_crc(self.make(**given | {"k": k}), crc)
        return code, self.origin.format(code=code, **given)


_OTHER_LENGTHS = "the families designed, nr-uci and nr-dci take other lengths"
_EVOLVED = "by density evolution at {design_ebno_db:g} dB"
_NR = " of TS 38.212, from a mother code of length {code.n_polar}"

FAMILIES = {
    "constrained": Family(
        constrained_code,
        _EVOLVED + " under the paper's constraint γ ≤ {max_mixing_factor}",
        ("max_mixing_factor", "design_ebno_db"),
    ),
    "unconstrained": Family(
        partial(constrained_code, max_mixing_factor=None), _EVOLVED, ("design_ebno_db",)
    ),
    "5g": Family(lambda k, n: Code(n, ranked_5g(k, n)), "by the 5G ranking, without rate matching"),
    "rm": Family(lambda k, n: Code(n, reed_muller(k, n)), "a Reed-Muller code"),
    "pac": Family(pac_code, "a PAC code", ("polynomial",)),
    "nr-uci": Family(nr_code, "the UCI" + _NR, is_mother_code=False),
    "nr-dci": Family(partial(nr_code, message="dci"), "the DCI" + _NR, is_mother_code=False),
    "nr-bch": Family(partial(nr_code, k=32, n=864, message="bch"), "the BCH" + _NR, (), False),
}
