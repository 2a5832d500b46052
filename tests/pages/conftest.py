"""The services on a real port, and a real Chromium to look at them."""

import shutil
import socket
from contextlib import asynccontextmanager

import httpx
import pytest
import pytest_asyncio
import uvicorn
from playwright.async_api import async_playwright, expect

from nextleg_services.runtime.runner import Runner
from nextleg_services.runtime.web import make_app
from tests.services.conftest import city, model_file, redis_url, site  # noqa: F401
from tests.support.fleet import Fleet
from tests.support.hosting import BUILDERS, new_context, running
from tests.support.pages import DESKTOP, PHONE, TOKENS

expect.set_options(timeout=30_000)


@pytest.fixture
def settings():
    """Tests run with tokens, the harder case, unless they parametrize this."""
    return TOKENS


@pytest_asyncio.fixture(loop_scope="module")
async def fleet(site, model_file, redis_url, settings):  # noqa: F811
    async with new_context(site, redis_url, model=model_file, **settings) as context:
        services = [build(context) for build in BUILDERS]
        runner = Runner(context, services)
        routers = [router for service in services for router in service.routers]
        app = make_app(routers, lambda: runner.trouble, context.access)
        async with (
            running(runner.run()),
            listening(app) as url,
            client(url, TOKENS["feed_token"]) as ingestor,
            client(url, TOKENS["dispatcher_token"]) as dispatcher,
        ):
            fleet = Fleet(context.network, ingestor, dispatcher)
            fleet.url, fleet.routers = url, routers
            await fleet.fix("sets the clock", 0)
            yield fleet


def client(url, token):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.AsyncClient(base_url=url, headers=headers, timeout=60, trust_env=False)


@asynccontextmanager
async def listening(app):
    config = uvicorn.Config(app, log_config=None, lifespan="off", timeout_graceful_shutdown=1)
    config.load()
    server = uvicorn.Server(config)
    server.lifespan = config.lifespan_class(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        await server.startup([listener])
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            await server.shutdown()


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
