apiVersion: 1
providers:
  - name: Wattprint
    folder: Wattprint
    type: file
    options:
      path: $WATTPRINT_DASHBOARDS
