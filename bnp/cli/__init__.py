"""The command line. It parses and prints; heavy imports wait until a command needs them."""

import logging
import os
import sys
import traceback
from collections.abc import Sequence

from bnp.cli.arguments import build_parser
from bnp.cli.text import printable
from bnp.errors import InputError, PluginError

INVALID_CERTIFICATE = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    parsed = build_parser().parse_args(arguments)
    logger, handler = logging.getLogger("bnp"), _StandardErrorHandler()
    logger.addHandler(handler)
    try:
        from bnp.cli import commands

        status: int = getattr(commands, parsed.command)(parsed)
        sys.stdout.flush()
        return status
    except (InputError, PluginError) as error:
        print(f"bnp: error: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("bnp: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader has all it wants; keep the flush at exit quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception:  # a plugin's own, or a bug. Python's status 1 would read as a failed certificate
        traceback.print_exc()
        return BAD_INPUT
    finally:
        logger.removeHandler(handler)


class _StandardErrorHandler(logging.Handler):
    """Looks up `sys.stderr` each time, because the live display redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"bnp: {printable(record.getMessage())}", file=sys.stderr)
