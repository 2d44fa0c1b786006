"""Runs speechrig as its users do, and reads what it leaves."""

import csv
import html
import json
import re
import subprocess
import sys

COMMAND = [sys.executable, "-m", "runner"]


def speechrig(*arguments, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def summary(session):
    return json.loads((session / "derived/summary.json").read_text(encoding="utf-8"))


def headline(session):
    (found,) = [entry for entry in summary(session)["decoding"] if entry["headline"]]
    return found


def warning_codes(session):
    return {warning["code"] for warning in summary(session)["warnings"]}


def events(session):
    with (session / "derived/events.tsv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def report_text(session):
    page = (session / "derived/report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
