# The rules that look a week back, at a step that keeps the test quick.
rule_files: [alerts.yaml]
evaluation_interval: 10m
tests:
  - name: a shared topic had records of ours in the second and third hour, and has none a week later
    interval: 10m
    input_series:
      - {series: 'meterroute_read_records_total{topic="shared"}', values: 0+500x1040}
      - {series: 'meterroute_skipped_records_total{topic="shared"}', values: 0+500x6 3490+490x11 9380+500x1021}
    alert_rule_test:
      - {alertname: MeterrouteSourceSkipped, eval_time: 1d2h, exp_alerts: []}
      - {alertname: MeterrouteSourceSkipped, eval_time: 7d50m, exp_alerts: []}
      - alertname: MeterrouteSourceSkipped
        eval_time: 7d2h
        exp_alerts:
          - exp_labels: {severity: page, topic: shared}
            exp_annotations: {summary: "For half an hour, no rule has taken a record of shared."}

  - name: events came in the second to fourth hour, and a week later they stop in the third
    interval: 10m
    input_series:
      - {series: 'meterroute_events_total', values: 0x6 100+100x17 1800x989 1900+100x5 2400x20}
    alert_rule_test:
      - {alertname: MeterrouteNoEvents, eval_time: 1d2h, exp_alerts: []}
      - {alertname: MeterrouteNoEvents, eval_time: 7d50m, exp_alerts: []}
      - {alertname: MeterrouteNoEvents, eval_time: 7d2h, exp_alerts: []}
      - alertname: MeterrouteNoEvents
        eval_time: 7d3h
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "No event has come for half an hour, though many did at this time last week."}
