"""The script that conda.py runs: `fetch.py SPEC PREFIX DOWNLOADS`. Progress goes to stderr, a failure to stdout."""

import asyncio
import os
import sys
from pathlib import Path


async def install(spec: str, prefix: Path, downloads: Path) -> None:
    import rattler

    records = await rattler.solve(
        [os.environ.get("WATTPRINT_CONDA_MIRROR") or "conda-forge"],
        [spec],
        gateway=rattler.Gateway(cache_dir=downloads / "index", show_progress=True),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(records, prefix, cache_dir=downloads / "packages", show_progress=True)


if __name__ == "__main__":
    status = 1
    try:
        asyncio.run(install(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])))
        status = 0
    except (Exception, KeyboardInterrupt) as error:  # rattler's errors have no common base
        print(error, flush=True)
    os._exit(status)  # don't finalise the interpreter under rattler's native threads
