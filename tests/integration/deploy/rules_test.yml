# For `promtool test rules`: each alert is quiet while all is well, and fires when it should.
rule_files: [../../../deploy/prometheus/rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="wattprint-api"}', values: 1x19 0x60}
      - {series: wattprint_database_up, values: 1x19 0x60}
      - {series: 'wattprint_workers{role="ingester"}', values: 1x19 0x60}
      - {series: 'wattprint_workers{role="calculator"}', values: 1x80}
      - {series: wattprint_calculator_lag_seconds, values: 1x9 600 1x8 130+60x60}
      - {series: wattprint_calculator_failed_buckets, values: 0x19 1x60}
      - {series: 'wattprint_rejected_total{reason="bad_value"}', values: 0 1x18 2+1x60}
      - {series: wattprint_broker_loss_timestamp_seconds, values: 0x19 1200x60}
      - {series: 'wattprint_system_problem{check="backup"}', values: 0x19 1x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 19m, exp_samples: []}
      - expr: count by (alertname, role, reason) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="WattprintBrokerLoss"}', value: 1}
          - {labels: '{alertname="WattprintSystemProblem"}', value: 1}
          - {labels: '{alertname="WattprintDown"}', value: 1}
          - {labels: '{alertname="WattprintDatabaseDown"}', value: 1}
          - {labels: '{alertname="WattprintRoleDown", role="ingester"}', value: 1}
          - {labels: '{alertname="WattprintCalculatorBehind"}', value: 1}
          - {labels: '{alertname="WattprintCalculationFailed"}', value: 1}
          - {labels: '{alertname="WattprintRejecting", reason="bad_value"}', value: 1}
