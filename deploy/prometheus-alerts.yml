# Prometheus alert rules for pinbridge, scraped as the job "pinbridge". See docs/monitoring.md.
groups:
  - name: pinbridge
    rules:
      - alert: PinbridgeDown
        expr: up{job="pinbridge"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: pinbridge does not answer. Check its service and its log.

      - alert: PinbridgeNodeAway
        expr: pinbridge_node_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The IPFS node is away, so older media cannot be read. The log says why.

      - alert: PinbridgeRequestsFailing
        # 501 answers a client that asks for a feature that is not there.
        expr: |
          sum by (job, instance) (rate(pinbridge_requests_total{status=~"500|503"}[5m]))
            / sum by (job, instance) (rate(pinbridge_requests_total[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: More than 5% of requests fail. The log says why.

      - alert: PinbridgeContentLost
        expr: pinbridge_content_lost == 1
        labels: { severity: critical }
        annotations:
          summary: Content is damaged on the node, with no copy to mend it from. Run "pinbridge fsck".

      - alert: PinbridgeBackupOld
        expr: time() - pinbridge_backup_timestamp_seconds > 2 * 86400
        labels: { severity: warning }
        annotations:
          summary: The last complete backup is over two days old.

      - alert: PinbridgeBacklogStuck
        expr: pinbridge_backlog_oldest_seconds > 1800
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: An upload has waited over 30 minutes to be pinned. Writes stop when the spool is full.

      - alert: PinbridgeDiskFilling
        expr: pinbridge_disk_free_bytes < 2^30 or predict_linear(pinbridge_disk_free_bytes[6h], 86400) < 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The data folder's disk has under 1 GiB free, or will be full within a day.

      - alert: PinbridgeGatewayFailing
        expr: pinbridge_gateway_up == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.gateway }} is failing, so its redirects save no bandwidth."
