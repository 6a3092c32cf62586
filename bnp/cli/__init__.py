"""The command line. It parses and prints; heavy imports wait until a command needs them."""

import io
import logging
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stdout
from importlib import import_module

from bnp.cli.arguments import build_parser
from bnp.errors import InputError, PluginError
from bnp.outputs.text import printable

FAILED_CHECK = 1
BAD_INPUT = 2
INTERRUPTED = 130
MODULES = {"experiment": "experiments", "report": "experiments", "filter": "filtering", "mip": "mip"}
"""The other commands are in `commands`."""


def main(arguments: Sequence[str] | None = None) -> int:
    _prepare_streams()
    parsed = build_parser().parse_args(arguments)
    logger, handler = logging.getLogger("bnp"), _StandardErrorHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if getattr(parsed, "quiet", False) else logging.INFO)
    try:
        commands = import_module(f"bnp.cli.{MODULES.get(parsed.command, 'commands')}")
        if parsed.command in ("solve", "fractional", "critical", "convert", "mip"):
            commands.check_files(parsed)
        with closing(getattr(commands, parsed.command)(parsed)) as answers:
            return _print_answers(answers)
    except (InputError, PluginError) as error:
        print(f"bnp: error: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("bnp: error: out of memory; with --memory-limit, a run ends in time and says why", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("bnp: interrupted", file=sys.stderr)
        return INTERRUPTED
    except (Exception, SystemExit):  # a plugin's own, or a bug. Python's status 1 would read as a failed certificate
        traceback.print_exc()
        return BAD_INPUT
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def _print_answers(answers: Iterator[tuple[str | None, int]]) -> int:
    """Each text as it comes, until one has a status other than 0."""
    status = 0
    while status == 0:
        with _answer_only():
            if (following := next(answers, None)) is None:
                break
        answer, status = following
        if answer is None:
            continue
        try:
            print(answer, flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails too
            if isinstance(error, BrokenPipeError):  # which only means that the reader has all it wants
                break
            print(f"bnp: error: cannot write the answer: {error.strerror}", file=sys.stderr)
            return BAD_INPUT
    return status


def _prepare_streams() -> None:
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the shell has closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    # A pipe or a file gets UTF-8, as bnp's own files do. On Windows it would get a code page.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


@contextmanager
def _answer_only() -> Iterator[None]:
    """Send to standard error whatever a plugin, its C library or its child process prints."""
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)


class _StandardErrorHandler(logging.Handler):
    """Looks up `sys.stderr` each time, because the live display redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "error: " if record.levelno >= logging.ERROR else ""
        print(f"bnp: {label}{printable(record.getMessage())}", file=sys.stderr)
