# About the service. The alerts about the plant are Grafana's.
groups:
  - name: wattprint
    rules:
      - alert: WattprintDown
        expr: up{job=~"wattprint.*"} == 0 or absent(up{job=~"wattprint.*"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: A Wattprint process does not answer.}

      - alert: WattprintDatabaseDown
        expr: min(wattprint_database_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: The database does not answer. Readings wait in the broker.}

      # A stopped container leaves the name service, and so is no longer a target that could be down.
      - alert: WattprintRoleDown
        expr: max by (role) (wattprint_workers) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No {{ $labels.role }} is working."}

      - alert: WattprintCalculatorBehind
        expr: max(wattprint_calculator_lag_seconds) > 120
        for: 5m
        labels: {severity: warning}
        annotations: {summary: Readings have waited over two minutes to reach the figures.}

      - alert: WattprintCalculationFailed
        expr: max(wattprint_calculator_failed_buckets) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: Some quarter-hours cannot be calculated. The calculator's log has the cause.}

      - alert: WattprintSystemProblem
        expr: max by (check) (wattprint_system_problem) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The check {{ $labels.check }} has found a problem. Run wattprint doctor."}

      - alert: WattprintRejecting
        expr: sum by (reason) (rate(wattprint_rejected_total[10m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Messages keep being rejected as {{ $labels.reason }}. See wattprint rejects."}

      - alert: WattprintBrokerLoss
        expr: max(wattprint_broker_loss_timestamp_seconds) > 0 and on () time() - max(wattprint_broker_loss_timestamp_seconds) < 86400
        labels: {severity: warning}
        annotations: {summary: The broker may have lost messages in the last day. /v1/status gives the period.}
