"""Takes a table's bytes out of a compressed file or a zip archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from foredose.scenarios import limits
from foredose.scenarios.notes import InputError, listing, nearest

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".arrow", ".feather")
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
ZIP_MARK = b"PK\x03\x04"


def unpack(data: bytes, file: str, member: str | None) -> bytes:
    """The content of `file` if it is gzip, bzip2, xz or zip, and otherwise `data` as it is.

    `member` names the file to take from a zip archive that holds several. Raises InputError.
    """
    packed = io.BytesIO(data)
    try:
        if data.startswith(ZIP_MARK):
            with zipfile.ZipFile(packed) as archive:
                if "[Content_Types].xml" not in archive.namelist():  # which every workbook has
                    with archive.open(_member(archive, file, member)) as stream:
                        return _within_limit(stream, file)
        if member is not None:
            raise InputError(f"{file}: this is not a zip archive, so `member` cannot be set.")
        if data.startswith(b"\x1f\x8b"):
            return _within_limit(gzip.GzipFile(fileobj=packed), file)
        if re.match(rb"BZh\d1AY&SY", data):
            return _within_limit(bz2.BZ2File(packed), file)
        if data.startswith(b"\xfd7zXZ\x00"):
            return _within_limit(lzma.LZMAFile(packed), file)
    except (
        OSError,
        EOFError,
        RuntimeError,  # a password, or a method that zipfile lacks
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        raise InputError(f"{file}: cannot be unpacked ({error}). Get a new copy.") from None
    return data


def check_size(size: int, file: str) -> None:
    """Raise InputError if `size` bytes are more than a file may have."""
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{file}: its content is past the limit of {limits.FILE_BYTES // 2**20} MB. "
            "Keep only the columns and dates that the scenario needs."
        )


def _within_limit(stream: IO[bytes] | io.BufferedIOBase, file: str) -> bytes:
    content = stream.read(limits.FILE_BYTES + 1)
    check_size(len(content), file)
    return content


def _member(archive: zipfile.ZipFile, file: str, wanted: str | None) -> zipfile.ZipInfo:
    """The file to read: the one `wanted`, by its path or its name, or else the only table."""
    members = {
        path: info
        for info in archive.infolist()
        if not info.filename.endswith(("/", "\\"))
        and not (path := _plain_path(info.filename)).name.startswith((".", "~$"))
    }
    if wanted is None:
        found = [path for path in members if path.suffix.lower() in TABLE_SUFFIXES] or [*members]
    elif _plain_path(wanted) in members:
        found = [_plain_path(wanted)]
    else:
        found = [path for path in members if path.name == wanted]
    if len(found) == 1:
        return members[found[0]]
    if found:
        raise InputError(f"{file}: it holds {listing(found)}. Set this table's `member` to one.")
    if not members:
        raise InputError(f"{file}: the archive is empty.")
    raise InputError(f"{file}: it holds no '{wanted}'. {nearest(str(wanted), map(str, members))}")


def _plain_path(name: str) -> PurePosixPath:
    """A member's path without the `./`, leading `/` or backslashes that some programs write."""
    return PurePosixPath(name.replace("\\", "/").lstrip("/"))
