# docs/operations.md says what to do at each.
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
        annotations: {summary: "{{ $labels.instance }} is waiting for Kafka or Redis."}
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
      - alert: MeterrouteDeadLetters
        expr: sum(increase(meterroute_dead_letters_total[15m])) > 0
        labels: {severity: ticket}
        annotations: {summary: Events were refused.}
      - alert: MeterrouteInternalErrors
        expr: sum(increase(meterroute_internal_errors_total[15m])) > 0
        labels: {severity: page}
        annotations: {summary: A bug set an event aside or left a depot without a new plan.}
      - alert: MeterrouteUnassigned
        expr: sum by (reason) (meterroute_unassigned_tasks{reason!="later_day"}) > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Tasks have been on no route for half an hour: {{ $labels.reason }}."}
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
