# Run with `promtool test rules monitoring/alerts.test.yml`. Each test starts at the time 0.
rule_files: [alerts.yml]
evaluation_interval: 5m
tests:
  - name: a daemon that is down, and one that knows no repository
    interval: 5m
    input_series:
      - {series: 'up{job="oai2sip", instance="down"}', values: 1 0x30}
      - {series: 'up{job="oai2sip", instance="empty"}', values: 1x30}
      - {series: 'up{job="oai2sip", instance="well"}', values: 1x30}
      - {series: 'oai2sip_failing{job="oai2sip", instance="well", repository="uni"}', values: 0x30}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: []
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - {labels: '{alertname="HarvesterDown", instance="down"}', value: 1}
          - {labels: '{alertname="NoRepository", instance="empty"}', value: 1}

  - name: a daemon that is not scraped at all
    interval: 5m
    alert_rule_test:
      - alertname: HarvesterDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: oai2sip, severity: critical}
            exp_annotations:
              summary: oai2sip does not answer. See `systemctl status oai2sip`.

  - name: a failing repository stays loud when its config breaks and is then removed
    interval: 5m
    input_series:
      - {series: 'oai2sip_failing{repository="uni"}', values: 1x120}
      - {series: 'oai2sip_failing{repository="brief"}', values: 1x60 0x60}
      - {series: 'oai2sip_config_broken{repository="uni"}', values: 0x83 1x11 0x24}
      - {series: 'oai2sip_config_missing{repository="uni"}', values: 0x95 1x24}
    promql_expr_test:
      - expr: count by (alertname, repository) (ALERTS{alertstate="firing", repository!=""})
        eval_time: 7h30m
        exp_samples:
          - {labels: '{alertname="RepositoryFailing", repository="uni"}', value: 1}
          - {labels: '{alertname="ConfigBroken", repository="uni"}', value: 1}
      - expr: count by (alertname, repository) (ALERTS{alertstate="firing", repository!=""})
        eval_time: 9h
        exp_samples:
          - {labels: '{alertname="RepositoryFailing", repository="uni"}', value: 1}
          - {labels: '{alertname="ConfigMissing", repository="uni"}', value: 1}

  - name: a harvest is overdue by its own schedule, unless it is still running
    interval: 5m
    input_series:
      - {series: 'oai2sip_harvest_due_timestamp_seconds{repository="weekly"}', values: 604800x2400}
      - {series: 'oai2sip_running{repository="weekly"}', values: 0x2400}
      - {series: 'oai2sip_harvest_due_timestamp_seconds{repository="daily"}', values: 86400x2400}
      # It tries again shortly before the fourth day ends.
      - {series: 'oai2sip_running{repository="daily"}', values: 0x1148 1x3 0x1250}
      - {series: 'oai2sip_harvest_due_timestamp_seconds{repository="long"}', values: 0x2400}
      - {series: 'oai2sip_running{repository="long"}', values: 1x2400}
    promql_expr_test:
      - expr: count by (repository) (ALERTS{alertstate="firing", alertname="HarvestOverdue"})
        eval_time: 47h
        exp_samples: []
      - expr: count by (repository) (ALERTS{alertstate="firing", alertname="HarvestOverdue"})
        eval_time: 4d
        exp_samples:
          - {labels: '{repository="daily"}', value: 1}
      - expr: count by (repository) (ALERTS{alertstate="firing", alertname="HarvestOverdue"})
        eval_time: 8d3h
        exp_samples:
          - {labels: '{repository="daily"}', value: 1}
          - {labels: '{repository="weekly"}', value: 1}

  - name: failed records and held updates
    interval: 5m
    input_series:
      - {series: 'oai2sip_records{repository="uni", state="failed"}', values: 2x900}
      - {series: 'oai2sip_records{repository="other", state="rejected"}', values: 9x900}
      - {series: 'oai2sip_updates_held{repository="uni"}', values: 0x900}
      - {series: 'oai2sip_updates_held{repository="other"}', values: 700x900}
    promql_expr_test:
      - expr: count by (alertname, repository) (ALERTS{alertstate="firing", repository!=""})
        eval_time: 3d1h
        exp_samples:
          - {labels: '{alertname="RecordsKeepFailing", repository="uni"}', value: 1}
          - {labels: '{alertname="UpdatesHeld", repository="other"}', value: 1}

  - name: deposits, of which skipped ones and those that move on need nobody
    interval: 5m
    input_series:
      - {series: 'oai2sip_deposit_failing{repository="uni"}', values: 1x900}
      - {series: 'oai2sip_deposits_undecided{repository="uni"}', values: 1x900}
      - {series: 'oai2sip_deposits{repository="uni", state="stalled"}', values: 1x900}
      - {series: 'oai2sip_deposits{repository="uni", state="submitted"}', values: 3x900}
      - {series: 'oai2sip_deposits{repository="uni", state="archived"}', values: 7x900}
      - {series: 'oai2sip_deposit_failing{repository="well"}', values: 0x900}
      - {series: 'oai2sip_deposits_undecided{repository="well"}', values: 0x900}
      - {series: 'oai2sip_deposits{repository="well", state="refused"}', values: 4x900}
      - {series: 'oai2sip_deposits{repository="well", state="submitted"}', values: 3x900}
      - {series: 'oai2sip_deposits{repository="well", state="archived"}', values: 7+1x900}
    promql_expr_test:
      - expr: count by (alertname, repository) (ALERTS{alertstate="firing", repository!=""})
        eval_time: 3d1h
        exp_samples:
          - {labels: '{alertname="DepositingFails", repository="uni"}', value: 1}
          - {labels: '{alertname="DepositNeedsDecision", repository="uni"}', value: 1}
          - {labels: '{alertname="DepositStalledInRosetta", repository="uni"}', value: 1}
          - {labels: '{alertname="NothingArchivedForTwoDays", repository="uni"}', value: 1}

  - name: space and inodes
    interval: 5m
    input_series:
      - {series: 'oai2sip_disk_free_bytes{folder="output"}', values: 9x12}
      - {series: 'oai2sip_disk_free_bytes{folder="state"}', values: 11x12}
      - {series: 'oai2sip_disk_size_bytes{folder="output"}', values: 100x12}
      - {series: 'oai2sip_disk_size_bytes{folder="state"}', values: 100x12}
      - {series: 'oai2sip_disk_free_inodes{folder="output"}', values: 11x12}
      - {series: 'oai2sip_disk_free_inodes{folder="state"}', values: 9x12}
      - {series: 'oai2sip_disk_inodes{folder="output"}', values: 100x12}
      - {series: 'oai2sip_disk_inodes{folder="state"}', values: 100x12}
    promql_expr_test:
      - expr: count by (alertname, folder) (ALERTS{alertstate="firing", folder!=""})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="DiskLow", folder="output"}', value: 1}
          - {labels: '{alertname="InodesLow", folder="state"}', value: 1}

  - name: backups
    interval: 5m
    input_series:
      - {series: 'oai2sip_last_backup_timestamp_seconds{instance="never"}', values: 0x900}
      - {series: 'oai2sip_last_backup_timestamp_seconds{instance="recent"}', values: 172800x900}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing", alertname="BackupOld"})
        eval_time: 3d
        exp_samples:
          - {labels: '{instance="never"}', value: 1}
