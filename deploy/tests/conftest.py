"""Tests of what deploy/ holds. They need `cargo build`, helm on the PATH and, in part, a Docker engine."""

import re
import shutil
import subprocess
import uuid

import pytest
from harness import BARTSEL, BUILD_PATIENCE, EXAMPLE, ROOT, Network, run
from moto.server import ThreadedMotoServer
from stores import client, control

NO_DOCKER = "NO DOCKER ENGINE: the image, the Compose file and the chart's pods were NOT tested"


def pytest_terminal_summary(terminalreporter):
    reasons = {report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.stats.get("skipped", [])}
    for reason in sorted(reason for reason in reasons if reason.startswith("NO ")):
        terminalreporter.write_sep("!", reason, red=True, bold=True)


@pytest.fixture(scope="session")
def bartsel(tmp_path_factory):
    """A copy, because building the image relinks the original."""
    return shutil.copy(BARTSEL, tmp_path_factory.mktemp("bin"))


@pytest.fixture(scope="session")
def image(tmp_path_factory, bartsel):
    """The Dockerfile's own final stage. The build stage's script runs here, so that nothing is pulled."""
    if not shutil.which("docker") or subprocess.run(["docker", "info"], capture_output=True, check=False).returncode:
        pytest.skip(NO_DOCKER)
    context = tmp_path_factory.mktemp("context")
    dockerfile = (ROOT / "deploy/Dockerfile").read_text()
    script, folder = re.search(r"^RUN (\S+) /(\S+)$", dockerfile, re.MULTILINE).groups()
    run(script, context / folder, "dev", cwd=ROOT, timeout=BUILD_PATIENCE)
    final_stage = dockerfile[dockerfile.rindex("\nFROM ") :]
    (context / "Dockerfile").write_text(f"FROM scratch AS build\nCOPY {folder} /{folder}{final_stage}")
    name = f"bartsel:test-{uuid.uuid4().hex[:8]}"
    run("docker", "build", "--force-rm", "--tag", name, context)
    yield name
    run("docker", "rmi", "--force", name)


@pytest.fixture
def network(image):
    network = Network()
    yield network
    network.remove()


@pytest.fixture
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    client("s3", endpoint).create_bucket(Bucket="studies")
    client("s3", endpoint).put_object(Bucket="studies", Key="data.csv", Body=EXAMPLE.read_bytes())
    yield endpoint
    control(endpoint, "reset-auth", b"inf")
    control(endpoint, "reset")
    server.stop()
