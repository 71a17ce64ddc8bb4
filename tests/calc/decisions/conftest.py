from pathlib import Path

import pytest

from ingest.sheets import files_in
from service.studies.load import Answers, load_study

EXAMPLES = Path(__file__).parents[3] / "examples" / "studies"


@pytest.fixture(scope="session")
def run():
    """Runs a study's text beside the examples, after replacing each `old` by its `new`."""

    def run(text, *edits, answers=None, progress=None):
        text = (EXAMPLES / text).read_text() if text.endswith(".yaml") else text
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        return load_study(text.encode(), "study.yaml", files_in(EXAMPLES)).run(answers or Answers(), progress)

    return run
