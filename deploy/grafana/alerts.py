"""The alert rules. Each query gives a number for each thing that it watches, named by its other columns."""

from typing import NamedTuple

from deploy.grafana.builders import FIRST_SITE, SqlQuery


class Alert(NamedTuple):
    uid: str
    title: str
    sql: str
    above: float
    lasting: str
    summary: str


ALERTS = (
    Alert(
        "left-on",
        "Left on out of shift",
        """
        SELECT machine,
            CASE WHEN out_of_shift AND mode IS DISTINCT FROM 'productive' THEN coalesce(machines.power_kw, 0) ELSE 0 END
                AS value
        FROM reports.machines_now AS machines, reports.site_now
        """,
        above=0.5,
        lasting="30m",
        summary="This machine draws over 0.5 kW outside every shift, and is not known to be producing. Switch it off.",
    ),
    Alert(
        "silent-meter",
        "Silent meter",
        "SELECT meter, count(*) FILTER (WHERE rule = 'silent') AS value FROM reports.meter_health GROUP BY meter",
        above=0,
        lasting="10m",
        summary="This meter sends nothing, so energy is missing. `wattprint health` says what to check.",
    ),
    Alert(
        "ingest-lag",
        "Ingest lag",
        "SELECT lag_s AS value FROM reports.backlog",
        above=120,
        lasting="5m",
        summary="Readings have waited over two minutes to reach the figures. Look at Service health.",
    ),
    Alert(
        "role-down",
        "Role down",
        """
        SELECT role, (count(name) FILTER (WHERE problem IS NULL) = 0)::integer AS value
        FROM unnest(ARRAY['ingester', 'calculator', 'refresher']) AS role
        LEFT JOIN reports.workers USING (role) GROUP BY role
        """,
        above=0,
        lasting="5m",
        summary="No process is doing this job. Service health names the problem, and the log has more.",
    ),
)


def provisioning() -> dict[str, object]:
    """In the form of Grafana's files, which the SDK's builders, made for its HTTP API, don't have."""
    group = {"orgId": 1, "name": "Wattprint", "folder": "Wattprint", "interval": "1m", "rules": [*map(_rule, ALERTS)]}
    return {"apiVersion": 1, "groups": [group]}


def _rule(alert: Alert) -> dict[str, object]:
    condition = {"evaluator": {"type": "gt", "params": [alert.above]}}
    threshold = {"refId": "B", "type": "threshold", "expression": "A", "conditions": [condition]}
    span = {"relativeTimeRange": {"from": 600, "to": 0}}
    return {
        "uid": f"wattprint-{alert.uid}",
        "title": alert.title,
        "condition": "B",
        "data": [
            {
                "refId": "A",
                "datasourceUid": FIRST_SITE.uid,
                "model": SqlQuery(alert.sql, datasource=FIRST_SITE),
                **span,
            },
            {"refId": "B", "datasourceUid": "__expr__", "model": threshold, **span},
        ],
        "for": alert.lasting,
        "noDataState": "OK",  # a plant may have no machines, and a stopped calculator has a rule of its own
        "execErrState": "Error",
        "annotations": {"summary": alert.summary},
    }
