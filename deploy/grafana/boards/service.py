from deploy.grafana.builders import COUNT, SECONDS, board, label_variable, prometheus_series, stat, table


def rate(name, by=""):
    return f'sum by ({by}) (rate(wattprint_{name}{{instance=~"$instance"}}[$__rate_interval]))'


def quantiles(histogram):
    buckets = rate(f"{histogram}_duration_seconds_bucket", "le")
    return {"median": f"histogram_quantile(0.5, {buckets})", "99 %": f"histogram_quantile(0.99, {buckets})"}


def working(role):
    sql = f"SELECT count(*) FROM reports.workers WHERE role = '{role}' AND problem IS NULL"
    return stat(f"Working {role}s", sql, COUNT, limit=("below", 1))


BOARD = board(
    "service",
    "Service health",
    "Whether Wattprint keeps up. The graphs need Prometheus.",
    [
        working("ingester"),
        working("calculator"),
        stat(
            "Lag",
            "SELECT lag_s FROM reports.backlog",
            SECONDS,
            "The age of the oldest stored change that the ledger still lacks.",
            limit=("above", 60),
        ),
        stat("Days to post", "SELECT days_to_post FROM reports.backlog", COUNT, "After an import or a changed plant."),
        stat(
            "Days to refresh",
            "SELECT days_to_refresh FROM reports.backlog",
            COUNT,
            "Their figures by day and by shift are older than their ledger.",
        ),
        stat(
            "Age of the present",
            "SELECT extract(epoch FROM now() - time)::float8 FROM reports.site_now",
            SECONDS,
            "Of the figures that dashboards show as `now`.",
            limit=("above", 60),
        ),
        prometheus_series("Messages received", {"{{via}}": rate("messages_received_total", "via")}, "cps"),
        prometheus_series(
            "Values", {"stored": rate("values_stored_total"), "duplicate": rate("values_duplicate_total")}, "cps"
        ),
        prometheus_series("Rejected", {"{{reason}}": rate("rejected_total", "reason")}, "cps"),
        prometheus_series("Time to store a batch", quantiles("commit"), SECONDS),
        prometheus_series("Calculator lag", {"lag": "max(wattprint_calculator_lag_seconds)"}, SECONDS),
        prometheus_series("Time of a calculator pass", quantiles("calculator_pass"), SECONDS),
        prometheus_series("Requests", {"{{code}}": rate("http_requests_total", "code")}, "reqps"),
        prometheus_series("Time to answer", quantiles("http_request"), SECONDS),
        prometheus_series(
            "Memory",
            {"{{instance}}": 'process_resident_memory_bytes{job=~"wattprint.*", instance=~"$instance"}'},
            "bytes",
        ),
        prometheus_series(
            "Problems of the installation", {"{{check}}": "max by (check) (wattprint_system_problem)"}, COUNT
        ),
        prometheus_series("Free disk space", {"{{holds}}": "min by (holds) (wattprint_disk_free_bytes)"}, "bytes"),
        prometheus_series(
            "Age of the last verified backup",
            {"age": "time() - max(wattprint_backup_timestamp_seconds > 0)"},
            SECONDS,
            "It has no line while there is no backup.",
        ),
        table(
            "Roles",
            'SELECT role AS "Role", name AS "Name", problem AS "Problem" FROM reports.workers ORDER BY problem, 1, 2',
            {},
            width=24,
        ),
    ],
    [label_variable("instance", "Process", "wattprint_database_up")],
    since="now-6h",
)
