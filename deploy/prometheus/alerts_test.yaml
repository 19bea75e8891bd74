# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: every process goes
    interval: 1m
    input_series:
      - {series: 'meterroute_ready{instance="a"}', values: 1x5 stale}
      - {series: 'meterroute_partitions{instance="a"}', values: 4x5 stale}
    alert_rule_test:
      - {alertname: MeterrouteDown, eval_time: 6m, exp_alerts: []}
      - alertname: MeterrouteDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "No process is planning routes."}

  - name: no process has a partition
    interval: 1m
    input_series:
      - {series: 'meterroute_ready{instance="a"}', values: 1x10}
      - {series: 'meterroute_partitions{instance="a"}', values: 4 4 0 4 4 0x5}
      - {series: 'meterroute_partitions_in_use{instance="a"}', values: 4x10}
    alert_rule_test:
      - {alertname: MeterrouteDown, eval_time: 4m, exp_alerts: []}
      - alertname: MeterrouteDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "No process is planning routes."}
      - {alertname: MeterroutePartitionUnowned, eval_time: 10m, exp_alerts: []}

  - name: a process waits briefly, and then for long
    interval: 1m
    input_series:
      - {series: 'meterroute_ready{instance="a"}', values: 1 0 1 1 0x5}
      - {series: 'meterroute_ready{instance="b"}', values: 1x9}
    alert_rule_test:
      - {alertname: MeterrouteWaiting, eval_time: 3m, exp_alerts: []}
      - alertname: MeterrouteWaiting
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, instance: a}
            exp_annotations: {summary: "a is waiting for Kafka, Redis or the schema registry."}

  - name: an owner fails once, and then again and again
    interval: 1m
    input_series:
      - {series: 'meterroute_waiting{instance="a", part="owner 1"}', values: 1 0 0 1 0x20 1 0 1 0 1 0 1 0}
    alert_rule_test:
      - {alertname: MeterrouteUnsteady, eval_time: 10m, exp_alerts: []}
      - alertname: MeterrouteUnsteady
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: a, part: owner 1}
            exp_annotations: {summary: "On a, owner 1 keeps failing and recovering."}

  - name: a process restarts, and so does another program
    interval: 1m
    input_series:
      - {series: 'meterroute_ready{instance="a"}', values: 1x20}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x4 300x4 600x4 900x5}
      - {series: 'process_start_time_seconds{instance="other"}', values: 0+60x20}
    alert_rule_test:
      - {alertname: MeterrouteRestarting, eval_time: 12m, exp_alerts: []}
      - alertname: MeterrouteRestarting
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: a}
            exp_annotations: {summary: "a keeps restarting."}

  - name: a partition is handed over, and later has no owner
    interval: 1m
    input_series:
      - {series: 'meterroute_partitions_in_use{instance="a"}', values: 4x12}
      - {series: 'meterroute_partitions_in_use{instance="b"}', values: 4x12}
      - {series: 'meterroute_partitions{instance="a"}', values: 2x12}
      - {series: 'meterroute_partitions{instance="b"}', values: 2 1 2 2 2 2 1x6}
      - {series: 'meterroute_standby{instance="a"}', values: 0x12}
    alert_rule_test:
      - {alertname: MeterroutePartitionUnowned, eval_time: 5m, exp_alerts: []}
      - alertname: MeterroutePartitionUnowned
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Partitions whose depots nobody plans: 1."}

  - name: an upgrade takes ten minutes, and a later one is never finished
    interval: 1m
    input_series:
      - {series: 'meterroute_standby{instance="a"}', values: 1x10 0x9 1x40}
      - {series: 'meterroute_partitions_in_use{instance="a"}', values: 4x60}
      - {series: 'meterroute_partitions{instance="b"}', values: 2x60}
    alert_rule_test:
      - {alertname: MeterroutePartitionUnowned, eval_time: 9m, exp_alerts: []}
      - {alertname: MeterrouteStandby, eval_time: 35m, exp_alerts: []}
      - alertname: MeterrouteStandby
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "An upgrade is not finished, and the older release still has every partition."}

  - name: an owner stands still, and both processes see it
    interval: 1m
    input_series:
      - {series: 'meterroute_stalled_seconds{instance="a", part="owner 2"}', values: 0 45 0 0+60x5}
      - {series: 'meterroute_stalled_seconds{instance="b", part="owner 2"}', values: 0 45 0 0+60x5}
      - {series: 'meterroute_stalled_seconds{instance="a", part="intake"}', values: 2x8}
    alert_rule_test:
      - {alertname: MeterrouteStalled, eval_time: 3m, exp_alerts: []}
      - alertname: MeterrouteStalled
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, part: owner 2}
            exp_annotations: {summary: "Records wait for owner 2, which takes none."}

  - name: a transaction ends, and the next stays open
    interval: 1m
    input_series:
      - {series: 'meterroute_blocked_records{topic="tasks"}', values: 0 5 0 0 1+3x5}
      - {series: 'meterroute_blocked_records{topic="workers"}', values: 0x9}
    alert_rule_test:
      - {alertname: MeterrouteBlocked, eval_time: 3m, exp_alerts: []}
      - alertname: MeterrouteBlocked
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, topic: tasks}
            exp_annotations: {summary: "A producer's open transaction holds up tasks."}

  - name: a burst passes, and then a backlog stays
    interval: 1m
    input_series:
      - {series: 'meterroute_lag_records{part="intake"}', values: 0 20000 0 0 6000x5}
      - {series: 'meterroute_lag_records{part="owner 0"}', values: 6000x9}
    alert_rule_test:
      - {alertname: MeterrouteLagging, eval_time: 3m, exp_alerts: []}
      - alertname: MeterrouteLagging
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Events come faster than they are applied."}

  - name: routes are quick, and then one in ten is slow
    interval: 1m
    input_series:
      - {series: 'meterroute_event_to_route_seconds_bucket{le="1.0"}', values: 0+100x20 2090+90x20}
      - {series: 'meterroute_event_to_route_seconds_bucket{le="2.5"}', values: 0+100x41}
      - {series: 'meterroute_event_to_route_seconds_bucket{le="+Inf"}', values: 0+100x41}
    alert_rule_test:
      - {alertname: MeterrouteSlow, eval_time: 20m, exp_alerts: []}
      - alertname: MeterrouteSlow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "One route in a hundred takes over a second."}

  - name: a setting is mended at once, and later two are not
    interval: 1m
    input_series:
      - {series: 'meterroute_topic_warnings{instance="a"}', values: 1x3 0x9 2x15}
      - {series: 'meterroute_topic_warnings{instance="b"}', values: 1x3 0x9 2x15}
    alert_rule_test:
      - {alertname: MeterrouteTopicWarnings, eval_time: 12m, exp_alerts: []}
      - alertname: MeterrouteTopicWarnings
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Topics that are missing, or settings of theirs to mend: 2."}

  - name: tasks wait for another day, and then one for a skill
    interval: 1m
    input_series:
      - {series: 'meterroute_unassigned_tasks{reason="later_day"}', values: 5x80}
      - {series: 'meterroute_unassigned_tasks{reason="skills"}', values: 0x39 1x40}
    alert_rule_test:
      - {alertname: MeterrouteUnassigned, eval_time: 60m, exp_alerts: []}
      - alertname: MeterrouteUnassigned
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: ticket, reason: skills}
            exp_annotations: {summary: "Tasks have been on no route for half an hour: skills."}

  - name: lost_records rises at 20m, is 1 again after a restart at 60m, and begins at 1 elsewhere at 100m
    interval: 1m
    input_series:
      - {series: 'meterroute_lost_records_total{instance="a", topic="tasks"}', values: 0x19 1x39 stale _x1 1x80}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x59 3600x82}
      - {series: 'meterroute_lost_records_total{instance="b", topic="tasks"}', values: _x100 1x42}
    alert_rule_test:
      - {alertname: MeterrouteRecordsLost, eval_time: 10m, exp_alerts: []}
      - alertname: MeterrouteRecordsLost
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: page, topic: tasks}
            exp_annotations: {summary: "Kafka deleted records of tasks before they were read."}
      - {alertname: MeterrouteRecordsLost, eval_time: 50m, exp_alerts: []}
      - alertname: MeterrouteRecordsLost
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: page, topic: tasks}
            exp_annotations: {summary: "Kafka deleted records of tasks before they were read."}
      - {alertname: MeterrouteRecordsLost, eval_time: 95m, exp_alerts: []}
      - alertname: MeterrouteRecordsLost
        eval_time: 101m
        exp_alerts:
          - exp_labels: {severity: page, topic: tasks}
            exp_annotations: {summary: "Kafka deleted records of tasks before they were read."}
      - {alertname: MeterrouteRecordsLost, eval_time: 130m, exp_alerts: []}

  - name: rewinds rises at 20m, is 1 again after a restart at 60m, and begins at 1 elsewhere at 100m
    interval: 1m
    input_series:
      - {series: 'meterroute_rewinds_total{instance="a", cause="topic_recreated"}', values: 0x19 1x39 stale _x1 1x80}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x59 3600x82}
      - {series: 'meterroute_rewinds_total{instance="b", cause="topic_recreated"}', values: _x100 1x42}
    alert_rule_test:
      - {alertname: MeterrouteRewound, eval_time: 10m, exp_alerts: []}
      - alertname: MeterrouteRewound
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: page, cause: topic_recreated}
            exp_annotations: {summary: "Reading went on from another offset than the stored one: topic_recreated."}
      - {alertname: MeterrouteRewound, eval_time: 50m, exp_alerts: []}
      - alertname: MeterrouteRewound
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: page, cause: topic_recreated}
            exp_annotations: {summary: "Reading went on from another offset than the stored one: topic_recreated."}
      - {alertname: MeterrouteRewound, eval_time: 95m, exp_alerts: []}
      - alertname: MeterrouteRewound
        eval_time: 101m
        exp_alerts:
          - exp_labels: {severity: page, cause: topic_recreated}
            exp_annotations: {summary: "Reading went on from another offset than the stored one: topic_recreated."}
      - {alertname: MeterrouteRewound, eval_time: 130m, exp_alerts: []}

  - name: routes_republished rises at 20m, is 1 again after a restart at 60m, and begins at 1 elsewhere at 100m
    interval: 1m
    input_series:
      - {series: 'meterroute_routes_republished_total{instance="a"}', values: 0x19 1x39 stale _x1 1x80}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x59 3600x82}
      - {series: 'meterroute_routes_republished_total{instance="b"}', values: _x100 1x42}
    alert_rule_test:
      - {alertname: MeterrouteRoutesRepublished, eval_time: 10m, exp_alerts: []}
      - alertname: MeterrouteRoutesRepublished
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "The current routes were published again."}
      - {alertname: MeterrouteRoutesRepublished, eval_time: 50m, exp_alerts: []}
      - alertname: MeterrouteRoutesRepublished
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "The current routes were published again."}
      - {alertname: MeterrouteRoutesRepublished, eval_time: 95m, exp_alerts: []}
      - alertname: MeterrouteRoutesRepublished
        eval_time: 101m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "The current routes were published again."}
      - {alertname: MeterrouteRoutesRepublished, eval_time: 130m, exp_alerts: []}

  - name: dead_letters rises at 20m, is 1 again after a restart at 60m, and begins at 1 elsewhere at 100m
    interval: 1m
    input_series:
      - {series: 'meterroute_dead_letters_total{instance="a"}', values: 0x19 1x39 stale _x1 1x80}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x59 3600x82}
      - {series: 'meterroute_dead_letters_total{instance="b"}', values: _x100 1x42}
    alert_rule_test:
      - {alertname: MeterrouteDeadLetters, eval_time: 10m, exp_alerts: []}
      - alertname: MeterrouteDeadLetters
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Events were refused."}
      - {alertname: MeterrouteDeadLetters, eval_time: 50m, exp_alerts: []}
      - alertname: MeterrouteDeadLetters
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Events were refused."}
      - {alertname: MeterrouteDeadLetters, eval_time: 95m, exp_alerts: []}
      - alertname: MeterrouteDeadLetters
        eval_time: 101m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Events were refused."}
      - {alertname: MeterrouteDeadLetters, eval_time: 130m, exp_alerts: []}

  - name: internal_errors rises at 20m, is 1 again after a restart at 60m, and begins at 1 elsewhere at 100m
    interval: 1m
    input_series:
      - {series: 'meterroute_internal_errors_total{instance="a"}', values: 0x19 1x39 stale _x1 1x80}
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x59 3600x82}
      - {series: 'meterroute_internal_errors_total{instance="b"}', values: _x100 1x42}
    alert_rule_test:
      - {alertname: MeterrouteInternalErrors, eval_time: 10m, exp_alerts: []}
      - alertname: MeterrouteInternalErrors
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "A bug set an event aside or left a depot without a new plan."}
      - {alertname: MeterrouteInternalErrors, eval_time: 50m, exp_alerts: []}
      - alertname: MeterrouteInternalErrors
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "A bug set an event aside or left a depot without a new plan."}
      - {alertname: MeterrouteInternalErrors, eval_time: 95m, exp_alerts: []}
      - alertname: MeterrouteInternalErrors
        eval_time: 101m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "A bug set an event aside or left a depot without a new plan."}
      - {alertname: MeterrouteInternalErrors, eval_time: 130m, exp_alerts: []}

  - name: a gap in the scrapes is no loss
    interval: 1m
    input_series:
      - {series: 'meterroute_lost_records_total{topic="tasks"}', values: 3x30 stale _x20 3x20}
    alert_rule_test:
      - {alertname: MeterrouteRecordsLost, eval_time: 55m, exp_alerts: []}

  - name: a source changes its shape, while a shared topic has none of ours for a time
    interval: 1m
    input_series:
      - {series: 'meterroute_read_records_total{topic="orders"}', values: 0+5x120}
      - {series: 'meterroute_skipped_records_total{topic="orders"}', values: 0x79 5+5x40}
      - {series: 'meterroute_read_records_total{topic="shared"}', values: 0+50x120}
      - {series: 'meterroute_skipped_records_total{topic="shared"}', values: 0+48x40 1970+50x79}
    alert_rule_test:
      - {alertname: MeterrouteSourceSkipped, eval_time: 79m, exp_alerts: []}
      - {alertname: MeterrouteSourceSkipped, eval_time: 95m, exp_alerts: []}
      - alertname: MeterrouteSourceSkipped
        eval_time: 115m
        exp_alerts:
          - exp_labels: {severity: page, topic: orders}
            exp_annotations: {summary: "For half an hour, no rule has taken a record of orders."}

  - name: a batch comes twice, and then every id is an old one
    interval: 1m
    input_series:
      - {series: 'meterroute_duplicates_total', values: 0+10x60 700+100x60}
      - {series: 'meterroute_events_total', values: 0+10x60 601+1x60}
    alert_rule_test:
      - {alertname: MeterrouteMostlyDuplicates, eval_time: 60m, exp_alerts: []}
      - alertname: MeterrouteMostlyDuplicates
        eval_time: 115m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Over nine events in ten are dropped as already seen."}

  - name: a worker is silent briefly, and then for long
    interval: 1m
    input_series:
      - {series: 'meterroute_alerts{kind="silent"}', values: 1x5 0x9 1x20}
      - {series: 'meterroute_alerts{kind="at_risk"}', values: 9x36}
    alert_rule_test:
      - {alertname: MeterrouteWorkerSilent, eval_time: 20m, exp_alerts: []}
      - alertname: MeterrouteWorkerSilent
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Workers who should have reported and have not: 1."}

  - name: two appointments are late, and then three
    interval: 1m
    input_series:
      - {series: 'meterroute_alerts{kind="late", partition="0"}', values: 2x40}
      - {series: 'meterroute_alerts{kind="late", partition="1"}', values: 0x19 1x20}
    alert_rule_test:
      - {alertname: MeterrouteAppointmentsLate, eval_time: 19m, exp_alerts: []}
      - alertname: MeterrouteAppointmentsLate
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "3 appointments are running late."}

  - name: irregular events are rare, and then many
    interval: 1m
    input_series:
      - {series: 'meterroute_irregular_events_total{kind="clock_ahead"}', values: 0x9 1x50 2+1x20}
      - {series: 'meterroute_irregular_events_total{kind="doubted_position"}', values: 0x9 5x50 10+5x20}
      - {series: 'meterroute_irregular_events_total{kind="unreadable_field"}', values: 0x60 1x20}
    alert_rule_test:
      - {alertname: MeterrouteClockAhead, eval_time: 60m, exp_alerts: []}
      - {alertname: MeterrouteFalsePositions, eval_time: 60m, exp_alerts: []}
      - {alertname: MeterrouteUnreadableFields, eval_time: 60m, exp_alerts: []}
      - alertname: MeterrouteClockAhead
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "A phone or a producer keeps stamping events later than they arrive."}
      - alertname: MeterrouteFalsePositions
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Phones keep reporting positions that nobody could have reached."}
      - alertname: MeterrouteUnreadableFields
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Tasks are planned without their kind or due, which cannot be read."}
