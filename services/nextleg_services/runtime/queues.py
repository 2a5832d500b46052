"""A durable queue for each key, so that one truck's slow plan holds up no other truck."""

import asyncio
import base64
import json
import time
from collections.abc import Sequence

from nextleg_services.runtime.bus import BATCH_MESSAGES, Consumer, Message
from nextleg_services.runtime.patience import keep_trying
from nextleg_services.runtime.store import Store

_KEYS_AT_ONCE = 16
_MOST_WAITING_KEYS = 2000
_ABANDONED_AFTER_S = 3

# Removes what was handled, and forgets the key if that was all. Another process may have done so
# already, which is why messages are removed by value.
_FINISH = """
for i = 2, #ARGV do redis.call('LREM', KEYS[1], 1, ARGV[i]) end
local left = redis.call('LLEN', KEYS[1])
if left == 0 then redis.call('ZREM', KEYS[2], ARGV[1]) end
return left
"""


class KeyQueues:
    def __init__(self, topic: str, process: Consumer, store: Store) -> None:
        self._topic = topic
        self._process = process
        self._store = store
        self._waiting_key = store.key("waiting", topic)
        self._woken: asyncio.Queue[str] = asyncio.Queue()
        self._busy: set[str] = set()
        self._grown: set[str] = set()

    @property
    def waiting(self) -> int:
        return len(self._busy)

    async def add(self, messages: Sequence[Message]) -> None:
        """Return once the messages are safely queued."""
        while self.waiting > _MOST_WAITING_KEYS:
            await asyncio.sleep(0.05)
        keys = list(dict.fromkeys(message.key for message in messages))
        now_s = time.time()
        await keep_trying(
            f"queueing {self._topic}",
            self._store.run_together,
            [
                *(("RPUSH", self._queue_key(m.key), _pack(m)) for m in messages),
                ("ZADD", self._waiting_key, "NX", *(part for k in keys for part in (now_s, k))),
            ],
        )
        for key in keys:
            self._wake(key)

    async def work(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for _ in range(_KEYS_AT_ONCE):
                tasks.create_task(self._work_on_keys())
            tasks.create_task(self._adopt_abandoned())

    def _wake(self, key: str) -> None:
        if key in self._busy:
            self._grown.add(key)
        else:
            self._busy.add(key)
            self._woken.put_nowait(key)

    async def _work_on_keys(self) -> None:
        while True:
            key = await self._woken.get()
            self._grown.discard(key)
            left = await keep_trying(f"working on {self._topic}", self._work_on, key)
            self._busy.discard(key)
            if left or key in self._grown:
                self._wake(key)

    async def _work_on(self, key: str) -> int:
        queue = self._queue_key(key)
        packed = await self._store.run("LRANGE", queue, 0, BATCH_MESSAGES - 1)
        if packed:
            await self._process([_unpack(self._topic, key, each) for each in packed])
        return int(
            await self._store.run("EVAL", _FINISH, 2, queue, self._waiting_key, key, *packed)
        )

    async def _adopt_abandoned(self) -> None:
        """Take over the queues of a process that died. Two at one queue only waste effort."""
        before_s = time.time()
        while True:
            listing = ("ZRANGEBYSCORE", self._waiting_key, "-inf", before_s)
            for key in await keep_trying(f"listing {self._topic}", self._store.run, *listing):
                if key.decode() not in self._busy and self.waiting < _KEYS_AT_ONCE * 8:
                    self._wake(key.decode())
            await asyncio.sleep(1)
            before_s = time.time() - _ABANDONED_AFTER_S

    def _queue_key(self, key: str) -> str:
        return self._store.key("queue", self._topic, key)


def _pack(message: Message) -> str:
    value = None if message.value is None else base64.b64encode(message.value).decode()
    return json.dumps((value, message.position, message.sent_s))


def _unpack(topic: str, key: str, packed: bytes) -> Message:
    value, position, sent_s = json.loads(packed)
    return Message(topic, key, None if value is None else base64.b64decode(value), position, sent_s)
