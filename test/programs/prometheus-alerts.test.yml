# For `promtool test rules`: a healthy bridge raises nothing, and a sick one raises every alert.
rule_files: [../../deploy/prometheus-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="pinbridge",instance="well"}', values: 1x60 }
      - { series: 'pinbridge_node_up{instance="well"}', values: 1x60 }
      - { series: 'pinbridge_requests_total{instance="well",status="200"}', values: 0+100x60 }
      - { series: 'pinbridge_requests_total{instance="well",status="501"}', values: 0+100x60 }
      - { series: 'pinbridge_requests_total{instance="well",status="503"}', values: 0+1x60 }
      - { series: 'pinbridge_backlog_oldest_seconds{instance="well"}', values: 20x60 }
      - { series: 'pinbridge_disk_free_bytes{instance="well"}', values: 50000000000-1000x60 }
      - { series: 'pinbridge_gateway_up{instance="well"}', values: 1x60 }
      - { series: 'up{job="pinbridge",instance="sick"}', values: 0x60 }
      - { series: 'pinbridge_node_up{instance="sick"}', values: 0x60 }
      - { series: 'pinbridge_requests_total{instance="sick",status="200"}', values: 0+100x60 }
      - { series: 'pinbridge_requests_total{instance="sick",status="503"}', values: 0+10x60 }
      - { series: 'pinbridge_backlog_oldest_seconds{instance="sick"}', values: 0+60x60 }
      - { series: 'pinbridge_disk_free_bytes{instance="sick"}', values: 50000000000-100000000x60 }
      - { series: 'pinbridge_gateway_up{instance="sick"}', values: 0x60 }
      - { series: 'pinbridge_content_lost{instance="well"}', values: 0x60 }
      - { series: 'pinbridge_content_lost{instance="sick"}', values: 1x60 }
      - { series: 'pinbridge_backup_timestamp_seconds{instance="well"}', values: -86400x60 }
      - { series: 'pinbridge_backup_timestamp_seconds{instance="sick"}', values: -200000x60 }
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - { labels: '{instance="sick"}', value: 8 }
