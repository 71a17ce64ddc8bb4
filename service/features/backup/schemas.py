"""The answer of the route that asks for a backup."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import described


class BackupRequested(TypedDict):
    folder: Annotated[str, described("The backup folder. GET /v1/system lists the backup once it is there.")]
