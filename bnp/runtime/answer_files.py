"""The files of one run. One that cannot be written costs neither the others nor the answer."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, Self, TypeVar

from bnp.runtime.files import WriteError

Opened = TypeVar("Opened")


class AnswerFiles:
    """Collects the failed writes of a run. At the end of its `with` block they are one error, with the `result`."""

    def __init__(self) -> None:
        self.result: Any = None
        self._failures: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if self._failures and error is None:
            failure = WriteError("; ".join(self._failures))
            failure.result = self.result
            raise failure
        for message in self._failures:
            logging.getLogger("bnp").error("%s", message)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """If a write in this block fails, the run goes on after the block."""
        try:
            yield
        except WriteError as error:
            self._failures.append(str(error))

    @contextmanager
    def opened(self, writing: AbstractContextManager[Opened]) -> Iterator[Opened]:
        """For a file that is open during the search. Failing to open it ends the run; failing to finish does not."""
        with ExitStack() as file:
            yield file.enter_context(writing)
            with self.attempt():
                file.close()
