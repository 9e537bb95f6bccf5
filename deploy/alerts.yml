# The alerts that the dashboard shows under Gateway health, for Prometheus and Alertmanager.
groups:
  - name: postern
    rules:
      # A GET to an MCP proxy asks for a stream. It is healthy for that to last for hours, or to be declined with 405.
      - record: postern:mcp_streams
        expr: group by (tyk_api_id) (label_replace(postern_mcp_request_duration_seconds_count, "tyk_api_id", "$1", "api_id", "(.+)"))
        labels:
          http_request_method: GET

      - alert: TykHighErrorRate
        expr: |-
          sum by (tyk_api_id) (
            rate(tyk_api_requests_total{http_response_status_code!~"2..|101|304", otel_metric_overflow=""}[5m])
              unless on (tyk_api_id, http_request_method) postern:mcp_streams
          ) / sum by (tyk_api_id) (
            rate(tyk_api_requests_total[5m]) unless on (tyk_api_id, http_request_method) postern:mcp_streams
          ) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Many requests fail: {{ $labels.tyk_api_id }}"
          description: "The response flags tell refusals from upstream failures."

      - alert: TykHighLatency
        expr: |-
          histogram_quantile(0.95, sum by (tyk_api_id, le) (
            rate(http_server_request_duration_seconds_bucket{http_response_status_code!="101", otel_metric_overflow=""}[5m])
              unless on (tyk_api_id, http_request_method) postern:mcp_streams
          )) > 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Answers are slow: {{ $labels.tyk_api_id }}"
          description: "Compare the time spent in the gateway with the upstream's."

      - alert: TykAuthFailureSurge
        expr: |-
          sum by (tyk_api_id) (rate(http_server_request_duration_seconds_count{tyk_response_flag=~"AMF|AKI"}[5m])) > 0.1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Many callers fail to authenticate: {{ $labels.tyk_api_id }}"
          description: "One address suggests a client with an old key. Many suggest that keys are being guessed."

      - alert: TykQuotaExhaustion
        expr: |-
          sum by (tyk_api_id) (rate(http_server_request_duration_seconds_count{tyk_response_flag=~"QEX"}[5m])) > 0
        for: 1m
        labels:
          severity: info
        annotations:
          summary: "A quota is used up: {{ $labels.tyk_api_id }}"
          description: "Find the key in the request log, and raise or reset its quota."

      - alert: TykRateLimitRejections
        expr: |-
          sum by (tyk_api_id) (rate(http_server_request_duration_seconds_count{tyk_response_flag=~"RLT"}[1m])) > 0
        for: 1m
        labels:
          severity: info
        annotations:
          summary: "Requests are being rate limited: {{ $labels.tyk_api_id }}"
          description: "If traffic is climbing too, a client is retrying without a pause."

      - alert: TykUpstreamErrors
        expr: |-
          sum by (tyk_api_id) (rate(http_server_request_duration_seconds_count{tyk_response_flag=~"URS"}[5m])) > 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "The upstream answers with errors: {{ $labels.tyk_api_id }}"
          description: "The fault is behind the gateway: see the upstream's own log."

      - alert: PosternUpstreamUnreachable
        expr: |-
          sum by (tyk_api_id) (rate(http_server_request_duration_seconds_count{tyk_response_flag=~"UCF|UCT|URR|URT|EPI|CAB|NRS|DNS|NRH|NHU|CBO|TLE|TLI|TLM|TLN|TLC|TLH|TLP|TLA"}[1m])) > 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "The upstream cannot be reached: {{ $labels.tyk_api_id }}"
          description: "The response flag names the cause: the address, the network, TLS or a timeout."

      - alert: TykApisLoadedDrop
        expr: |-
          1 - tyk_gateway_apis_loaded / tyk_gateway_apis_loaded offset 2m > 0.1
        labels:
          severity: critical
        annotations:
          summary: "Fewer APIs are loaded: {{ $labels.instance }}"
          description: "APIs were deleted or switched off, or have failed to load."

      - alert: PosternEventLoopDelay
        expr: |-
          nodejs_eventloop_delay_p99_seconds{job="postern"} > 0.1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "A worker is overloaded: {{ $labels.instance }}, worker {{ $labels.worker }}"
          description: "Requests wait for the processor. Add workers or gateways."

      - alert: PosternHeapNearLimit
        expr: |-
          v8js_memory_heap_used_bytes{job="postern"} / v8js_memory_heap_limit_bytes > 0.85
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "A worker is running out of memory: {{ $labels.instance }}, worker {{ $labels.worker }}"
          description: "It restarts if it reaches its limit, which --max-old-space-size in NODE_OPTIONS raises."

      - alert: PosternCertificateExpiring
        expr: |-
          min by (id, subject) (postern_certificate_expiry_timestamp_seconds) - time() > 0 < 30 * 86400
        labels:
          severity: warning
        annotations:
          summary: "A certificate expires soon: {{ $labels.subject }}"
          description: "Upload its successor."

      - alert: PosternCertificateExpired
        expr: |-
          min by (id, subject) (postern_certificate_expiry_timestamp_seconds) - time() <= 0
        labels:
          severity: critical
        annotations:
          summary: "A certificate has expired: {{ $labels.subject }}"
          description: "Connections that rely on it fail. Replace it, or delete it if nothing uses it."

      - alert: PosternCardinalityOverflow
        expr: |-
          sum by (metric) (
            rate(label_replace({job="postern", otel_metric_overflow="true", __name__=~".+_(total|count)"}, "metric", "$1", "__name__", "(.+)")[5m:1m])
          ) > 0
        labels:
          severity: info
        annotations:
          summary: "A metric has too many series: {{ $labels.metric }}"
          description: "Totals are still right. Take a dimension out of api_metrics, or raise cardinality_limit."

      # The dashboard sees this for itself, without a scrape.
      - alert: PosternGatewayDown
        expr: up{job="postern"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A gateway cannot be scraped: {{ $labels.instance }}"
          description: "No other alert can fire for it."
