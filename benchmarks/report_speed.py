"""How quickly a report's table opens and answers, in headless Chromium."""

import os
import shutil
from pathlib import Path

import numpy as np
from selenium import webdriver

ROUNDS = 3
READY = """const done = arguments[0];
const look = () => document.getElementById("filters").disabled
  ? setTimeout(look, 5) : requestAnimationFrame(() => done(performance.now()));
look();"""
# The clock stops after the next frame, so that drawing counts.
ANSWERED = """const [selector, value, done] = arguments;
const control = document.querySelector(selector), start = performance.now();
if (value === null) control.click();
else {
  control.value = value;
  control.dispatchEvent(new Event(control.tagName === "SELECT" ? "change" : "input"));
}
requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));"""
ACTIONS = {
    "course": ("#course", "1"),
    "cluster": ("#cluster", "*"),
    "direction": ("#direction", "up"),
    "size": ("#size", "1"),
    "sureness": ("#sure", "qvalue 0.01"),
    "clear": ("#clear", None),
    "text": ("#search", "a"),
    "list": ("#list", "VEGF CA9 ADM"),
    "sort by name": ("#table th button", None),
}


def table_seconds(report: Path) -> dict[str, float]:
    """Medians, each in a new browser."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = ["headless", "window-size=1280,800", "disable-background-networking"]
    flags += ["disable-component-update", "host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    rounds = []
    for _ in range(ROUNDS):
        service = webdriver.ChromeService(shutil.which("chromedriver"))
        with webdriver.Chrome(options, service) as browser:
            browser.get(report.as_uri())
            ready = browser.execute_async_script(READY)
            taken = [browser.execute_async_script(ANSWERED, *act) for act in ACTIONS.values()]
        rounds.append([ready, *taken])
    medians = (np.median(rounds, axis=0) / 1000).round(3).tolist()
    return dict(zip(["ready", *ACTIONS], medians, strict=True))
