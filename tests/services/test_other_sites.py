"""With no tokens set, what a page from elsewhere can do to nextleg in a real browser."""

import shutil

import pytest
from fastapi.responses import HTMLResponse
from playwright.async_api import async_playwright

from nextleg_services.ingestor import service as ingestor
from tests.support.serving import listening, served, written

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OSMAND = "/v1/osmand?id=t1&lat=52&lon=5"
POST_A_POSITION = """url => fetch(url + "/v1/positions", {
    method: "POST", mode: "no-cors", referrerPolicy: "no-referrer",
    body: JSON.stringify([{vehicle_id: "t1", time: "2025-03-11T10:00", lat: 52, lon: 5}]),
}).then(answer => answer.status, () => "blocked")"""


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
async def test_only_our_own_pages_can_write(context):
    rebinding = (
        "--host-resolver-rules=MAP rebound.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    )
    async with (
        served(context, [ingestor.build], handling=False) as client,
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=CHROMIUM, args=[rebinding]) as browser,
    ):
        ours, page = str(client.base_url), await browser.new_page()
        image = f'<img referrerpolicy="no-referrer" src="{ours}{OSMAND}">'
        async with listening(HTMLResponse(image)) as theirs:
            await page.goto(theirs)
            await page.evaluate(POST_A_POSITION, ours)
        assert (await page.goto(ours + OSMAND)).status == 403
        await page.goto(ours.replace("127.0.0.1", "rebound.example") + "/healthz")
        assert await page.evaluate(POST_A_POSITION, "") == 403
        assert not await written(context, "positions")

        await page.goto(f"{ours}/healthz")
        assert await page.evaluate(POST_A_POSITION, "") == 202
