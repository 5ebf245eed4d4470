import shutil
import subprocess

import kubernetes_validate
import pytest
from harness import EXAMPLE, ROOT, run
from pods import CHART, Node, find, job_spec, render, selects

NIGHTLY = "schedule=0 2 * * *"
EVERYTHING = [
    "data.path=s3://studies/a.csv,output.url=s3://studies/out/,coordinator.envSecret=keys,coordinator.env.AWS_REGION=r",
    "coordinator.serviceAccountName=reader,image.pullSecrets[0].name=pull,state.storageClass=fast,tls.enabled=false",
    "workers.nodeSelector.pool=spot,args={--seed,1234567,--alpha,0.1}",
]
VARIANTS = [[], [NIGHTLY], EVERYTHING, ["command=study,tls.existingSecret=own,state.existingClaim=own"]]
KINDS = {"Job", "CronJob", "Service", "Secret", "PersistentVolumeClaim", "NetworkPolicy"}


def image_settings(image):
    return "image.repository={},image.tag={}".format(*image.split(":"))


@pytest.mark.parametrize("settings", VARIANTS)
def test_the_chart_lints_and_matches_the_kubernetes_schemas(settings):
    run("helm", "lint", "--strict", "--kube-version=1.31.0", CHART, *(f"--set={setting}" for setting in settings))
    documents = render(*settings)
    assert find(documents, "Job", "worker")["kind"] == ("CronJob" if NIGHTLY in settings else "Job")
    for document in documents:
        # The validator passes any kind that it does not know.
        assert document["kind"] in KINDS
        for version in ["1.31", "1.37"]:
            kubernetes_validate.validate(document, version, strict=True)


@pytest.mark.parametrize("role", ["coordinator", "worker"])
def test_pods_are_restricted_probed_and_retried_only_when_that_can_help(role):
    documents = render(NIGHTLY)
    job = job_spec(documents, role)
    pod, labels = job["template"]["spec"], job["template"]["metadata"]["labels"]
    (container,) = pod["containers"]
    assert find(documents, "CronJob", role)["spec"]["concurrencyPolicy"] == "Forbid"
    assert pod["restartPolicy"] == "Never"
    ignore, fail = job["podFailurePolicy"]["rules"]
    assert (ignore["action"], ignore["onPodConditions"][0]["type"]) == ("Ignore", "DisruptionTarget")
    assert (fail["action"], fail["onExitCodes"]["operator"]) == ("FailJob", "In") and 2 in fail["onExitCodes"]["values"]

    assert pod["securityContext"]["runAsNonRoot"]
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    assert all(set(volume) <= {"name", "emptyDir", "secret", "persistentVolumeClaim"} for volume in pod["volumes"])

    env = {entry["name"]: entry.get("value") for entry in container["env"]}
    for probe in ["startupProbe", "livenessProbe"]:
        assert env["BARTSEL_HEALTH"] == f"0.0.0.0:{container[probe]['grpc']['port']}"
    assert env["BARTSEL_METRICS"] == f"0.0.0.0:{job['template']['metadata']['annotations']['prometheus.io/port']}"

    (port,) = find(documents, "Service")["spec"]["ports"]
    assert f":{port['port']} " in " ".join(container["args"]) and port["port"] == port["targetPort"]
    fits = find(documents, "NetworkPolicy", "ingress")["spec"]["ingress"][0]
    assert fits["ports"] == [{"port": port["port"]}] and selects(fits["from"][0]["podSelector"]["matchLabels"], labels)


def test_values_reach_the_coordinator():
    (container,) = job_spec(render(*EVERYTHING), "coordinator")["template"]["spec"]["containers"]
    assert container["args"][1] == "s3://studies/a.csv"
    assert " --seed 1234567 --alpha 0.1 --out=s3://studies/out/$(RUN) " in " ".join(container["args"])
    assert find(render("metrics.podMonitor=true"), "PodMonitor")["spec"]["podMetricsEndpoints"] == [{"port": "metrics"}]


@pytest.mark.parametrize("setting", ["workers.count=0", "worker.count=3", "method=magic", "data.path=a.csv"])
def test_bad_values_are_refused(setting):
    with pytest.raises(AssertionError, match=r"schema|data\.path must"):
        render(setting)


def test_the_shipped_manifests_are_current(tmp_path):
    run(ROOT / "deploy/manifests/render.sh", tmp_path)
    for name in ["job.yaml", "cronjob.yaml"]:
        assert (tmp_path / name).read_text() == (ROOT / "deploy/manifests" / name).read_text()


def complete(node, job_name):
    """Returns the coordinator's log and its result."""
    workers = node.start_workers()
    coordinator = node.start("coordinator", job_name)
    assert coordinator.wait() == 0, coordinator.log()
    # The Job's success policy needs one worker to succeed, and ends any that never got to join.
    joined = [worker for worker in workers if '"joined"' in worker.log()]
    assert joined and all(worker.wait() == 0 for worker in joined)
    for worker in workers:
        subprocess.run(["docker", "kill", worker.name], capture_output=True, check=False)
    assert not list(node.claim("trial-state").glob("*.sqlite*"))
    return coordinator.log(), (node.claim("trial-state") / "results" / job_name / "result.json").read_text()


def test_the_default_job_completes(image, network, bartsel, tmp_path):
    _, result = complete(Node(render(image_settings(image)), network, tmp_path), "once")
    assert result == run(bartsel, "select", EXAMPLE, "--response=y", "--format=json")


def test_a_retried_run_resumes_and_the_next_scheduled_run_starts_afresh(image, network, bartsel, tmp_path):
    job = "method=permute,args={--permutations,400},data.existingClaim=studies,data.path=today.csv"
    node = Node(render(image_settings(image), NIGHTLY, job), network, tmp_path)
    data = node.claim("studies") / "today.csv"
    local = [bartsel, "select", data, "--response=y", "--method=permute", "--permutations=400", "--format=json"]
    data.write_text(run(bartsel, "simulate", "cc1", "--seed=1"))

    evicted, worker = node.start("coordinator", "monday"), node.start("worker", "")
    evicted.wait_for_metric(9400, "fits_finished_total", 10)
    run("docker", "stop", evicted.name, worker.name)
    assert evicted.wait() == 143
    log, result = complete(node, "monday")
    assert "resuming from the journal" in log and result == run(*local)

    data.write_text(run(bartsel, "simulate", "cc1", "--seed=2", "--rows=60"))
    log, result = complete(node, "tuesday")
    assert "resuming" not in log and result == run(*local)


def test_a_wrong_flag_in_the_chart_is_caught(image, network, tmp_path):
    chart = shutil.copytree(CHART, tmp_path / "chart")
    template = chart / "templates/coordinator.yaml"
    template.write_text(template.read_text().replace("--listen", "--listen-on"))
    with pytest.raises(AssertionError, match="unexpected argument"):
        complete(Node(render(image_settings(image), chart=chart), network, tmp_path), "once")
