"""Other people's public files, downloaded on first use. ``public_data.tsv`` lists them."""

import csv
import difflib
import hashlib
import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from qxr.errors import InputError
from qxr.schema.calls import public

_SERVER = "https://raw.githubusercontent.com"

_CHUNK_BYTES = 2**16
"""pooch flushes the file after each chunk, and its default chunk is only 1 kB."""


class Source(NamedTuple):
    """Where a file is on GitHub. The commit is fixed, so the content is too."""

    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{_SERVER}/{self.repository}/{self.commit}/{quote(self.path)}"

    def matches(self, path: Path) -> bool:
        """Whether the file at ``path`` has the published content."""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


@cache
def sources() -> dict[str, Source]:
    """Every file that can be fetched, by name."""
    table = files("qxr.io").joinpath("public_data.tsv").read_text(encoding="utf-8")
    rows = csv.DictReader(table.splitlines(), delimiter="\t")
    return {row["file"]: Source(*(row[field] for field in Source._fields)) for row in rows}


@public
def fetch_data(name: str) -> Path:
    """The path of a public file of field data, which is downloaded once and checked by SHA-256.

    The folder in the environment variable ``QXR_TEST_DATA`` is looked in first, and is never
    written to. Otherwise the file comes from GitHub into ``pooch.os_cache("qxr")``, which is
    ``~/.cache/qxr`` on Linux. ``QXR_OFFLINE=1`` forbids downloads.

    The files belong to others. The manual's page on public data gives their credits and licences.

    Parameters
    ----------
    name
        A name from that page, with its folder, such as ``"seismic/penobscot_xl1155.sgy"``.

    Returns
    -------
    The file's absolute path.

    Raises
    ------
    InputError
        If the name is unknown, or the copy in ``QXR_TEST_DATA`` is not the published file.
    OSError
        If the download is forbidden, fails or has the wrong checksum. No file is left.

    Examples
    --------
    >>> import qxr
    >>> path = qxr.fetch_data("seismic/penobscot_xl1155.sgy")  # doctest: +SKIP
    >>> qxr.open_dataset(path).sizes["inline"]  # doctest: +SKIP
    601
    """
    source = _source(name)
    folder = os.environ.get("QXR_TEST_DATA")
    if folder and (local := Path(folder, name).expanduser().resolve()).is_file():
        if not source.matches(local):
            raise InputError(
                f"{local}, in QXR_TEST_DATA, is not the published file: its SHA-256 checksum "
                f"differs. Replace it with {source.url}, or move it away to have that downloaded."
            )
        return local

    import pooch

    cached = Path(pooch.os_cache("qxr")).resolve() / name
    if not (cached.is_file() and source.matches(cached)):
        _download(name, source, cached)
    return cached


def _source(name: object) -> Source:
    """The table's row for a name. Only the table's names ever become paths or addresses."""
    if not isinstance(name, str):
        raise InputError(f"name must be text, such as 'wells/L-30.las', not {type(name).__name__}.")
    if name in sources():
        return sources()[name]
    if near := _near_names(name):
        advice = f"Did you mean {' or '.join(map(repr, near))}?"
    else:
        advice = "Names are like 'wells/L-30.las'; docs/data.md lists them."
    raise InputError(f"There is no public file named {name!r}. {advice}")


def _near_names(name: str) -> list[str]:
    """A few names that contain this one, or else that are spelt much like it."""
    known = {known.lower(): known for known in sources()}
    typed = name.lower()
    near = [candidate for candidate in known if typed and typed in candidate]
    return [known[candidate] for candidate in near[:5] or difflib.get_close_matches(typed, known)]


def _download(name: str, source: Source, target: Path) -> None:
    """pooch writes a temporary file, and gives it the final name only if its checksum is right."""
    import pooch

    by_hand = f"save {source.url} as {name} in a folder, and set QXR_TEST_DATA to that folder"
    if os.environ.get("QXR_OFFLINE", "") not in ("", "0"):
        raise OSError(
            f"{name} is not on this machine, and QXR_OFFLINE forbids downloading it. "
            f"Unset that variable, or {by_hand}."
        )
    try:
        target.unlink(missing_ok=True)  # a damaged copy, which pooch keeps if the download fails
        pooch.retrieve(
            source.url,
            f"sha256:{source.sha256}",
            fname=target.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(chunk_size=_CHUNK_BYTES),
        )
    except OSError as error:
        # The errors of requests are OSErrors too, but carry no error number of the system's.
        if error.errno or isinstance(error, PermissionError):
            cause = f"{name} could not be written to {target.parent}"
            cure = "Make that folder writable, with room for the file"
        else:
            cause = f"{name} could not be downloaded"
            cure = "Check the connection and any proxy, and try again"
        raise OSError(f"{cause}: {error}. {cure}; or {by_hand}.") from error
    except ValueError as error:  # how pooch reports a wrong checksum
        raise OSError(
            f"The download of {name} had the wrong SHA-256 checksum, and was deleted. It was cut "
            f"short, or a proxy or a login page answered instead. Try again; or {by_hand}."
        ) from error
