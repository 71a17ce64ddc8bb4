"""How two texts of the plant differ."""

from difflib import unified_diff
from itertools import islice

from calc.plant.edits import differences
from ingest.config.yaml_file import read_yaml
from service.features.plant.schemas import PlantComparison, PlantDifference
from service.features.plant.store import Digests

MAX_DIFFERENCES = 200


def compare(old_text: str, old_files: Digests, new_text: str, new_files: Digests) -> PlantComparison:
    old, new = (read_yaml(text.encode(), "the plant").data or {} for text in (old_text, new_text))
    found = islice(differences(old, new), MAX_DIFFERENCES)
    return PlantComparison(
        changes=[PlantDifference(path=list(path), before=before, after=after) for path, before, after in found],
        changed_files=[name for name, digest in new_files.items() if old_files.get(name, digest) != digest],
        diff=line_diff(old_text, new_text),
    )


def line_diff(old: str, new: str) -> str:
    return "\n".join(islice(unified_diff(old.splitlines(), new.splitlines(), n=2, lineterm=""), 2, None))
