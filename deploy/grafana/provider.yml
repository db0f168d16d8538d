apiVersion: 1
providers:
  - name: Tachostream
    type: file
    options: {path: /etc/grafana/dashboards}
