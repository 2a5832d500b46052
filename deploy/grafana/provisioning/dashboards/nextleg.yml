apiVersion: 1
providers:
  - name: nextleg
    folder: nextleg
    type: file
    options:
      path: /etc/grafana/dashboards
