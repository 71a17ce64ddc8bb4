"""The plant file and its side files on disk: what they hold, and writing a version back to them."""

import codecs
import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from calc.core.errors import InputError
from ingest.config.spreadsheets import files_in
from ingest.config.yaml_file import decode_text
from service.features.plant.file import PlantFile, read_plant
from service.features.plant.side_files import is_plain_name
from service.features.plant.store import StoredVersion
from service.plants.store import file_digest

Signatures = dict[Path, object]


@dataclass
class DiskState:
    """One reading of the plant file. If it is faulty, it has an `error` in place of a `plant`."""

    text: str | None = None  # None if the file cannot be read
    files: dict[str, bytes] = field(default_factory=dict)
    signatures: Signatures = field(default_factory=dict)
    plant: PlantFile | None = None
    error: InputError | None = None

    @property
    def digests(self) -> dict[str, str]:
        return {name: file_digest(content) for name, content in self.files.items()}

    def holds(self, version: StoredVersion) -> bool:
        # A version from before side files were stored has none.
        return self.text == version.text and (self.digests == version.files or not version.files)


def read_disk(path: Path) -> DiskState:
    state = DiskState()

    def read(name: str) -> bytes:
        state.signatures[path.parent / name] = signature(path.parent / name)
        content = files_in(path.parent)(name)
        if state.text is None:
            state.text = decode_text(content).replace("\0", "")
        else:
            state.files[name] = content
        return content

    try:
        state.plant = read_plant(path, read)
    except InputError as error:
        state.error = error
    return state


def signature(path: Path) -> object:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def write_back(path: Path, disk: DiskState, text: str, files: dict[str, bytes], *, keep_copy: bool) -> None:
    """Raises InputError if it cannot. A file that the plant on disk does not name is never replaced."""
    changed = {name: content for name, content in files.items() if _content(path.parent, name) != content}
    for name in changed:
        target = path.parent / name
        if not is_plain_name(name) or not target.resolve().is_relative_to(path.parent.resolve()):
            raise InputError(f"{name} is outside the plant file's folder, where nothing is written; change it by hand")
        if name not in disk.files and target.exists():
            raise InputError(f"{target} exists with other content; move it away, or upload yours under another name")
    contents = {path.parent / name: content for name, content in changed.items()}
    if text != disk.text:
        has_mark = (_content(path.parent, path.name) or b"").startswith(codecs.BOM_UTF8)
        contents[path] = text.encode("utf-8-sig" if has_mark else "utf-8")
    try:
        if any(signature(each) != was for each, was in disk.signatures.items()):
            raise InputError(f"{path} was saved just now")
        for target, content in contents.items():  # the plant file last, so that it never names what is not there
            if keep_copy and target.exists():
                shutil.copy2(target, target.with_name(f"{target.name}.replaced"))
            _write(target.resolve(), content)
    except OSError as error:
        fix = "let Wattprint write there, or download the plant file from the page and put it there yourself"
        raise InputError(f"cannot write to {path.parent}: {error.strerror}; {fix}") from None


def _content(folder: Path, name: str) -> bytes | None:
    with suppress(InputError):
        return files_in(folder)(name)
    return None


def _write(path: Path, content: bytes) -> None:
    """By renaming, since after a power cut half a file could be a valid plant."""
    if path.exists():
        path.open("r+b").close()  # a file that is read-only stays as it is, even in a folder that is not
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        like = (path if path.exists() else path.parent).stat()
        Path(name).chmod(like.st_mode & 0o666)
        with suppress(PermissionError):
            os.chown(name, like.st_uid, like.st_gid)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
