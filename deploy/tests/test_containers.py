import os
import shutil
import uuid

from harness import EXAMPLE, ROOT, run

# On a fast machine, it must still outlast the cutting of a cable and the timeout after it.
JOB = ["--response=y", "--method=permute", "--permutations=4000"]


def test_a_cluster_survives_a_cut_cable_and_a_restarted_coordinator(image, network, bartsel, tmp_path):
    tmp_path.chmod(0o777)
    confined = ["--read-only", "--cap-drop=ALL", f"--volume={tmp_path}:/state", "--env=BARTSEL_TLS=tls"]
    assert network.start(confined, image, ["credentials", "tls"]).wait() == 0
    workers = [network.start(confined, image, ["worker", "--connect=hub:7400", "--threads=1"]) for _ in range(3)]
    serving = ["--listen=0.0.0.0:7400", "--metrics=0.0.0.0:9400", "--threads=0", "--worker-timeout=3"]
    command = ["select", "/example.csv", *JOB, *serving, "--journal=journal", "--out=results"]
    coordinator = network.start([*confined, "--network-alias=hub"], image, command)
    assert coordinator.inspect()["Config"]["User"] == "65532:65532"

    for worker in workers:
        worker.wait_for("received a data set")
    run("docker", "network", "disconnect", network.name, workers[0].name)
    coordinator.wait_for("silent for too long")
    run("docker", "kill", coordinator.name)
    assert coordinator.wait() == 137
    run("docker", "start", coordinator.name)

    assert coordinator.wait() == 0, coordinator.log()
    assert "resuming from the journal" in coordinator.log()
    assert [worker.wait() for worker in workers[1:]] == [0, 0]
    assert (tmp_path / "results/result.json").read_text() == run(bartsel, "select", EXAMPLE, *JOB, "--format=json")


def test_compose_runs_a_job_and_then_another(image, bartsel, tmp_path):
    program = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    (tmp_path / "isolated.yaml").write_text("networks: {default: {internal: true}}")
    files = ["--file", ROOT / "deploy/compose.yaml", "--file", tmp_path / "isolated.yaml"]
    compose = [*program, *files, "--project-name", f"bartsel{uuid.uuid4().hex[:8]}"]
    shutil.copy(EXAMPLE, tmp_path / "data.csv")
    env = os.environ | {"IMAGE": image, "FOLDER": str(tmp_path), "RUN_AS": f"{os.getuid()}:{os.getgid()}"}
    try:
        for job in ["select data.csv --response y --method permute", "select data.csv --response y"]:
            run(*compose, "up", "--scale", "worker=2", env=env | {"JOB": job})
            local = run(bartsel, *job.split(), "--format=json", cwd=tmp_path)
            assert (tmp_path / "results/result.json").read_text() == local
    finally:
        run(*compose, "down", "--volumes", env=env)


def test_the_dockerfile_builds_with_the_toolchain_that_the_project_needs():
    version = (ROOT / "Cargo.toml").read_text().split('rust-version = "')[1].split('"')[0]
    assert f"FROM rust:{version}-" in (ROOT / "deploy/Dockerfile").read_text()
