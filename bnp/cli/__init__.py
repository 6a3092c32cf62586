"""The command line. It parses and prints; heavy imports wait until a command needs them."""

import logging
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing

from bnp.cli.arguments import build_parser
from bnp.cli.streams import allow_any_label, answer_only, replace_closed_streams
from bnp.errors import InputError, PluginError
from bnp.outputs.text import printable

FAILED_CHECK = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    replace_closed_streams()
    allow_any_label()
    parsed = build_parser().parse_args(arguments)
    logger, handler = logging.getLogger("bnp"), _StandardErrorHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if getattr(parsed, "quiet", False) else logging.INFO)
    try:
        from bnp.cli import commands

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
        with answer_only():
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


class _StandardErrorHandler(logging.Handler):
    """This log handler looks up `sys.stderr` each time, because the live display redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "error: " if record.levelno >= logging.ERROR else ""
        print(f"bnp: {label}{printable(record.getMessage())}", file=sys.stderr)
