"""The library's messages name Python arguments. The command's user typed flags."""

import re
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

# Arguments that are named otherwise than their flags.
_FLAGS = {
    "crc_degree": "--crc",
    "design_ebno_db": "--design-ebno",
    "ebno_db": "--ebno",
    "threshold": "--thresholds",
}
_PHRASES = {
    "uep_posterior": "the posterior UEP",
    "uep_rare": "rare UEP",
    "counted uep": "counted UEP",
    "log_ratio": "the ratio",
    " here or in sionna.phy.config": "",
}
_NAME = re.compile(
    r"""(?<![\w'"./-])(?P<name>[a-z]+(_[a-z]+)*)(?![\w'/-]|\.\w)(=(['"]?(?P<value>[\w-]+)['"]?)?)?"""
)
_AFTER_A_SUBJECT = re.compile(r" (must|is|has|=|-?\d)")


def as_flag(parser: ArgumentParser, name: str, value: Any) -> str | None:
    """How the command's user types an argument, or None if the command has no flag for it."""
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if not any(flag in action.option_strings for action in parser._actions):
        return None
    if value is None:
        return f"no {flag}"
    return flag if value is ... or value is True else f"{flag} {value}"


def in_flags(message: str, parser: ArgumentParser, typed: Sequence[str]) -> str:
    """Reword `message` with the flags of `parser`. Quoted words and `typed` ones stay.

    A name of one word, such as "seed", may be plain English. It counts as an argument only where
    it is set to a value, or is the subject that the message opens with.
    """
    flags = {flag for action in parser._actions for flag in action.option_strings}

    def reworded(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"]
        flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
        is_subject = match.start() == 0 and _AFTER_A_SUBJECT.match(message, match.end())
        if flag not in flags or name in typed or not ("_" in name or "=" in match[0] or is_subject):
            return match[0]
        return {None: flag, "True": flag, "None": f"no {flag}"}.get(value, f"{flag} {value}")

    message = _NAME.sub(reworded, message)
    for python, plain in _PHRASES.items():
        message = re.sub(rf"(?<![/']){re.escape(python)}\b(?!\.\w)", plain, message)
    return message
