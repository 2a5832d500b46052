"""The services on a real port, and a real Chromium to look at them."""

import shutil

import httpx
import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from tests.services.conftest import city, model_file, redis_url, site  # noqa: F401
from tests.support.fleet import Fleet
from tests.support.hosting import BUILDERS, new_context
from tests.support.pages import DESKTOP, PHONE
from tests.support.serving import AS_DISPATCHER, AS_FEED, TOKENS, served

expect.set_options(timeout=30_000)


@pytest.fixture
def settings():
    """Tests run with tokens, the harder case, unless they parametrize this."""
    return TOKENS


@pytest_asyncio.fixture(loop_scope="module")
async def fleet(site, model_file, redis_url, settings):  # noqa: F811
    async with (
        new_context(site, redis_url, model=model_file, **settings) as context,
        served(context, BUILDERS) as dispatcher,
        httpx.AsyncClient(base_url=dispatcher.base_url, headers=AS_FEED, trust_env=False) as feeds,
    ):
        dispatcher.headers.update(AS_DISPATCHER)
        fleet = Fleet(context.network, feeds, dispatcher)
        fleet.context, fleet.url = context, str(dispatcher.base_url).removesuffix("/")
        await fleet.fix("sets the clock", 0)
        yield fleet


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=chromium) as browser,
    ):
        yield browser


@pytest_asyncio.fixture(loop_scope="module")
async def visit(browser, fleet):
    """Opens a path in a fresh profile. A script error or a breach of the CSP fails the test."""
    errors = []

    def on_console(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            errors.append(message.text)

    async def visit(path, **options):
        # Far from the site's zone, so that a time shown on the browser's own clock is noticed.
        page = await browser.new_page(timezone_id="Asia/Tokyo", **options)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", on_console)
        await page.goto(fleet.url + path)
        return page

    yield visit
    for context in browser.contexts:
        await context.close()
    assert errors == []


@pytest.fixture
def open_desk(visit):
    async def open_desk(**options):
        page = await visit(f"/#token={TOKENS['dispatcher_token']}", viewport=DESKTOP, **options)
        await expect(page.locator("#map canvas").first).to_be_attached()
        return page

    return open_desk


@pytest.fixture
def open_cab(visit, fleet):
    async def open_cab(vehicle_id, **options):
        token = (await fleet.send("GET", f"/v1/vehicles/{vehicle_id}/token"))["token"]
        page = await visit(f"/driver#vehicle={vehicle_id}&token={token}", viewport=PHONE, **options)
        await expect(page.locator("#signal")).to_have_text("Live")
        return page

    return open_cab
