"""MovieLens releases: their download, and the titles that come with them."""

import os
import zipfile
from pathlib import Path

import platformdirs

from seqsel.base.bundled import PathLike
from seqsel.base.errors import InputError, RunError, unknown
from seqsel.base.notes import note
from seqsel.files.atomic import make_folder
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


def fetch(dataset: str) -> Path:
    """The release's zip in the user's cache, downloaded and checked if it is not there yet."""
    import pooch
    import requests

    if dataset not in SHA256:
        raise unknown("MovieLens release to download", dataset, SHA256)
    mirror = os.environ.get("SEQSEL_MOVIELENS_URL") or OFFICIAL_FOLDER
    address = mirror if mirror.endswith(".zip") else f"{mirror.rstrip('/')}/{dataset}.zip"
    folder = _cache_folder(dataset)
    archive, checksum = folder / f"{dataset}.zip", SHA256[dataset]
    if archive.is_file() and (pooch.file_hash(str(archive)) == checksum if checksum else _is_sound(archive)):
        return archive

    def download(url: str, draft: str, _: object) -> None:
        pooch.HTTPDownloader(timeout=20)(url, draft, None)
        if not checksum and not _is_sound(Path(draft)):
            raise ValueError

    note(f"downloading {address}; GroupLens allows research use, and no redistribution")
    pooch.get_logger().setLevel("ERROR")
    try:
        make_folder(folder)
        archive.unlink(missing_ok=True)
        return Path(
            pooch.retrieve(address, checksum and f"sha256:{checksum}", archive.name, folder, downloader=download)
        )
    except requests.exceptions.SSLError:
        cause = "its certificate could not be verified"
    except requests.HTTPError as error:
        cause = f"the server answered {error.response.status_code}"
    except requests.RequestException:
        cause = "no connection, or it was cut"
    except (OSError, ValueError) as error:
        is_cache = isinstance(error, OSError) or not os.access(folder, os.W_OK)
        cause = f"{folder} cannot be written; set SEQSEL_DATA_DIR" if is_cache else "it failed its checksum"
    raise RunError(f"could not download {address} ({cause}); get the file another way and pass it with --data")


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
            return log if any(name.rpartition("/")[2] in TITLE_FILES for name in archive.namelist()) else None
    return None


def _is_sound(archive: Path) -> bool:
    try:
        with zipfile.ZipFile(archive) as contents:
            return contents.testzip() is None
    except (OSError, ValueError, *ARCHIVE_ERRORS):
        return False
