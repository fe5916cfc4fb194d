"""The library's messages name Python arguments. The command's user typed flags."""

from argparse import Namespace

# Arguments that are named otherwise than their flags.
_FLAGS = {"ebno_db": "ebno", "design_ebno_db": "design-ebno", "threshold": "thresholds"}


def as_flag(options: Namespace, name: str, value: object) -> str | None:
    """How the command's user types an argument, or None if the command has no flag for it."""
    if name not in options and _FLAGS.get(name, name) not in options:
        return None
    flag = "--" + _FLAGS.get(name, name).replace("_", "-")
    if value is None:
        return f"no {flag}"
    return flag if value is ... or value is True else f"{flag} {value}"
