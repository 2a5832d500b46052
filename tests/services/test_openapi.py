"""Schemathesis against the OpenAPI document. NEXTLEG_FUZZ_CASES asks for a longer, fuller run."""

import asyncio
import os
import sys
from pathlib import Path

from tests.support.fleet import Fleet
from tests.support.hosting import BUILDERS, new_context
from tests.support.serving import AS_DISPATCHER, TOKENS, served

CONFIG = """
seed = 1
headers = {{ Authorization = "Bearer {dispatcher_token}" }}
# A schema cannot say which nodes a site has, or that a window opens before it closes.
checks.positive_data_acceptance.expected-statuses = ["2xx", "404", "409", "422"]

[[operations]]
include-tag = "feeds"
headers = {{ Authorization = "Bearer {feed_token}" }}

[[operations]]
include-method = "GET"
include-path-regex = "_id"
parameters = {{ vehicle_id = "t1", order_id = "a" }}
"""


async def test_the_server_keeps_to_its_document(site, model_file, redis_url, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIG.format(**TOKENS))
    cases = os.environ.get("NEXTLEG_FUZZ_CASES")
    effort = ["--max-examples", cases] if cases else ["--max-examples", "4", "--phases", "fuzzing"]
    async with (
        new_context(site, redis_url, model=model_file, **TOKENS) as context,
        served(context, BUILDERS) as client,
    ):
        client.headers.update(AS_DISPATCHER)
        fleet = Fleet(context.network, client, client)
        await fleet.send("PUT", "/v1/vehicles/t1", {"depot": fleet.place(0)})
        await fleet.post(fleet.order("a", 5, "t1"))
        await fleet.route_of("t1", "a")

        run = await asyncio.create_subprocess_exec(
            *(Path(sys.executable).with_name("schemathesis"), "run"),
            *(f"{client.base_url}/openapi.json", *effort),
            *("--exclude-path-regex", "/events$"),  # A stream never ends.
            cwd=tmp_path,
        )

        assert await run.wait() == 0
