"""Opens a report in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

needs_browser = pytest.mark.skipif(
    not shutil.which("chromedriver"), reason="chromium-driver is not installed"
)
FLAGS = [
    *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
    *("disable-background-networking", "disable-component-update"),
    "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]


@contextmanager
def opened(report, width):
    """Afterwards, checks what every report must get right."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in FLAGS:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    screen = {"width": width, "height": 800, "touch": False}
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": screen})
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        browser.get(report.as_uri())
        WebDriverWait(browser, 30).until(
            lambda _: browser.find_element(By.ID, "search").is_enabled()
        )
        yield browser
        browser.execute_script("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert len(browser.find_elements(By.TAG_NAME, "script")) == 3
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)")
        assert browser.get_log("browser") == []
