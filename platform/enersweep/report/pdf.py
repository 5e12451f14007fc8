"""Prints a report to PDF, through the Chrome, Chromium or Edge that the machine has."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from enersweep_catalog.errors import InputError, RunError

_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome", "microsoft-edge", "msedge"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_OFFLINE = (
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--no-first-run", "--host-resolver-rules=MAP * ~NOTFOUND"),
)
_SECONDS = 300


def find_browser() -> str:
    named = os.environ.get("ENERSWEEP_BROWSER")
    if found := next(filter(None, map(shutil.which, [named] if named else _BROWSERS)), None):
        return found
    raise InputError("a PDF needs Chrome, Chromium or Edge. Install one, or name its program in ENERSWEEP_BROWSER.")


def as_pdf(html: str, browser: str) -> bytes:
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium refuses to start its sandbox as root
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, pdf = Path(folder, "report.html"), Path(folder, "report.pdf")
        page.write_text(html, "utf-8")
        command = [browser, "--headless", "--disable-gpu", *_OFFLINE, *["--no-sandbox"] * as_root]
        command += [f"--user-data-dir={folder}/profile", "--window-size=1000,1400", "--virtual-time-budget=30000"]
        command += ["--no-pdf-header-footer", f"--print-to-pdf={pdf}", page.as_uri()]
        try:
            said = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_SECONDS).stderr
        except (OSError, subprocess.TimeoutExpired) as error:
            said = str(error)
        if not pdf.exists():
            raise RunError(f"{browser} wrote no PDF ({said.strip()[-200:]}). Print the HTML report from a browser.")
        return pdf.read_bytes()
