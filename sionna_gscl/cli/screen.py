"""What reaches the user's screen: no chatter from TensorFlow, and no letter that it cannot show."""

import codecs
import contextlib
import io
import os
import subprocess
import sys
from collections.abc import Iterator

_SPELLED = {"γ": "gamma", "σ": "sigma", "≤": "<=", "≥": ">=", "±": "+-", "·": "*", "−": "-"}

# TensorFlow's notes and warnings, and the errors that it reports wherever there is no GPU.
_CHATTER = (
    rb"([\d-]+ [\d:.]+: )?([IW][\d ].*\.(cc|h):\d+\]|E[\d ].*(Unable to register|cuInit))"
    rb"|WARNING: All log messages before absl|To enable the following instructions"
    rb"|=== Source Location Trace|external/.*\.cc:\d+$|$"
)
_FILTER = f"""
import os, re, sys
for line in sys.stdin.buffer:
    if not re.match({_CHATTER!r}, line):
        os.write(2, line)
"""


def spell_out_missing_letters() -> None:
    """Output that is redirected on Windows has a code page without γ, for instance."""

    def spelled(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        missing = error.object[error.start : error.end]
        return "".join(_SPELLED.get(letter, ascii(letter)[1:-1]) for letter in missing), error.end

    codecs.register_error("spell_out", spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


@contextlib.contextmanager
def chatter_hidden() -> Iterator[None]:
    """Filter what native code writes to descriptor 2, unless TF_CPP_MIN_LOG_LEVEL is 0.

    Some of TensorFlow's lines ignore the log level. The filter is a process of its own, so that
    it still passes on the last words of a crash.
    """
    wants_all = os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3") == "0"
    if wants_all or sys.stderr is not sys.__stderr__:
        yield
        return
    encoding = getattr(sys.stderr, "encoding", None)
    command = [sys.executable, "-I", "-S", "-c", _FILTER]
    with (
        open(os.dup(2), "w", 1, encoding, "spell_out") as screen,
        contextlib.redirect_stderr(screen),
    ):
        sieve = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        assert sieve.stdin is not None
        with sieve.stdin:
            os.dup2(sieve.stdin.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(screen.fileno(), 2)
            with contextlib.suppress(subprocess.TimeoutExpired):  # a child may hold the pipe
                sieve.wait(timeout=1)
