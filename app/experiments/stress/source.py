"""Tells one copy of foredose from another. It imports nothing heavy, so a worker answers fast."""

import hashlib
import importlib.util
from functools import cache
from pathlib import Path

# In a checkout these are separate folders; in a wheel the first holds the others.
PACKAGES = ("foredose", *(f"foredose.{p}" for p in ("policy", "optimizer", "sim", "scenarios")))


@cache
def source_digest() -> str:
    """A SHA-256 of all of foredose's code, the same wherever and however it is installed."""
    code = {}
    for package in PACKAGES:
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for file in folder.rglob("*.py"):
            module = ".".join([package, *file.relative_to(folder).parts])
            code[module] = file.read_text(encoding="utf-8")
    return hashlib.sha256(ascii(sorted(code.items())).encode()).hexdigest()
