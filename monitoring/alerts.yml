# Alerting rules for oai2sip. They expect the scrape job to be called "oai2sip".
# docs/notifications.md has the scrape config, and docs/commands.md explains the metrics.
groups:
  - name: oai2sip
    rules:
      # Every other rule needs the daemon's metrics, so this one also fires when nothing is scraped.
      - alert: HarvesterDown
        expr: up{job="oai2sip"} == 0 or absent(up{job="oai2sip"})
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: oai2sip does not answer. See `systemctl status oai2sip`.

      - alert: NoRepository
        expr: up{job="oai2sip"} == 1 unless on (job, instance) oai2sip_failing
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: oai2sip knows no repository. See whether its configs and its ledger are in place.

      # The metric stays 1 when the config of a failing repository breaks or is removed.
      - alert: RepositoryFailing
        expr: oai2sip_failing == 1
        for: 6h
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.repository }} is failing. `oai2sip status` says why.'

      - alert: ConfigBroken
        expr: oai2sip_config_broken == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The config of {{ $labels.repository }} has an error. `oai2sip check` shows it.

      - alert: ConfigMissing
        expr: oai2sip_config_missing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The config of {{ $labels.repository }} is gone. Restore it, or create {{ $labels.repository }}.retired.

      # The time comes from each repository's own schedule. A long harvest is left in peace, but the
      # brief attempts of one that keeps failing do not silence the alert.
      - alert: HarvestOverdue
        expr: time() - oai2sip_harvest_due_timestamp_seconds > 86400 unless min_over_time(oai2sip_running[1h]) == 1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.repository }} has not completed its scheduled harvest.'

      - alert: RecordsKeepFailing
        expr: oai2sip_records{state="failed"} > 0
        for: 3d
        labels: {severity: warning}
        annotations:
          summary: Records of {{ $labels.repository }} keep failing. See `oai2sip report --state-is failed`.

      - alert: UpdatesHeld
        expr: oai2sip_updates_held > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.repository }} has {{ $value }} new versions that wait for `oai2sip harvest --accept-updates`.'

      - alert: DepositingFails
        expr: oai2sip_deposit_failing == 1
        for: 6h
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.repository }} cannot use Rosetta or the deposit folder. `oai2sip status` says why.'

      - alert: DepositNeedsDecision
        expr: oai2sip_deposits_undecided > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.repository }} has {{ $value }} refused or unknown deposits.'

      - alert: DepositStalledInRosetta
        expr: oai2sip_deposits{state="stalled"} > 0
        for: 3d
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.repository }} has {{ $value }} SIPs that wait for a person in Rosetta.'

      - alert: NothingArchivedForTwoDays
        expr: oai2sip_deposits{state="submitted"} > 0 and ignoring (state) delta(oai2sip_deposits{state="archived"}[2d]) == 0
        for: 2d
        labels: {severity: warning}
        annotations:
          summary: Rosetta has SIPs of {{ $labels.repository }}, and finishes none of them.

      - alert: DiskLow
        expr: oai2sip_disk_free_bytes / oai2sip_disk_size_bytes < 0.1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Less than a tenth of the {{ $labels.folder }} folder's disk is free.

      - alert: InodesLow
        expr: oai2sip_disk_free_inodes / oai2sip_disk_inodes < 0.1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Less than a tenth of the inodes on the {{ $labels.folder }} folder's disk are free.

      - alert: BackupOld
        expr: time() - oai2sip_last_backup_timestamp_seconds > 2 * 86400
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: '`oai2sip backup` has not completed for two days.'
