"""`python -m deploy.grafana` writes the JSON of the dashboards in `boards/`, and of the alert rules."""

import importlib
import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana import alerts

FOLDER = Path(__file__).parent


def files() -> dict[Path, str]:
    documents = {FOLDER / "provisioning/alerting/wattprint.json": alerts.provisioning()}
    for source in sorted(FOLDER.glob("boards/*.py")):
        board = importlib.import_module(f"deploy.grafana.boards.{source.stem}").BOARD
        documents[FOLDER / "dashboards" / f"{source.stem}.json"] = board.build()
    return {
        path: json.dumps(document, cls=JSONEncoder, indent=1, ensure_ascii=False) + "\n"
        for path, document in documents.items()
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
