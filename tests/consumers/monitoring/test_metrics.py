"""What the service counts of alerts and of irregular events."""

from structlog.testing import capture_logs

from tests.consumers.running import until
from tests.kit import event, opening, period, task, xy


def value(service, name, **labels):
    return service.context.metrics.registry.get_sample_value(f"meterroute_{name}", labels)


async def test_an_alert_is_counted_while_it_stands(site):
    async with site.service() as service:
        late = event("task.added", task="a", **task(20, window=period(0, 10)))
        await site.send(opening(late_minutes=30), event("worker.joined", worker="A"), late)
        await until(lambda: value(service, "alerts", partition="0", kind="late") == 1)
        assert value(service, "alerts", partition="0", kind="silent") == 0
        await site.send(event("task.cancelled", 1, task="a"))
        await until(lambda: value(service, "alerts", partition="0", kind="late") == 0)


async def test_each_irregular_event_is_taken_and_counted_and_the_log_quotes_no_value(site):
    irregular = {
        "unreadable_field": event("task.added", 30, task="a", **task(1, due="ask Mrs Li")),
        "doubted_position": event("worker.moved", 31, worker="A", location=xy(50)),
        "late_report": event("task.started", 5, task="a", worker="A"),
        "idle_correction": event("task.released", 4, task="a"),
    }
    with capture_logs() as logs:
        async with site.service() as service:
            await site.send(opening(), event("worker.joined", worker="A"))
            await site.send(event("worker.moved", 30, worker="A", location=xy(0)))
            for kind, message in irregular.items():
                await site.send(message)
                await until(lambda kind=kind: value(service, "irregular_events_total", kind=kind) == 1)
            await site.phones(lambda phones: phones.lists == {"A": ["a"]})
    assert [log["field"] for log in logs if log["log_level"] == "warning"] == ["due"]
    assert ("Mrs Li" in str(logs), await site.records(site.topics.dead_letters)) == (False, [])
