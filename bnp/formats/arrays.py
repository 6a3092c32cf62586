"""NumPy's .npy and .npz, and SciPy's sparse .npz: one array, which is a matrix or a list of edges."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnp.errors import InputError, import_extra
from bnp.formats.source import Source
from bnp.formats.workbook import ZIP, opened_archive
from bnp.graph.inputs import take_apart
from bnp.graph.sparse import Graph


def read(source: Source) -> Iterator[Graph]:
    file, names = opened_archive(source) if source.peek().startswith(ZIP) else (io.BytesIO(source.content()), [])
    with source.naming():
        try:
            arrays = _arrays(file, names)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # of NumPy, SciPy, zipfile or zlib
            raise InputError(f"the array is damaged, or holds Python objects: {error}") from None
    if len(arrays) > 1 and source.reading.index is None:
        raise source.error(f"the file holds the arrays {', '.join(names)}; pick one with --index")
    for place, array in enumerate(arrays, 1):
        if place != (source.reading.index or 1):  # only counted, since it need not be a graph
            yield Graph.from_edges([], np.empty((0, 2), np.int64))
            continue
        source.check("vertices", max(array.shape, default=0))
        with source.naming():
            parts = take_apart(array, source.reading.conflicts)
        if parts.columns is None:
            source.account.append("with an edge in each row")
            yield source.graph(parts.labels, parts.edges, repeats=parts.repeats)
        else:
            yield source.matrix(parts.labels, parts.columns, parts.edges)


def _arrays(file: io.BytesIO, names: list[str]) -> list[Any]:
    if "format.npy" in names:
        matrix = import_extra("scipy.sparse", "formats", "reading a sparse matrix").load_npz(file)
        getattr(matrix, "check_format", bool)(True)  # SciPy trusts the indices, and bad ones would crash it
        return [matrix]
    loaded = np.load(file, allow_pickle=False)
    return list(loaded.values()) if names else [loaded]
