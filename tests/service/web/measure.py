"""Prints what the page costs: `python -m tests.service.web.measure [DEVICES]`."""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from tests.broker import Broker
from tests.running import Chatter, RunningAgent
from tests.service.web.conftest import BROWSERS
from tests.service.web.visits import ask, wait_group

FLAGS = ("--monitor", "external", "--slot", "2")
PATHS = ("/api/v1/overview", "/api/v1/devices?limit=25", "/api/v1/devices?q=d77", "/metrics")
IDLE_SECONDS = 10


def median_ms(action, rounds):
    spans = []
    for number in range(rounds):
        began = time.perf_counter()
        action(number)
        spans.append(1000 * (time.perf_counter() - began))
    return f"{statistics.median(spans):.1f} ms"


def side_threads_cpu(process):
    return sum(t.user_time + t.system_time for t in process.threads() if t.id != process.pid)


def browse(web):
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, BROWSERS)))
        page = playwright.chromium.launch(executable_path=path).new_page()

        def load(_):
            page.goto(f"http://{web}/")
            page.wait_for_selector("tbody a")

        def search(number):
            page.fill("#search", f"d{number + 500}")
            first = "document.querySelector('tbody a').textContent"
            page.wait_for_function(f"() => {first} === 'd{number + 500}'")

        print("load until the table shows:", median_ms(load, 5))
        print("elements:", page.locator("*").count())
        print("search until its result shows:", median_ms(search, 9))


def measure(broker, folder, count, web):
    with RunningAgent(broker.url, folder, *FLAGS, web=web) as agent:
        process = psutil.Process(agent.process.pid)
        with Chatter(broker.port, count, period=2):
            before = side_threads_cpu(process)
            time.sleep(IDLE_SECONDS)
            print(f"web={web}: {process.memory_info().rss / 1e6:.1f} MB resident")
            if not web:
                return
            print(f"CPU of the server in {IDLE_SECONDS} s: {side_threads_cpu(process) - before} s")
            wait_group(agent.web, "usable")
            for path in PATHS:
                print(path, median_ms(lambda _, path=path: ask(agent.web, path), 51))
            browse(agent.web)
            print(f"after use: {process.memory_info().rss / 1e6:.1f} MB resident")


if __name__ == "__main__":
    devices = int(sys.argv[1]) if sys.argv[1:] else 1000
    with tempfile.TemporaryDirectory() as scratch, Broker(Path(scratch, "broker")) as running:
        for serving in (False, True):
            measure(running, Path(scratch, str(serving)), devices, serving)
