"""MovieLens releases: their download, and the titles that come with them."""

import hashlib
import os
import re
import shutil
import zipfile
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import platformdirs

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, RunError, unknown
from seqsel.base.notes import note
from seqsel.files.atomic import draft_of, flush_to_disk, make_folder
from seqsel.files.item_tables import TITLE_FILES, read_titles
from seqsel.files.logs import LOG_FILES
from seqsel.tables.source import ARCHIVE_ERRORS

OFFICIAL_FOLDER = "https://files.grouplens.org/datasets/movielens"
_FALLBACK_FOLDER = "seqsel-data"
SHA256 = {
    "ml-100k": "50d2a982c66986937beb9ffb3aa76efe955bf3d5c6b761f4e3a7cd717c6a3229",
    "ml-1m": "a6898adb50b9ca05aa231689da44c217cb524e7ebd39d264c56e2832f2c54e20",
    "ml-10m": "813c411ccb6122564edfe752e7f80c4dcc5aa25fa94c93622f6877a7ba252862",
    "ml-20m": "96f243c338a8665f6bcc89c53edf6ee39162a846940de6b7c8c48aeada765ff3",
    "ml-25m": "8b21cfb7eb1706b4ec0aac894368d90acf26ebdfb6aced3ebd4ad5bd1eb9c6aa",
    "ml-32m": "e4a68655d7386b8f95f2f2424b2ff975dfdd15ffd59e0d864a14dca43e99d6ee",
    "ml-latest-small": None,  # changes between releases
}


class _NotDelivered(Exception):
    """The fault is the source's or the network's, not the cache's."""


def fetch(dataset: str) -> Path:
    """The release's zip in the user's cache, downloaded and checked if it is not there yet."""
    if dataset not in SHA256:
        raise unknown("MovieLens release to download", dataset, SHA256)
    mirror, mark, query = (os.environ.get("SEQSEL_MOVIELENS_URL") or OFFICIAL_FOLDER).partition("?")
    address = (
        (mirror if mirror.endswith(".zip") else f"{mirror.rstrip('/')}/{dataset}.zip")
        + mark
        + query
    )
    folder = _cache_folder(dataset)
    archive, checksum = folder / f"{dataset}.zip", SHA256[dataset]
    if _is_sound(archive, checksum):
        return archive
    shown = _without_secrets(address)
    note(f"downloading {shown}; GroupLens allows research use, and no redistribution")
    try:
        # Unlike a temporary file, a draft has the usual permissions, so others can read it in a shared folder.
        with draft_of(archive) as draft:
            with draft.open("wb") as stream:
                (_copy if address.lower().startswith("file:") else _download)(address, stream)
                flush_to_disk(stream)
            if not _is_sound(draft, checksum):
                raise _NotDelivered("it failed its checksum")
            draft.replace(archive)
        return archive
    except _NotDelivered as error:
        cause = str(error)
    except (InputError, RunError) as error:
        cause = f"{error}; set SEQSEL_DATA_DIR"
    raise RunError(
        f"could not download {shown} ({cause}); get the file another way and pass it with --data"
    )


def _without_secrets(address: str) -> str:
    """A user name or a query may be a token too. No URL parser, since a malformed address has secrets as well."""
    if address.lower().startswith("file:"):
        return address
    return re.sub(r"^(\w+://)?.*@", r"\1***@", address, flags=re.DOTALL).partition("?")[0]


def _copy(address: str, stream: BinaryIO) -> None:
    from urllib.request import url2pathname

    try:
        parts = urlsplit(address)
        host = "" if parts.netloc in ("", "localhost") else f"//{parts.netloc}"
        source = Path(url2pathname(host + parts.path)).open("rb")
    except (OSError, ValueError) as error:
        raise _NotDelivered(f"it cannot be read: {getattr(error, 'strerror', error)}") from None
    with source:
        shutil.copyfileobj(source, stream)


def _download(address: str, stream: BinaryIO) -> None:
    """The messages of requests hold the address, password and all, so they are not passed on."""
    import pooch
    import requests

    bundle = next(
        (name for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE") if os.environ.get(name)), None
    )
    try:
        pooch.HTTPDownloader(timeout=20)(address, stream, None)
        return
    except requests.exceptions.SSLError:
        cause = "its certificate could not be verified" + (
            f" with the CA bundle in {bundle}" if bundle else ""
        )
    except (requests.exceptions.ProxyError, requests.exceptions.InvalidProxyURL):
        cause = "the proxy could not be used"
    except requests.HTTPError as error:
        cause = f"the server answered {error.response.status_code}"
    except requests.TooManyRedirects:
        cause = "the server redirects without end"
    except requests.Timeout:
        cause = "the server did not answer in time"
    except ValueError:
        cause = "not a valid http, https or file address; check SEQSEL_MOVIELENS_URL"
    except requests.RequestException:
        cause = "no connection, or it was cut"
    except OSError as error:
        if error.errno:  # from the stream; requests raises a bare one for a missing bundle
            raise
        cause = (
            f"the CA bundle that {bundle} names is missing"
            if bundle
            else "no CA bundle; set REQUESTS_CA_BUNDLE"
        )
    raise _NotDelivered(cause)


def _cache_folder(dataset: str) -> Path:
    if chosen := os.environ.get("SEQSEL_DATA_DIR"):
        return Path(chosen)
    usual = Path(platformdirs.user_cache_dir("seqsel"))
    try:
        return usual if os.access(usual / f"{dataset}.zip", os.R_OK) else make_folder(usual)
    except InputError:
        note(f"{usual} cannot be written, so downloads go to {_FALLBACK_FOLDER} here")
        return Path(_FALLBACK_FOLDER)


def titles_beside(log: PathLike) -> dict[str, str]:
    """The titles, if `log` is a MovieLens zip, folder or file. Nobody asked for them, so a fault is only noted."""
    try:
        return read_titles(found) if (found := _titles_file(log)) else {}
    except InputError as error:
        note(f"going on without titles: {error}")
        return {}


def _titles_file(log: PathLike) -> PathLike | None:
    path = Path(log)
    if path.is_dir() or path.name in LOG_FILES:
        folder = path if path.is_dir() else path.parent
        return next((folder / name for name in TITLE_FILES if (folder / name).is_file()), None)
    if path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return (
                log
                if any(name.rpartition("/")[2] in TITLE_FILES for name in archive.namelist())
                else None
            )
    return None


def _is_sound(archive: Path, checksum: str | None) -> bool:
    try:
        if checksum:
            with archive.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest() == checksum
        with zipfile.ZipFile(archive) as contents:
            return contents.testzip() is None
    except (OSError, ValueError, *ARCHIVE_ERRORS):
        return False
