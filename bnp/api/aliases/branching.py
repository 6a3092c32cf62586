"""The package `branching`, under a name that no file of the user's can hide."""

from bnp.api.aliases import ROOT

__path__ = [str(ROOT / "branching")]
