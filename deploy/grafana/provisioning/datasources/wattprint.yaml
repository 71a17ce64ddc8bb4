# Grafana fills in the variables from its own environment. Dashboards and alert rules refer to the two uids.
apiVersion: 1
datasources:
  - name: Wattprint
    uid: wattprint
    type: grafana-postgresql-datasource
    url: $WATTPRINT_VIEWS_HOST
    user: grafana
    jsonData:
      database: wattprint
      sslmode: disable
      postgresVersion: 1500
      maxOpenConns: 10
    secureJsonData:
      password: $WATTPRINT_VIEWS_PASSWORD
  - name: Wattprint's Prometheus
    uid: wattprint-prometheus
    type: prometheus
    access: proxy
    url: $WATTPRINT_PROMETHEUS_URL
    jsonData:
      timeInterval: 15s
