"""Files that stay with their authors: fetched once, and checked at every use."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from hubenv.base.errors import HubError

VARIABLE = "HUBENV_DATA"
TIMEOUT_SECONDS = 30.0
"""For a server that falls silent."""


@dataclass(frozen=True)
class Remote:
    """A file at a fixed commit of its authors' repository."""

    url: str
    sha256: str

    @property
    def name(self) -> str:
        """The file's name, there and here."""
        return self.url.rpartition("/")[2]


def fetch(dataset: str, remote: Remote) -> Path:
    """The file under `HUBENV_DATA` if that is set, and else in the cache, downloaded if need be."""
    if folder := os.environ.get(VARIABLE):
        return _local(Path(os.path.expanduser(folder), dataset, remote.name), remote)  # noqa: PTH111
    return _downloaded(user_cache_path("hubenv") / "data" / dataset, remote)


def _local(path: Path, remote: Remote) -> Path:
    import pooch  # Slow to import.

    fix = f"Save {remote.url} there, or unset {VARIABLE} to have it downloaded."
    try:
        if pooch.file_hash(str(path)) != remote.sha256:
            raise HubError(f"{path} is not its authors' file: the checksum differs. {fix}")
    except OSError as error:
        raise HubError(f"{path} cannot be read: {error.strerror}. {fix}") from None
    return path


def _downloaded(folder: Path, remote: Remote) -> Path:
    """Pooch writes a temporary file, and gives it its name only once the checksum is right."""
    import pooch
    import requests

    watched = sys.stderr is not None and sys.stderr.isatty()
    get = pooch.HTTPDownloader(progressbar=watched, timeout=TIMEOUT_SECONDS)
    try:
        return Path(pooch.retrieve(remote.url, remote.sha256, remote.name, folder, downloader=get))
    except requests.HTTPError as error:
        cause = f"the server answered {getattr(error.response, 'status_code', error)}"
    except requests.exceptions.ChunkedEncodingError:
        cause = "the connection was cut"
    except requests.exceptions.SSLError:
        cause = "no secure connection could be made"
    except requests.RequestException:
        cause = "the server cannot be reached, or stopped answering"
    except OSError as error:
        cause = f"{folder} cannot be written to ({error.strerror or 'Permission denied'})"
    except ValueError:
        cause = "what arrived has the wrong checksum"
    raise HubError(
        f"cannot download {remote.name} from {remote.url}: {cause}. Try again, or save it as "
        f"FOLDER/{folder.name}/{remote.name} and set {VARIABLE} to FOLDER."
    )
