"""The `sionna-gscl` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from sionna_gscl.cli.parser import parse_arguments
from sionna_gscl.cli.startup import native_logs_hidden


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    try:
        with native_logs_hidden(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")  # type: ignore[assignment]
            arguments.run(arguments)
    except KeyboardInterrupt:
        is_saved = arguments.command in ("simulate", "reproduce") and arguments.out
        _say("interrupted; the same command continues from here." if is_saved else "interrupted.")
        return 130
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, ImportError) as error:
        _say(f"error: {error}")
        return 1
    return 0


def _say(message: str) -> None:
    print("sionna-gscl:", " ".join(message.split()), file=sys.stderr)
