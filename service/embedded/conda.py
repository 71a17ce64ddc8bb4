"""Programs and fonts from conda-forge, fetched once into a cache that all of a user's data folders share."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from service.embedded.errors import ServerError, explain_os_errors
from service.embedded.folder import PidLock

COMPLETE = ".complete"


def cache_folder() -> Path:
    if chosen := os.environ.get("WATTPRINT_CACHE"):
        return Path(chosen).expanduser().absolute()
    if os.geteuid() == 0:  # root's home is closed to the users that its servers run as
        return Path("/Library/Caches/wattprint" if sys.platform == "darwin" else "/var/cache/wattprint")
    usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).absolute() / "wattprint"


def conda_package(package_spec: str) -> Path:
    """The folder of a package such as "prometheus" or "postgresql 17.*". Only the first call fetches."""
    cache = cache_folder()
    readable = re.sub(r"\W+", "-", package_spec).strip("-")
    prefix = cache / f"{readable}-{hashlib.sha256(package_spec.encode()).hexdigest()[:8]}"
    with explain_os_errors(cache, "name another with WATTPRINT_CACHE"):
        if not (prefix / COMPLETE).exists():
            _fetch(package_spec, prefix)
    return prefix


def conda_program(package_spec: str, program: str) -> Path:
    prefix = conda_package(package_spec)
    for folder in ("bin", "sbin"):
        if os.access(path := prefix / folder / program, os.F_OK):
            return path
    raise ServerError(f"conda-forge's {package_spec} has no program '{program}'; if it should, delete {prefix}")


def _fetch(spec: str, prefix: Path) -> None:
    """Packages have their prefix written into them and can't be moved into place, so a marker file shows completion."""
    cache = prefix.parent
    if not cache.exists():
        cache.mkdir(parents=True, exist_ok=True)
        cache.chmod(0o755)
    with PidLock(cache / "fetch.lock") as lock:
        if not lock.acquire():
            print(f"Waiting for another download into {cache}", file=sys.stderr)
            fcntl.flock(lock.fd, fcntl.LOCK_EX)
        if (prefix / COMPLETE).exists():
            return
        shutil.rmtree(prefix, ignore_errors=True)
        print(f"Fetching {spec} from conda-forge into {cache} (only this once)", file=sys.stderr, flush=True)
        # In a process of its own, the installer's threads, event loop and memory end with it. It inherits the lock,
        # in case it outlives us.
        result = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("fetch.py"), spec, prefix, cache / "downloads"],
            stdout=subprocess.PIPE,
            text=True,
            pass_fds=[lock.fd],
            umask=0o022,
        )
        if result.returncode != 0:
            reason = " ".join(result.stdout.split())[:200] or f"exit code {result.returncode}"
            raise ServerError(
                f"can't fetch {spec} from conda-forge ({reason}); "
                "check the internet connection and HTTPS_PROXY, or install it with the system's package manager"
            )
        os.sync()  # or a power cut could keep the marker and lose the files
        (prefix / COMPLETE).touch()
