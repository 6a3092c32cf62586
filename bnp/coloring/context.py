"""What all parts of one colouring run share."""

from dataclasses import dataclass

from bnp.graph.sparse import Attributes
from bnp.masters.cover.parts_codec import PartsCodec
from bnp.masters.cover.setup import Setup
from bnp.model.options import Options
from bnp.runtime.services import Runtime
from bnp.storage.writer import Writer


@dataclass(frozen=True)
class Context:
    """Holds the user's options and vertex attributes, the searches' setup, and the files that take proofs."""

    options: Options
    setup: Setup
    attributes: Attributes
    writer: Writer | None = None
    saved_parts: PartsCodec | None = None

    @property
    def runtime(self) -> Runtime:
        return self.setup.runtime

    @property
    def engine(self) -> str:
        return self.setup.config.engine

    @property
    def has_heuristics(self) -> bool:
        return bool(self.setup.plugins.heuristics)
