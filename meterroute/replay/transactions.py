"""Several owners write to one partition, and an open transaction of one hides what the others have committed since."""

import asyncio
import time
from collections.abc import Collection

from consumers.log import Admin, Partition

# A live owner's transaction lasts milliseconds. A dead one's stays open until another owner takes over.
_PATIENCE_SECONDS = 10


async def wait_until_readable(admin: Admin, partitions: Collection[Partition]) -> bool:
    """Waits for the transactions that are open now. False if one is still open after a while."""
    extents, deadline = await admin.extents(partitions), time.monotonic() + _PATIENCE_SECONDS
    ends = {at: extent.end for at, extent in extents.items()}
    while any(extent.stable < ends.get(at, 0) for at, extent in extents.items()):
        if time.monotonic() > deadline:
            return False
        await asyncio.sleep(0.1)
        extents = await admin.extents(partitions)
    return True
