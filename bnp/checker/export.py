"""Writes a formula and its refutation for other people's checkers, as DIMACS CNF and binary DRAT."""

import os
from collections.abc import Iterable
from pathlib import Path

from bnp.errors import InputError
from bnp.graph.sparse import Indices

_OPENINGS = {".cnf": (b"p cnf ",), ".drat": (b"a", b"d")}


class Export:
    """A folder with two files for each SAT step that a proof uses, named after its line."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder)
        self.names: list[str] = []

    def write(self, line: int, variables: int, blocks: Iterable[Indices], proof: bytearray) -> None:
        blocks, stem = list(blocks), self._folder / f"line-{line}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            for suffix, openings in _OPENINGS.items():
                _check_kind(stem.with_suffix(suffix), openings)
            with stem.with_suffix(".cnf").open("w") as file:
                file.write(f"p cnf {variables} {sum(map(len, blocks))}\n")
                for block in blocks:
                    file.writelines(" ".join(map(str, [*clause, "0\n"])) for clause in block.tolist())
            stem.with_suffix(".drat").write_bytes(proof)
        except OSError as error:
            raise InputError(f"cannot write to {self._folder}: {error.strerror}") from None
        self.names.append(os.fspath(stem))


def _check_kind(path: Path, openings: tuple[bytes, ...]) -> None:
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if not file.read(8).startswith(openings):
                raise InputError(f"{path} exists and is not an exported SAT step, so it is left as it is")
