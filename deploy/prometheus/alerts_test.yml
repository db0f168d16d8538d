# Each alert is silent on the first series, and fires on the second.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'tacho_redis_up', values: '1+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoAbsent", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_redis_up', values: 'stale'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoAbsent", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_redis_up', values: '1+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoRedisAway", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_redis_up', values: '0+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoRedisAway", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_redis_up', values: '1+0x60'}
      - {series: 'tacho_watermark_timestamp_seconds', values: '0+60x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoNoWorker", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_redis_up', values: '1+0x60'}
      - {series: 'tacho_watermark_timestamp_seconds', values: 'stale'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoNoWorker", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_watermark_timestamp_seconds{partition="0"}', values: '0+60x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoPartitionStalled", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_watermark_timestamp_seconds{partition="0"}', values: '0+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoPartitionStalled", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_lag_messages{partition="0"}', values: '10000+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoLagging", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_lag_messages{partition="0"}', values: '10001+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoLagging", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_closed_hour_timestamp_seconds', values: '-4000+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoHourNotClosed", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_closed_hour_timestamp_seconds', values: '-5000+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoHourNotClosed", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_forecast_age_seconds', values: '0+60x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoForecastStale", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_forecast_age_seconds', values: '3600+60x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoForecastStale", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_forecast_skill', values: '0.01+0x420'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoForecastUnskilled", alertstate="firing"})
        eval_time: 7h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_forecast_skill', values: '-0.01+0x420'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoForecastUnskilled", alertstate="firing"})
        eval_time: 7h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_records_total{outcome="rejected"}', values: '0+4x60'}
      - {series: 'tacho_records_total{outcome="counted"}', values: '0+96x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoManyRejects", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_records_total{outcome="rejected"}', values: '0+6x60'}
      - {series: 'tacho_records_total{outcome="counted"}', values: '0+94x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoManyRejects", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_records_total{outcome="counted"}', values: '0+1x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoNoRecords", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_records_total{outcome="counted"}', values: '5+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoNoRecords", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_rebuilds_total', values: '0+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoRebuilt", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_rebuilds_total', values: '0+0x50 1+0x9'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoRebuilt", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]

  - interval: 1m
    input_series:
      - {series: 'tacho_split_vehicles_total', values: '0+0x60'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoSplitVehicles", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
  - interval: 1m
    input_series:
      - {series: 'tacho_split_vehicles_total', values: '0+0x50 1+0x9'}
    promql_expr_test:
      - expr: count(ALERTS{alertname="TachoSplitVehicles", alertstate="firing"})
        eval_time: 1h
        exp_samples: [{value: 1}]
