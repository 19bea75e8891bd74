# docs/monitoring.md says what to do at each. To test them: promtool test rules *_test.yaml
groups:
  - name: meterroute
    rules:
      - alert: MeterrouteDown
        expr: absent(meterroute_ready) or sum(meterroute_partitions) == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: No process is planning routes.}
      - alert: MeterrouteWaiting
        expr: meterroute_ready == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} is waiting for Kafka, Redis or the schema registry."}
      - alert: MeterrouteUnsteady
        expr: changes(meterroute_waiting[15m]) >= 8
        labels: {severity: ticket}
        annotations: {summary: "On {{ $labels.instance }}, {{ $labels.part }} keeps failing and recovering."}
      - alert: MeterrouteRestarting
        expr: changes(process_start_time_seconds[30m]) >= 3 and on (job, instance) last_over_time(meterroute_ready[30m])
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.instance }} keeps restarting."}
      - alert: MeterroutePartitionUnowned
        expr: |
          max(meterroute_partitions_in_use) - (sum(meterroute_partitions) > 0) > 0
          unless max(meterroute_standby) == 1
        for: 2m
        labels: {severity: page}
        annotations: {summary: "Partitions whose depots nobody plans: {{ $value }}."}
      - alert: MeterrouteStalled
        expr: max by (part) (meterroute_stalled_seconds) > 60
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Records wait for {{ $labels.part }}, which takes none."}
      - alert: MeterrouteBlocked
        expr: max by (topic) (meterroute_blocked_records) > 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "A producer's open transaction holds up {{ $labels.topic }}."}
      - alert: MeterrouteLagging
        expr: sum(meterroute_lag_records) > 10000
        for: 2m
        labels: {severity: page}
        annotations: {summary: Events come faster than they are applied.}
      - alert: MeterrouteSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(meterroute_event_to_route_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: One route in a hundred takes over a second.}
      - alert: MeterrouteStandby
        expr: max(meterroute_standby) == 1
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "An upgrade is not finished, and the older release still has every partition."}
      - alert: MeterrouteTopicWarnings
        expr: max(meterroute_topic_warnings) > 0
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "Topics that are missing, or settings of theirs to mend: {{ $value }}."}
      - alert: MeterrouteUnassigned
        expr: sum by (reason) (meterroute_unassigned_tasks{reason!="later_day"}) > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Tasks have been on no route for half an hour: {{ $labels.reason }}."}

  # A process notices most losses as it starts, before its first scrape, and increase() alone would miss them.
  # So the first five rules also count all that a young process has counted, and all of a series that is new.
  - name: meterroute-losses
    rules:
      - alert: MeterrouteRecordsLost
        expr: |
          sum by (topic) (
            (meterroute_lost_records_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
            or (meterroute_lost_records_total > 0 unless last_over_time(meterroute_lost_records_total[1d] offset 15m))
            or increase(meterroute_lost_records_total[15m])
          ) > 0
        labels: {severity: page}
        annotations: {summary: "Kafka deleted records of {{ $labels.topic }} before they were read."}
      - alert: MeterrouteRewound
        expr: |
          sum by (cause) (
            (meterroute_rewinds_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
            or (meterroute_rewinds_total > 0 unless last_over_time(meterroute_rewinds_total[1d] offset 15m))
            or increase(meterroute_rewinds_total[15m])
          ) > 0
        labels: {severity: page}
        annotations: {summary: "Reading went on from another offset than the stored one: {{ $labels.cause }}."}
      - alert: MeterrouteRoutesRepublished
        expr: |
          sum(
            (meterroute_routes_republished_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
            or (meterroute_routes_republished_total > 0 unless last_over_time(meterroute_routes_republished_total[1d] offset 15m))
            or increase(meterroute_routes_republished_total[15m])
          ) > 0
        labels: {severity: ticket}
        annotations: {summary: The current routes were published again.}
      - alert: MeterrouteDeadLetters
        expr: |
          sum(
            (meterroute_dead_letters_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
            or (meterroute_dead_letters_total > 0 unless last_over_time(meterroute_dead_letters_total[1d] offset 15m))
            or increase(meterroute_dead_letters_total[15m])
          ) > 0
        labels: {severity: ticket}
        annotations: {summary: Events were refused.}
      - alert: MeterrouteInternalErrors
        expr: |
          sum(
            (meterroute_internal_errors_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
            or (meterroute_internal_errors_total > 0 unless last_over_time(meterroute_internal_errors_total[1d] offset 15m))
            or increase(meterroute_internal_errors_total[15m])
          ) > 0
        labels: {severity: page}
        annotations: {summary: A bug set an event aside or left a depot without a new plan.}
      # On a topic that other systems share, skipping everything is usual at night. So the rule needs a sign that it is
      # not usual: most of the past day's records were taken, or some were at this time last week.
      - alert: MeterrouteSourceSkipped
        expr: |
          sum by (topic) (increase(meterroute_skipped_records_total[30m])) >= 10
          and sum by (topic) (
            increase(meterroute_read_records_total[30m]) - increase(meterroute_skipped_records_total[30m])
          ) < 0.5
          and (
            sum by (topic) (increase(meterroute_read_records_total[1d] offset 30m))
              > 2 * sum by (topic) (increase(meterroute_skipped_records_total[1d] offset 30m))
            or sum by (topic) (
              increase(meterroute_read_records_total[30m] offset 1w) - increase(meterroute_skipped_records_total[30m] offset 1w)
            ) >= 10
          )
        labels: {severity: page}
        annotations: {summary: "For half an hour, no rule has taken a record of {{ $labels.topic }}."}
      - alert: MeterrouteMostlyDuplicates
        expr: sum(rate(meterroute_duplicates_total[15m])) > 9 * sum(rate(meterroute_events_total[15m]))
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: Over nine events in ten are dropped as already seen.}
      - alert: MeterrouteNoEvents
        expr: sum(increase(meterroute_events_total[30m])) == 0 and sum(increase(meterroute_events_total[30m] offset 1w)) >= 100
        labels: {severity: ticket}
        annotations: {summary: "No event has come for half an hour, though many did at this time last week."}

  # The day in the field, and not the service's health. docs/board.md says what to do at each.
  # The thresholds suit a few depots. A risk, an overrun or an upload after a dead spot is part of any day, and has no rule.
  - name: meterroute-field
    rules:
      - alert: MeterrouteWorkerSilent
        expr: sum(meterroute_alerts{kind="silent"}) > 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "Workers who should have reported and have not: {{ $value }}."}
      - alert: MeterrouteAppointmentsLate
        expr: sum(meterroute_alerts{kind="late"}) >= 3
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "{{ $value }} appointments are running late."}
      - alert: MeterrouteClockAhead
        expr: sum(increase(meterroute_irregular_events_total{kind="clock_ahead"}[1h])) > 5
        labels: {severity: ticket}
        annotations: {summary: A phone or a producer keeps stamping events later than they arrive.}
      - alert: MeterrouteFalsePositions
        expr: sum(increase(meterroute_irregular_events_total{kind="doubted_position"}[1h])) > 30
        labels: {severity: ticket}
        annotations: {summary: Phones keep reporting positions that nobody could have reached.}
      - alert: MeterrouteUnreadableFields
        expr: sum(increase(meterroute_irregular_events_total{kind="unreadable_field"}[1h])) > 0
        labels: {severity: ticket}
        annotations: {summary: "Tasks are planned without their kind or due, which cannot be read."}
