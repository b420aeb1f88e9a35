# Example Prometheus alert rules, for instances scraped under the job name ftn-idp, with default settings.
groups:
  - name: ftn-idp
    rules:
      - alert: FtnInstanceDown
        expr: up{job="ftn-idp"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer. Read its log.'

      - alert: FtnDatabaseUnavailable
        expr: ftn_database_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot reach the database. Run ftn-idp doctor.'

      - alert: FtnServerErrors
        expr: >
          sum(rate(ftn_http_request_duration_seconds_count{status=~"5.."}[5m]))
          / sum(rate(ftn_http_request_duration_seconds_count[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 1% of requests end in a server error. Read the logs.

      - alert: FtnFewIdentificationsDelivered
        expr: >
          sum(increase(ftn_identifications_total{outcome="started"}[15m])) > 50
          and sum(increase(ftn_identifications_total{outcome="delivered"}[15m]))
          < 0.5 * sum(increase(ftn_identifications_total{outcome="started"}[15m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Under half of the identifications are completed. Run ftn-idp audit search --type identification.failed.

      - alert: FtnSlowResponses
        expr: histogram_quantile(0.99, sum by (le, route) (rate(ftn_http_request_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The slowest 1% of requests to {{ $labels.route }} take over a second.'

      - alert: FtnPasswordQueueFilling
        expr: ftn_password_hashes{state="waiting"} / ignoring (state) ftn_password_queue_limit > 0.5
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The password queue of {{ $labels.instance }} is over half full. Add instances.'

      - alert: FtnDatabasePoolExhausted
        expr: ftn_database_waiting_queries > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Queries on {{ $labels.instance }} wait for connections. Check the load of Postgres.'

      - alert: FtnSigningKeyOverdue
        expr: max(ftn_key_age_seconds{purpose="signing"}) > 92 * 86400
        labels: { severity: warning }
        annotations:
          summary: The signing key has not been rotated on time. Run ftn-idp keys list.

      - alert: FtnBrokerKeysStale
        expr: min by (broker) (ftn_broker_keys_age_seconds{source="fetched"}) > 4 * 3600
        labels: { severity: warning }
        annotations:
          summary: 'The keys of {{ $labels.broker }} have not been refreshed for four hours. Run ftn-idp brokers show.'

      - alert: FtnBrokerTrustEnding
        expr: >
          max by (broker) (ftn_broker_trust_remaining_seconds{source="pinned"}) < 14 * 86400
          or max by (broker) (ftn_broker_trust_remaining_seconds{source="fetched"}) < 2 * 3600
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.broker }} is refused, or soon will be. Run ftn-idp brokers show.'

      - alert: FtnJobsFailing
        expr: sum(increase(ftn_job_failures_total[15m])) > 2
        labels: { severity: warning }
        annotations:
          summary: Background jobs are failing. The logs name them.

      # One alert for each of key-upkeep, broker-refresh, delete-expired, audit-seal and audit-prune.
      - alert: FtnJobOverdue
        expr: >
          time() - max by (job_name) (ftn_job_last_success_timestamp_seconds)
          > 2 * max by (job_name) (ftn_job_interval_seconds)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The job {{ $labels.job_name }} has not succeeded for two turns. Run ftn-idp doctor.'

      - alert: FtnJobsPaused
        expr: ftn_jobs_paused == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} takes no jobs. Its log says why.'

      - alert: FtnClockDrifting
        expr: abs(ftn_clock_skew_seconds) > 2
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The clocks of {{ $labels.instance }} and the database are drifting apart. Check NTP on both.'

      - alert: FtnClockWrong
        expr: abs(ftn_clock_skew_seconds) > 15
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is unready, as its clock and the database disagree. Check NTP on both.'

      - alert: FtnCertificateExpiring
        expr: ftn_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: 'The {{ $labels.use }} certificate of {{ $labels.instance }} has under 14 days left. Run ftn-idp doctor.'

      - alert: FtnAuditNotSealed
        expr: max(ftn_audit_unsealed_age_seconds) > 300
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Audit records are not being sealed. Run ftn-idp audit verify.
