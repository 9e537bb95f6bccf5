# prometheus --config.file=deploy/prometheus.yml
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # alerts.yml knows the gateways by this name.
  - job_name: postern
    static_configs:
      # Each gateway's POSTERN_METRICS_PORT, never a load balancer. One target covers all of its workers.
      - targets: ["127.0.0.1:9464"]

# To be told of alerts, name an Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
