"""Owlproj against the baseline, taking turns under the same load."""

import re
import secrets
import subprocess
import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import requests

from bench.jobs import Job, job
from bench.report import print_table
from bench.servers import Installation, Server, installation

# High enough never to refuse, so that what is measured is the counting.
LIMITS_ON = {"OWLPROJ_RATE_LIMITS": "on", "OWLPROJ_RATE_INTAKE": "999999999/60"}


class Run(NamedTuple):
    per_second: float
    p99_ms: float


def run(options: Namespace) -> None:
    with ExitStack() as stack:
        postgres = stack.enter_context(installation(options.postgres))
        starts = {
            "baseline": (postgres, postgres.baseline()),
            "owlproj": (postgres, postgres.owlproj()),
        }
        if not options.quick:
            sqlite = stack.enter_context(installation(None))
            starts["limits"] = postgres, postgres.owlproj(**LIMITS_ON)
            starts["sqlite"] = sqlite, sqlite.owlproj()
        sides = {name: (site, stack.enter_context(start)) for name, (site, start) in starts.items()}
        rows = [_compare(name, sides, options) for name in options.jobs]
        extra = [] if options.quick else ["With limits, req/s", "On SQLite, req/s"]
        headers = ["Job", "Baseline, req/s", "Owlproj, req/s", "Ratio (range)", "Target"]
        print_table([*headers, "p99 ms, baseline / Owlproj", *extra], rows)
        memory = [
            (name, f"{server.largest_process_mb():.0f}") for name, (_, server) in sides.items()
        ]
        print_table(["Server", "Largest process afterwards, MB"], memory)


def _compare(
    name: str, sides: dict[str, tuple[Installation, Server]], options: Namespace
) -> list[object]:
    postgres = sides["owlproj"][0]
    shared = postgres.seed("team", 20)
    _check_same_answers(job(name, shared), sides["baseline"][1], sides["owlproj"][1])
    teams = {
        side: shared if site is postgres else site.seed("team", 20)
        for side, (site, _) in sides.items()
    }
    runs: dict[str, list[Run]] = {side: [] for side in sides}
    for side, (_, server) in sides.items():
        _wrk(server, job(name, teams[side]), 1)  # warm up
    for number in range(options.rounds):
        for side in list(sides)[:: -1 if number % 2 else 1]:
            site, server = sides[side]
            # Or whoever creates later would do so in a fuller team.
            team = site.seed("team", 20) if name == "create" else teams[side]
            runs[side].append(_wrk(server, job(name, team), options.seconds))
    ratios = [
        ours.per_second / base.per_second for ours, base in zip(runs["owlproj"], runs["baseline"])
    ]
    speeds = [f"{median(each.per_second for each in side):,.0f}" for side in runs.values()]
    p99 = [f"{median(each.p99_ms for each in runs[side]):.0f}" for side in ("baseline", "owlproj")]
    ratio = f"**{median(ratios):.1f}x** ({min(ratios):.1f} to {max(ratios):.1f})"
    measured = job(name, shared)
    return [measured.title, *speeds[:2], ratio, f"{measured.target}x", " / ".join(p99), *speeds[2:]]


def _check_same_answers(task: Job, *servers: Server) -> None:
    answers = [_ask(server, task) for server in servers]
    if "slug" in answers[0] and task.body:  # each made a project of its own
        own = ("id", "slug", "handle", "color", "created_at")
        answers = [answer | dict.fromkeys(own) for answer in answers]
    if answers[0] != answers[1]:
        sys.exit(f"{task.title}: the two servers disagree:\n{answers[0]}\n{answers[1]}")


def _ask(server: Server, task: Job) -> Any:
    headers = {"Content-Type": "application/json"}
    if task.credential:
        headers["Authorization"] = f"Bearer {task.credential}"
    body = re.sub("@", lambda _: secrets.token_hex(6), task.body)
    method = "POST" if body else "GET"
    response = requests.request(
        method, server.url + task.path, data=body, headers=headers, timeout=30
    )
    response.raise_for_status()
    return response.json()


def _wrk(server: Server, task: Job, seconds: int) -> Run:
    script = Path(__file__).with_name("request.lua")
    command = ["wrk", "-t1", "-c16", f"-d{seconds}s", "--timeout", "30s", "-s", str(script)]
    arguments = [server.url + task.path, "--", task.credential, task.body, secrets.token_hex(3)]
    output = subprocess.check_output([*command, *arguments], text=True)
    per_second, p99_ms, errors = output.rpartition("RESULT")[2].split()
    if int(errors):
        sys.exit(f"{task.title}: requests failed:\n{output}")
    return Run(float(per_second), float(p99_ms))
