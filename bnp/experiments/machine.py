"""What a row says of the machine that ran it."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

import bnp

LIBRARIES = ("numba", "numpy", "pyscipopt", "python-flint", "python-sat")


@cache
def hardware() -> str:
    model = platform.machine()
    with suppress(OSError):
        model = next(iter(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())), model)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{model}, {cores} cores, {psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}"


@cache
def software() -> str:
    versions = [f"bnp {bnp.__version__}", f"Python {platform.python_version()}"]
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    return ", ".join(versions)
