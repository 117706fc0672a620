"""Italy's COVID-19 campaign: four public files as they are, and italy.toml, which maps them."""

import hashlib
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path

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
        return f"{HOST}/{self.repository}/{self.commit}/{self.path}"

    def checked(self, body: bytes) -> bytes:
        """`body`, if it is this file. Raises BadContent if not."""
        # Git on Windows may have changed the line ends of a copy.
        for content in body, body.replace(b"\r\n", b"\n"):
            if hashlib.sha256(content).hexdigest() == self.sha256:
                return content
        raise BadContent(f"it is not the file of commit {self.commit[:7]}: its SHA-256 differs")


FILES = (
    PinnedFile(
        "pcm-dpc/COVID-19",
        "e1bd6f3bedd65ab5f96ed5e16eb3784ddeb9677c",
        "dati-regioni/dpc-covid19-ita-regioni.csv",
        "b61c522ad814700dcda601b28e229d08dd412c7fa83546c68e83633b01ff452c",
    ),
    PinnedFile(
        "pcm-dpc/COVID-19",
        "5035c385242bc0f409c0fb4742fbff219fd2acbd",
        "dati-statistici-riferimento/popolazione-istat-regione-range.csv",
        "06ca897a066a91aa78aab277f3313b50dc6dd5b21aa86253b4175d3ee9315076",
    ),
    PinnedFile(
        "italia/covid19-opendata-vaccini",
        "bf139ab3039a7bf9425c898a645e7edf445c70c5",
        "dati/consegne-vaccini-latest.csv",
        "fbedd7579d10c87d648e9b347e61bbf205ec720c1b4a91ba04daa1b31ff9a33b",
    ),
    PinnedFile(
        "italia/covid19-opendata-vaccini",
        "bf139ab3039a7bf9425c898a645e7edf445c70c5",
        "dati/somministrazioni-vaccini-summary-latest.csv",
        "7f4324b881c1f0f4e2e0681be64ea7c6f9db3de1725a83ed9e2e255350922e06",
    ),
)


def italy_files(folder: Path | None = None, progress: Progress | None = None) -> dict[str, bytes]:
    """The content of the scenario's folder, by file name. Raises InputError.

    The public files are taken from `folder`, or with None downloaded into the cache.
    """
    files = {
        file.name: _downloaded(file, progress) if folder is None else _copied(file, folder)
        for file in FILES
    }
    settings = resources.files("foredose.scenarios.sources").joinpath("italy.toml").read_bytes()
    return files | {"scenario.toml": settings}


def _downloaded(file: PinnedFile, progress: Progress | None) -> bytes:
    route = Route(file.url, partial(Client(file.name, progress).get, file.url))
    return cached(cache_folder("italy") / file.name, [route], file.checked)


def _copied(file: PinnedFile, folder: Path) -> bytes:
    path = folder / file.name
    if not path.is_file():
        raise InputError(f"{path} is missing. Save {file.url} there.")
    try:
        return file.checked(read_bytes(path))
    except BadContent as fault:
        raise InputError(f"{fault.about(path)}. Replace it with {file.url}.") from None
