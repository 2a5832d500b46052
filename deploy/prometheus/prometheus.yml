global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: nextleg
    # A service's name resolves to each of its containers, however many there are.
    dns_sd_configs:
      - names: [ingestor, estimator, planner, dispatcher]
        type: A
        port: 8000
        refresh_interval: 15s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
