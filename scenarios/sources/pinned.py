"""Campaigns whose public files are kept as they are, with a TOML file here that maps them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from foredose.scenarios.cache import cache_folder
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.cells import read_bytes
from foredose.scenarios.sources.download import BadContent, Client, Progress, Route, cached

HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class PinnedFile:
    """A public file at one commit of its repository, which fixes its bytes."""

    repository: str
    commit: str
    path: str  # within the repository
    sha256: str

    @property
    def name(self) -> str:
        """The file's name, without its folders."""
        return self.path.rpartition("/")[2]

    @property
    def url(self) -> str:
        """Where it is published."""
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.path)}"

    def checked(self, body: bytes) -> bytes:
        """`body`, if it is this file. Raises BadContent if not."""
        # Git on Windows may have changed the line ends of a copy.
        for content in body, body.replace(b"\r\n", b"\n"):
            if hashlib.sha256(content).hexdigest() == self.sha256:
                return content
        raise BadContent(f"it is not the file of commit {self.commit[:7]}: its SHA-256 differs")

    def downloaded(self, cached_copy: Path, progress: Progress | None) -> bytes:
        """The file, from the cache or else the internet. Raises InputError."""
        route = Route(self.url, partial(Client(self.name, progress).get, self.url))
        return cached(cached_copy, [route], self.checked)

    def copied(self, path: Path) -> bytes:
        """The file, from the user's copy at `path`. Raises InputError."""
        if not path.is_file():
            raise InputError(f"{path} is missing. Save {self.url} there.")
        try:
            return self.checked(read_bytes(path))
        except BadContent as fault:
            raise InputError(f"{fault.about(path)}. Replace it with {self.url}.") from None


def campaign_files(
    campaign: str, pinned: Sequence[PinnedFile], folder: Path | None, progress: Progress | None
) -> dict[str, bytes]:
    """The content of a scenario's folder, by file name. Raises InputError.

    Its scenario.toml is the file here that is named after the `campaign`, such as "italy". The
    `pinned` files are taken from `folder`, or with None downloaded into the cache.
    """
    files = {
        file.name: file.downloaded(cache_folder(campaign) / file.name, progress)
        if folder is None
        else file.copied(folder / file.name)
        for file in pinned
    }
    settings = resources.files("foredose.scenarios.sources").joinpath(f"{campaign}.toml")
    return files | {"scenario.toml": settings.read_bytes()}
