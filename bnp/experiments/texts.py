"""Small text files, as editors save them, and file names made from users' names."""

import codecs
import hashlib
import re
from pathlib import Path

from bnp.errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    """UTF-8, or UTF-16 with its mark, with any line ends."""
    content = read_bytes(path)
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return re.sub(r"\r+\n?", "\n", content.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8") from None


def file_stem(*names: object) -> str:
    """Readable, safe, and different for different names, even where case does not count."""
    readable = "-".join(re.sub(r"[^A-Za-z0-9_.]+", "_", str(name))[:60] for name in names)
    return f"{readable.lstrip('.')}-{hashlib.sha256(ascii(names).encode()).hexdigest()[:8]}"
