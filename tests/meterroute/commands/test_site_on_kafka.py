"""A bus that knows nothing of meterroute: its records come through librdkafka, and nobody sends `day.opened`."""

import json
from datetime import UTC, datetime

from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.service.processes import PATIENCE_SECONDS, eventually
from tests.commands import printed, run
from tests.consumers.site.kit import ORDER, avro, order, rule
from tests.consumers.site.registries import SmallRegistry
from tests.kit import encode, today


def test_json_xml_and_avro_become_routes_with_only_a_site_file(bus, serve, tmp_path):
    oms, esb, hr = topics = [f"{bus.prefix}-{name}" for name in ("oms", "esb", "hr")]
    admin = AdminClient({"bootstrap.servers": bus.address})
    for made in admin.create_topics([NewTopic(topic, 2) for topic in topics]).values():
        made.result(PATIENCE_SECONDS)
    data = "{depot: 'd', task: no, location: @, service_minutes: lookup('minutes', job)}"
    batch = encode({"orders": [order("a", job="READ"), order("b", job="SWAP"), order("c"), order("d", job="SWAP")]})
    far = b"<List><Order><no>far</no><x>900</x><y>0</y></Order><Order><no>nowhere</no></Order></List>"

    def tasks():
        return sorted(bus.phones().lists.get("li", []))

    with SmallRegistry() as registry:
        registry.add(7, ORDER)
        joined = {"type": "worker.joined", "id": "no", "data": "{depot: 'd', worker: no, location: @}"}
        (site := tmp_path / "site.toml").write_text(
            f'[depots.d]\nlocation = {{ x = 0, y = 0 }}\ntimezone = "{today()[1]["timezone"]}"\nopens = "07:30"\n'
            + rule(topic=oms, each="orders", data=data)
            + rule(topic=esb, format="xml", each="Order || List.Order")
            + rule(topic=hr, format="avro", registry=registry.address, **joined)
            + "[tables.minutes]\nREAD = 5\n"
        )
        served = serve(site=site).ready()
        bus.put(hr, avro(ORDER, order("li"), 7))
        bus.put(oms, batch, b"batch-1")
        bus.put(oms, encode({"invoice": 1}))
        bus.put(esb, b"<Order><no>x</no><x>2.5</x><y>0</y></Order>")
        bus.put(esb, b"<Outage/>")
        bus.flush()
        bus.until(lambda: tasks() == ["a", "c", "x"] and bus.dead)
        assert bus.phones().plan["day"] == f"{datetime.now(UTC):%Y-%m-%d}"
        assert [(letter.key(), letter.value()) for letter in bus.dead] == [(b"batch-1", batch)]
        assert b"items 2, 4: data: 'SWAP' is not in the table" in dict(bus.dead[0].headers())["meterroute.error.reason"]
        eventually(lambda: served.metric("meterroute_skipped_records_total") == 2)
        assert served.metric(f'meterroute_read_records_total{{topic="{oms}"}}') == 2

        eventually(lambda: served.metric("meterroute_events_total") == 5)
        bus.put(oms, batch, b"batch-1")
        bus.put(esb, far)
        bus.flush()
        bus.until(lambda: len(bus.dead) == 4 and served.metric("meterroute_duplicates_total") == 2)
        assert served.metric("meterroute_events_total") == 5
        assert sorted(letter.value() for letter in bus.dead) == [far, far, batch, batch]
        assert served.stop() == 0

        site.write_text(site.read_text() + "SWAP = 30\n")
        served = serve(site=site).ready()
        where = {"kafka": bus.address, "prefix": bus.prefix}
        listed = printed(run("dead-letters", "--json", "--reason", "SWAP", **where))
        assert [json.loads(letter["value"]) for letter in listed] == [json.loads(batch)] * 2
        assert run("dead-letters", "--resend", listed[0]["id"], **where).returncode == 0
        bus.until(lambda: tasks() == ["a", "b", "c", "d", "x"])
        eventually(lambda: served.metric("meterroute_duplicates_total") == 2)
        assert served.metric("meterroute_events_total") == 2
        # Intake refused one item of the XML, and the owner the other.
        assert (
            run("dead-letters", "--resend-all", "--reason", "data.location", **where).stderr == "sent 1 event again\n"
        )
