"""The `sionna-gscl` command."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import partial

from sionna_gscl.cli.parser import parse_arguments
from sionna_gscl.cli.screen import chatter_hidden, spell_out_missing_letters

# Arguments that are named otherwise than their flags.
_FLAGS = {"ebno_db": "ebno", "design_ebno_db": "design-ebno", "threshold": "thresholds"}


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_missing_letters()
    options = parse_arguments(sys.argv[1:] if argv is None else argv)
    from sionna_gscl.arguments import SPELLING  # late, so that --help does not wait for NumPy

    spelling = SPELLING.set(partial(as_flag, options))
    try:
        with chatter_hidden(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say("warning", message)  # type: ignore[assignment]
            options.run(options)
    except KeyboardInterrupt:
        saves = options.command in ("simulate", "reproduce") or getattr(options, "rare", None)
        is_saved = saves and options.out
        outlook = "; the same command continues from here" if is_saved else ""
        print(f"sionna-gscl: interrupted{outlook}.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, ImportError, RuntimeError, MemoryError) as error:
        _say("error", str(error) or type(error).__name__)
        return 1
    finally:
        SPELLING.reset(spelling)
    return 0


def as_flag(options: Namespace, name: str, value: object) -> str | None:
    """How the command's user types an argument, or None if the command has no flag for it.

    The library's messages name Python arguments, but this user typed flags.
    """
    if name not in options and _FLAGS.get(name, name) not in options:
        return None
    flag = "--" + _FLAGS.get(name, name).replace("_", "-")
    if value is None:
        return f"no {flag}"
    return flag if value is ... or value is True else f"{flag} {value}"


def _say(kind: str, message: object) -> None:
    print(f"sionna-gscl: {kind}:", *str(message).split(), file=sys.stderr)
