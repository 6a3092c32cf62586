"""Second names for the plugin packages, since a user's `pricers.py` or `branching.py` may have taken the first.

A module with a `__path__` is a package. These names can be imported in any process, so plugins pickle under them.
"""

from pathlib import Path

ROOT = Path(__file__).parents[3]
