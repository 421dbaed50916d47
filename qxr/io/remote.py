"""A URL that fsspec reaches, with the few methods of a Path that readers and writers use."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partialmethod
from typing import Any

from qxr.errors import InputError

_VERSION = ("ETag", "etag", "generation", "LastModified", "mtime", "created")
"""What the various stores call the things that change when an object is replaced."""


@dataclass(frozen=True)
class Remote:
    """An object, or the objects under a prefix."""

    url: str
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)  # these may be secret

    def __str__(self) -> str:
        return self.url.partition("?")[0]  # and so may a query

    def __truediv__(self, name: str) -> "Remote":
        return replace(self, url=f"{self.url}/{name}")

    @property
    def name(self) -> str:
        return str(self).rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return "".join(re.findall(r"\.[^.]*$", self.name))

    @property
    def parent(self) -> "Remote":
        return replace(self, url=self.url.rpartition("/")[0])

    def reached(self) -> tuple[Any, str]:
        """The file system, which has forgotten what it had listed, and the path in it."""
        from fsspec.core import url_to_fs

        try:
            system, path = url_to_fs(self.url, **self.options)
        except ImportError as error:
            raise InputError(
                f"{self} needs another package: {error}. For S3, install qxr with its cloud extra."
            ) from error
        except (ValueError, TypeError) as error:
            raise InputError(f"{self} cannot be reached: {error}") from error
        system.invalidate_cache()
        return system, path

    def _ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Call a method of the file system on this path."""
        system, path = self.reached()
        return getattr(system, method)(path, *arguments, **options)

    exists = partialmethod(_ask, "exists")
    is_file = partialmethod(_ask, "isfile")
    read_bytes = partialmethod(_ask, "cat_file")

    def open(self, mode: str) -> Any:
        # Readers ask for just the bytes that they need, so reading ahead would waste the rest.
        return self._ask("open", mode, **({"cache_type": "none"} if "r" in mode else {}))

    def write_bytes(self, content: bytes, *, exclusive: bool = False) -> None:
        """Store the object whole. If ``exclusive``, one that exists is a FileExistsError."""
        self._ask("pipe_file", content, **({"mode": "create"} if exclusive else {}))

    def iterdir(self) -> Iterator["Remote"]:
        for found in self._ask("ls", detail=False):
            yield self / found.rstrip("/").rpartition("/")[2]

    def stamp(self) -> tuple[int, Any]:
        """The object's size, and what tells it from another of that size."""
        return _stamp(self._ask("info"))

    def stamps(self) -> dict[str, tuple[int, Any]]:
        """Those of all the objects under this prefix, by their names below it."""
        system, path = self.reached()
        found = system.find(path, detail=True)
        return {name.removeprefix(path).lstrip("/"): _stamp(info) for name, info in found.items()}

    def remove(self) -> None:
        """Delete the object, or all under the prefix, if there are any."""
        system, path = self.reached()
        if system.exists(path):
            system.rm(path, recursive=True)

    def copy_to(self, target: "Remote", names: list[str]) -> None:
        """Copy these objects from under this prefix, without their leaving the store."""
        (system, source), (_, goal) = self.reached(), target.reached()
        system.copy([f"{source}/{name}" for name in names], [f"{goal}/{name}" for name in names])


def _stamp(info: Mapping[str, Any]) -> tuple[int, Any]:
    return info["size"], [str(info[key]) for key in _VERSION if key in info]
