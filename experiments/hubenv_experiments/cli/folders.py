"""Where commands put their files: never over anything, unless asked."""

import itertools
import os
from pathlib import Path


def fresh_folder(name: str) -> Path:
    """`runs/NAME`, or `runs/NAME-2` and so on if that is taken. It is not yet made."""
    folders = (Path("runs", name if i == 1 else f"{name}-{i}") for i in itertools.count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def refuse_used_folder(out: Path) -> None:
    """Stop before any work is done if `--out` already holds something."""
    from hubenv import HubError

    try:
        used = out.is_dir() and any(out.iterdir())
    except OSError as error:
        raise HubError(f"cannot use --out {out}: {error.strerror}. Choose another.") from None
    if used:
        raise HubError(
            f"--out {out} is not empty. Choose a new folder, or add --force to replace this "
            "command's files in it; its other files are kept."
        )
