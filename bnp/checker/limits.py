"""What the checker refuses to go beyond, and the exception for a certificate that fails."""

from collections.abc import Iterator
from contextlib import contextmanager

LINE_BYTES = 2**26  # once decompressed, plus LINE_BYTES_PER_VERTEX for each vertex of the graph
LINE_BYTES_PER_VERTEX = 256
TEXT_BYTES = 2**34  # all lines, once decompressed
STEP_BYTES = 2**32  # the steps, as held in memory
PATH_BYTES = 2**31  # the nodes that wait for their second child
MACHINE_INTEGER = 2**62  # above every number in a kernel, so a sum or difference of two fits an int64
BIG_INTEGER = 10**4000  # above every number in a fractional certificate
SEARCH_VERTICES = 2**15  # the side of a bit matrix
FAMILY_SETS = 2**23
FAMILY_WORDS = 2**26
CONFLICTS = 2**26  # edges that a line graph and the presets' clique may add
KIND_CELLS = 2**28  # kinds × positions
MYCIELSKI_EDGES = 2**24
ORBIT_PAIRS = 2**24
VARIABLES = 2**24
CLAUSE_BYTES = 2**30  # held between two batches; with a batch more, an index still fits an int32
BATCH_BYTES = 2**20  # the least batch of a clausal proof, which any one of its clauses must fit


class CertificateError(Exception):
    """The certificate proves nothing. The message says why."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise CertificateError(reason)


def require_path_room(held: int, prefix: str = "") -> None:
    require(held <= PATH_BYTES, f"{prefix}past the limit of {PATH_BYTES} bytes")


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put the place in front of the reason for any failure."""
    try:
        yield
    except CertificateError as error:
        raise CertificateError(f"{place}: {error}") from None
