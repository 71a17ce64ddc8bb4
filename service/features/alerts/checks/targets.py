"""Targets that the forecast misses."""

from calc.core.errors import first_names
from service.features.alerts.verdict import Case, Condition, Verdict, no_verdict
from service.features.targets.service import list_targets


async def check(case: Case) -> Verdict:
    targets = await list_targets(case.store, current=True, wait_s=0)
    if targets["warnings"]:
        return no_verdict(case, targets["warnings"][0])
    verdict, unjudged = Verdict(note=None if targets["rows"] else "There is no target for this year."), []
    for row in targets["rows"]:
        if row["status"] in ("at risk", "missed"):
            title = f"The target {row['name']} is {row['status']}"
            verdict.found[str(row["id"])] = Condition(title, row["summary"], [row["name"]])
        elif row["status"] == "unknown":
            verdict.unknown.add(str(row["id"]))
            unjudged.append(row["name"])
    verdict.gone = set(case.ongoing) - {str(row["id"]) for row in targets["rows"]}
    if unjudged:
        verdict.note = f"No forecast yet: {first_names(unjudged)}."
    return verdict
