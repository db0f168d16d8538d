# For one deployment with --clock live.
groups:
  - name: tachostream
    rules:
      - alert: TachoAbsent
        expr: absent(tacho_redis_up)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No Tachostream process reports."
          description: "Start the service, or mend the scrape configuration."

      - alert: TachoRedisAway
        expr: tacho_redis_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gets no answer from Redis."
          description: "Bring Redis back. Workers wait, and records stay in Kafka."

      - alert: TachoNoWorker
        expr: count(tacho_redis_up) unless count(tacho_watermark_timestamp_seconds)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "No process works on any partition."
          description: "Start a process with the detect role, or read its log."

      - alert: TachoPartitionStalled
        expr: time() - max by (partition) (tacho_watermark_timestamp_seconds) > 600
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The clock of partition {{ $labels.partition }} is over 10 minutes behind, which holds hours open."
          description: "Check /readyz and the worker's log. If it is only behind, add detect processes."

      - alert: TachoLagging
        expr: max by (partition) (tacho_lag_messages) > 10000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Partition {{ $labels.partition }} has {{ $value }} messages to read."
          description: "Add detect processes, up to one for each partition."

      - alert: TachoHourNotClosed
        # The metric is the start of the hour before the one that is due.
        expr: time() - max(tacho_closed_hour_timestamp_seconds) > 2 * 3600 + 900
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "An hour has been over for 15 minutes, and is not closed."
          description: "Look for a partition that is behind in 'tacho status'."

      - alert: TachoForecastStale
        expr: min(tacho_forecast_age_seconds) > 3600 + 900
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The newest forecast is {{ $value | humanizeDuration }} old."
          description: "If hours close, start a process with the forecast role, or read its log."

      - alert: TachoForecastUnskilled
        expr: max(tacho_forecast_skill) < 0
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "Recent forecasts did worse than the seasonal baseline."
          description: "Check the accident feed. Then retrain, or run 'tacho model rollback'."

      - alert: TachoManyRejects
        expr: sum(rate(tacho_records_total{outcome="rejected"}[15m])) / sum(rate(tacho_records_total[15m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of records are rejected."
          description: "Read the reasons with 'tacho tail dtg.rejects'."

      - alert: TachoNoRecords
        expr: sum(rate(tacho_records_total[30m])) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No record has come for 45 minutes."
          description: "Check the producers. Silence this for the hours when the fleet is parked."

      - alert: TachoRebuilt
        expr: sum(increase(tacho_rebuilds_total[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Redis lost writes, and partitions were rebuilt from the log."
          description: "Check Redis's persistence and failover."

      - alert: TachoSplitVehicles
        expr: sum(increase(tacho_split_vehicles_total[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A vehicle's records are on two partitions, so its offences and counts are wrong."
          description: "Give all producers the same key and partitioner. The log names the vehicles."
