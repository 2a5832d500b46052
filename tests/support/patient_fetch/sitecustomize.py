"""Loaded by the services that tests start on noida-db, which answers an empty fetch at once.

A real broker holds such a fetch open. Without a pause, each idle consumer would take a whole core.
"""

import asyncio
from contextlib import suppress

from aiokafka.consumer.fetcher import Fetcher

_fetch = Fetcher._proc_fetch_request


async def _fetch_then_pause(*arguments):
    has_data = await _fetch(*arguments)
    if not has_data:
        # The method that this wraps swallows its cancellation too, and its caller counts on that.
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(0.01)
    return has_data


Fetcher._proc_fetch_request = _fetch_then_pause
