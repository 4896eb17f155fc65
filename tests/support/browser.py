"""Follows the dashboard's link in headless Chromium, and prints what it finds as JSON.

Run it where only loopback exists. Its arguments go to `ccsweep ui`. The window is tall, because the
page draws only the rows that are in view.
"""

import json
import shutil
import signal
import sys
from urllib.parse import urlparse

from playwright.sync_api import sync_playwright

from tests.support.commands import start

PROBES = {
    "assistant": "/ajax-api/3.0/mlflow/assistant/config",
    "gateway": "/ajax-api/3.0/mlflow/gateway/endpoints/list",
}


def cells(page, column):
    found = page.locator(f".ag-cell[col-id='{column}']").all()
    return [cell.inner_text() for cell in sorted(found, key=lambda cell: cell.bounding_box()["y"])]


def columns(page):
    page.locator(".ag-cell a").first.wait_for()
    page.wait_for_timeout(1000)
    return sorted(text.strip() for text in page.locator(".ag-header-cell").all_inner_texts())


def look(page, link):
    page.goto(link)
    page.locator(".ag-cell[col-id='metrics.`jain`']").first.wait_for()
    page.wait_for_timeout(2000)
    jain = page.locator(".ag-header-cell[col-id='metrics.`jain`']")
    found = {
        "jain_right_px": jain.bounding_box()["x"] + jain.bounding_box()["width"],
        "jain": cells(page, "metrics.`jain`"),
        "loss_rate": cells(page, "metrics.`loss_rate`"),
        "aqm": cells(page, "params.`aqm`"),
        "rtt_ms": cells(page, "params.`rtt_ms`"),
        "columns": columns(page),
    }
    page.screenshot(path="table.png")
    page.reload()
    found["after_reload"] = columns(page)
    page.locator(".ag-cell a").first.click()
    page.get_by_text("About this run").wait_for()
    found["point"] = page.locator("body").inner_text()
    page.go_back()
    found["after_back"] = columns(page)
    root = f"http://{urlparse(link).netloc}"
    found |= {name: page.request.get(root + path).status for name, path in PROBES.items()}
    page.goto("about:blank")
    page.goto(f"{link}&compareRunsMode=CHART")
    page.locator(".js-plotly-plot").first.wait_for()
    page.screenshot(path="charts.png")
    return found | {"charts": page.locator("body").inner_text()}


if __name__ == "__main__":
    ui = start("ui", *sys.argv[1:])
    try:
        link = next(line for line in ui.stdout if line.startswith("http://127.0.0.1:")).strip()
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 2200, "height": 4000})
            page.set_default_timeout(120_000)
            found = look(page, link)
    finally:
        ui.send_signal(signal.SIGINT)
    print(json.dumps(found | {"status": ui.wait(60)}))
