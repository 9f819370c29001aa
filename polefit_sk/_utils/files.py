"""Atomic writes. Nothing here imports NumPy, so that ``--help`` is quick."""

import os
import shutil
import uuid
from pathlib import Path

TIDY3D_SUFFIXES = (".json", ".yaml", ".hdf5", ".h5", ".hdf5.gz")
PARTIAL_PATTERN = ".polefit-*.partial"


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target and then rename, so that a reader never sees half a file."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise FileExistsError(f"Cannot write {path}: it is not a regular file. Name a file.")
    partial = target.with_name(PARTIAL_PATTERN.replace("*", uuid.uuid4().hex))
    try:
        with partial.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:  # it would name the partial file, or none
        raise type(error)(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)
