"""A cached kernel never outlives a change to anything that was compiled into it."""

import os
import subprocess
import sys

import pytest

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


UNTESTED_RELEASE = "import numba; numba.__version__ = '0.999.0'\n"
FULL_DISK = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
FULL_DISK += "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
READ_ONLY = "import pathlib; pathlib.Path.mkdir = pathlib.Path.write_bytes = lambda *_, **__: open('/', 'w')\n"


@pytest.fixture
def run(tmp_path):
    """Gives the kernel's value, and whether it came from the cache."""

    def value_and_cache_hits(prelude="", **environment):
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | environment
        program = [sys.executable, "-c", f"{prelude}import main"]
        return tuple(map(int, subprocess.check_output(program, cwd=tmp_path, env=environment).split()))

    for name, source in FILES.items():
        (tmp_path / name).write_text(source)
    return value_and_cache_hits


def change(folder, name, old, new):
    (folder / name).write_text((folder / name).read_text().replace(old, new))


@pytest.mark.parametrize("prelude", ["", UNTESTED_RELEASE], ids=["private", "public"])
def test_a_change_in_another_file_recompiles_a_kernel(tmp_path, run, prelude):
    assert [run(prelude), run(prelude)] == [(222, 0), (222, 1)]
    for name, old, new, expected in EDITS[:1] if prelude else EDITS:  # both caches get the same stamp
        change(tmp_path, name, old, new)
        assert run(prelude) == (expected, 0), (name, new)


def test_a_damaged_file_is_compiled_again(tmp_path, run):
    run()
    [file] = tmp_path.glob("__pycache__/*.kernel")
    whole = file.read_bytes()
    for damaged in b"", whole[:-9], whole[:500] + bytes(300) + whole[800:]:
        file.write_bytes(damaged)
        assert run() == (222, 0)
    assert run() == (222, 1)


def test_a_full_disk_leaves_no_old_code_in_use(tmp_path, run):
    run()
    change(tmp_path, *EDITS[0][:3])
    assert [run(FULL_DISK), run(FULL_DISK)] == [(333, 0)] * 2
    assert len(list(tmp_path.glob("__pycache__/*"))) == 1


def test_a_read_only_cache_is_used(run):
    assert [run(READ_ONLY), run(), run(READ_ONLY)] == [(222, 0), (222, 0), (222, 1)]


def test_kernels_compile_although_the_jit_is_disabled(run):
    assert [run(NUMBA_DISABLE_JIT="1"), run(NUMBA_DISABLE_JIT="1")] == [(222, 0), (222, 1)]


def test_a_damaged_kernel_of_the_checker_is_compiled_again(tmp_path, run):
    (tmp_path / "main.py").write_text(
        "import numpy\nfrom bnp.checker.compiler import kernel\n"
        "@kernel('int64(int64)')\ndef size(count):\n    return len(numpy.zeros(count))\n"
        "print(size(3), len(size.stats.cache_hits))\n"
    )
    assert [run(), run(NUMBA_DISABLE_JIT="1")] == [(3, 0), (3, 1)]
    next(tmp_path.glob("__pycache__/*.kernel")).write_bytes(b"")
    assert run() == (3, 0)


def test_a_first_run_compiles_only_what_it_needs(tmp_path):
    def solve(cycle):
        edges = "".join(f"e {vertex + 1} {(vertex + 1) % cycle + 1}\n" for vertex in range(cycle))
        (tmp_path / "cycle.col").write_text(f"p edge {cycle} {cycle}\n{edges}")
        code = "import sys, bnp.cli; bnp.cli.main(['solve', 'cycle.col']); print('numba' in sys.modules)"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        lines = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True).split(
            "\n"
        )
        return lines[0], lines[-2]

    assert solve(9) == ("chromatic number 3 (optimal)", "False")
    assert solve(100) == ("chromatic number 2 (optimal)", "True")
    assert list(tmp_path.glob("cache/*/*greedy*")) and not list(tmp_path.glob("cache/*/*tabu*"))
