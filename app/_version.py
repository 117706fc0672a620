"""The release's number, apart from the public API so that any module may import it."""

__version__ = "0.2.0"
