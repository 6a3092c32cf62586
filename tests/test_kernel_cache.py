"""A cached kernel never outlives a change to anything that was compiled into it."""

import os
import subprocess
import sys

FILES = {
    "constants.py": "SCALE = 2\nOFFSET = 100\n",
    "shapes.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    first: int\n    second: int\n",
    "far.py": "from bnp.provisional import helper\n@helper\ndef far(number: int) -> int:\n    return number + 10\n",
    "near.py": (
        "import constants\nfrom far import far\nfrom bnp.provisional import helper\n"
        "@helper\ndef near(number: int) -> int:\n    return far(number) + constants.OFFSET\n"
    ),
    "main.py": (
        "from constants import SCALE\nfrom near import near\nfrom shapes import Pair\n"
        "from bnp.provisional import kernel\n"
        "@kernel\ndef total(pair: Pair) -> int:\n    return near(pair.first) * SCALE\n"
        "print(total(Pair(first=1, second=5)), len(total.stats.cache_hits))\n"
    ),
}
EDITS = [
    ("constants.py", "SCALE = 2", "SCALE = 3", (1 + 10 + 100) * 3),
    ("far.py", "+ 10", "+ 20", (1 + 20 + 100) * 3),
    ("constants.py", "= 100", "= 200", (1 + 20 + 200) * 3),
    ("shapes.py", "first: int\n    second", "second: int\n    first", (1 + 20 + 200) * 3),
]


def test_a_change_in_another_file_recompiles_a_kernel(tmp_path):
    def value_and_cache_hits():
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        printed = subprocess.check_output([sys.executable, "main.py"], cwd=tmp_path, env=environment)
        return tuple(map(int, printed.split()))

    for name, source in FILES.items():
        (tmp_path / name).write_text(source)
    assert [value_and_cache_hits(), value_and_cache_hits()] == [(222, 0), (222, 1)]
    for name, old, new, expected in EDITS:
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert value_and_cache_hits() == (expected, 0), (name, new)
