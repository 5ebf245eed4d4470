"""Processes, containers and waiting."""

import json
import os
import subprocess
import tempfile
import time
import urllib.request
import uuid
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BARTSEL = (
    Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / os.environ.get("BARTSEL_PROFILE", "debug") / "bartsel"
)
EXAMPLE = ROOT / "docs/example.csv"
PATIENCE = 240
BUILD_PATIENCE = 1800


def run(*command, timeout=PATIENCE, **options):
    """Returns what a command that must succeed prints."""
    ended = subprocess.run(
        [*map(str, command)], capture_output=True, text=True, timeout=timeout, check=False, **options
    )
    assert ended.returncode == 0, f"{command}:\n{ended.stdout}{ended.stderr}"
    return ended.stdout


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.05)
    return found


class Process:
    """A program whose log can be waited on. It is killed on leaving a `with`."""

    def __init__(self, *command, **options):
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self.child = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=self.file, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.child.kill()
        self.child.wait()
        self.file.close()

    def log(self):
        return os.pread(self.file.fileno(), 1 << 24, 0).decode()

    def wait_for(self, phrase, times=1):
        """Returns the rest of the line."""

        def has_said_it():
            running, log = self.child.poll() is None, self.log()
            assert running or log.count(phrase) >= times, f"it ended without saying {phrase!r}:\n{log}"
            return log.count(phrase) >= times and log.endswith("\n")

        wait_until(has_said_it)
        return self.log().partition(phrase)[2].partition("\n")[0]

    def wait(self):
        return self.child.wait(PATIENCE)


class Container:
    def __init__(self, name):
        self.name = name

    def inspect(self):
        return json.loads(run("docker", "inspect", self.name))[0]

    def log(self):
        return subprocess.check_output(["docker", "logs", self.name], stderr=subprocess.STDOUT, text=True)

    def wait_for(self, phrase):
        def has_said_it():
            running, log = self.inspect()["State"]["Running"], self.log()
            assert running or phrase in log, f"it ended without saying {phrase!r}:\n{log}"
            return phrase in log

        wait_until(has_said_it)

    def wait(self):
        return int(run("docker", "wait", self.name))

    def is_running(self):
        return self.inspect()["State"]["Running"]

    def wait_for_metric(self, port, name, least):
        self.wait_for("--metrics is open")
        (attachment,) = self.inspect()["NetworkSettings"]["Networks"].values()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def reached():
            page = direct.open(f"http://{attachment['IPAddress']}:{port}/metrics", timeout=30).read().decode()
            values = [float(line.split()[1]) for line in page.splitlines() if line.startswith(f"bartsel_{name} ")]
            return values and values[0] >= least

        wait_until(reached)


class Network:
    """A Docker network with no way out, and the containers on it."""

    def __init__(self, *options):
        self.name = f"bartsel-{uuid.uuid4().hex[:8]}"
        self.containers = []
        run("docker", "network", "create", "--internal", *options, self.name)

    def start(self, options, image, arguments):
        container = Container(f"{self.name}-{len(self.containers)}")
        self.containers.append(container)
        placing = ["--detach", "--pull=never", "--name", container.name, "--network", self.name]
        run("docker", "run", *placing, *options, image, *arguments)
        return container

    def remove(self):
        for container in self.containers:
            run("docker", "rm", "--force", container.name)
        run("docker", "network", "rm", self.name)
