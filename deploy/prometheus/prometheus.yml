global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tachostream
    # Compose's DNS lists every replica of a service.
    dns_sd_configs:
      - {names: [detect, forecast, web], type: A, port: 8080}
    relabel_configs:
      - {source_labels: [__meta_dns_name], target_label: role}
