from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from meterroute.orders.stamps import stamper


@pytest.mark.parametrize("zone", ["America/New_York", "America/Havana", "Australia/Lord_Howe", "Europe/London"])
@pytest.mark.parametrize("written_in_utc", [False, True])
def test_every_hour_of_a_year_is_read_as_it_would_be_alone(zone, written_in_utc):
    def read(cell):
        return datetime.fromisoformat(cell).replace(tzinfo=UTC if written_in_utc else depots).astimezone(depots)

    depots, stamp = ZoneInfo(zone), stamper(read)
    cells = [str(datetime(2026, 1, 1) + timedelta(seconds=3593 * step)) for step in range(8800)]
    assert [*map(stamp, cells)] == [(moment.timestamp(), moment.isoformat()) for moment in map(read, cells)]
