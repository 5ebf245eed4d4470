import shutil

import kubernetes_validate
import pytest
from harness import EXAMPLE, ROOT, run
from pods import CHART, Node, find, image_settings, job_spec, render, selects

NIGHTLY = "schedule=0 2 * * *"
EVERYTHING = [
    "data.path=s3://studies/a.csv,output.url=s3://studies/out/,coordinator.envSecret=keys,coordinator.env.AWS_REGION=r",
    "coordinator.serviceAccountName=reader,image.pullSecrets[0].name=pull,state.storageClass=fast,tls.enabled=false",
    "workers.nodeSelector.pool=spot,args={--seed,1234567,--alpha,0.1}",
]
VARIANTS = [[], [NIGHTLY], EVERYTHING, ["command=study,tls.existingSecret=own,state.existingClaim=own"]]
KINDS = {"Job", "CronJob", "Service", "Secret", "PersistentVolumeClaim", "NetworkPolicy"}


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
    if role == "coordinator":
        ignore, fail = job["podFailurePolicy"]["rules"]
        assert (ignore["action"], ignore["onPodConditions"][0]["type"]) == ("Ignore", "DisruptionTarget")
        assert (fail["action"], fail["onExitCodes"]) == ("FailJob", {"operator": "In", "values": [2]})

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
        assert env["BARTSEL_HEALTH"] == f"[::]:{container[probe]['grpc']['port']}"
    assert env["BARTSEL_METRICS"] == f"[::]:{job['template']['metadata']['annotations']['prometheus.io/port']}"

    (port,) = find(documents, "Service")["spec"]["ports"]
    assert (
        f":{port['port']} " in " ".join([env.get("BARTSEL_LISTEN", ""), *container["args"]])
        and port["port"] == port["targetPort"]
    )
    fits = find(documents, "NetworkPolicy", "ingress")["spec"]["ingress"][0]
    assert fits["ports"] == [{"port": port["port"]}] and selects(fits["from"][0]["podSelector"]["matchLabels"], labels)


def test_values_reach_the_coordinator():
    (container,) = job_spec(render(*EVERYTHING), "coordinator")["template"]["spec"]["containers"]
    assert container["args"][1] == "s3://studies/a.csv"
    assert " --seed 1234567 --alpha 0.1 --out=s3://studies/out/trial-coordinator-{job} " in " ".join(container["args"])
    assert find(render("metrics.podMonitor=true"), "PodMonitor")["spec"]["podMetricsEndpoints"] == [{"port": "metrics"}]


@pytest.mark.parametrize("setting", ["workers.count=0", "worker.count=3", "method=magic", "data.path=a.csv"])
def test_bad_values_are_refused(setting):
    with pytest.raises(AssertionError, match=r"schema|data\.path must"):
        render(setting)


def test_the_shipped_manifests_are_current(tmp_path):
    run(ROOT / "deploy/manifests/render.sh", tmp_path)
    for name in ["claim.yaml", "job.yaml", "cronjob.yaml"]:
        # Releases of Helm differ in their blank lines.
        fresh, shipped = ((folder / name).read_text().splitlines() for folder in [tmp_path, ROOT / "deploy/manifests"])
        assert list(filter(None, fresh)) == list(filter(None, shipped))


def test_many_analyses_reach_the_coordinator():
    def words(*settings):
        return job_spec(render(*settings), "coordinator")["template"]["spec"]["containers"][0]["args"]

    assert words("responses={a,b*}")[:5] == [
        "select",
        "/example.csv",
        "--responses=a",
        "--responses=b*",
        "--method=consensus",
    ]
    plan = words("command=batch,data.existingClaim=studies,data.path=plan.toml", NIGHTLY)
    assert plan[:3] == ["batch", "/data/plan.toml", "--out=/state/results/$(JOB)-{job}"]


def complete(node, job_name):
    """Returns the coordinator's log and its result."""
    coordinator = node.run(job_name)
    assert coordinator.wait() == 0, coordinator.log()
    assert not list(node.claim("trial-state").glob("*.sqlite*"))
    return coordinator.log(), node.results()[-1].read_text()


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
    template.write_text(template.read_text().replace("--threads", "--thread-count"))
    with pytest.raises(AssertionError, match="unexpected argument"):
        complete(Node(render(image_settings(image), chart=chart), network, tmp_path), "once")


def test_any_option_and_a_second_table_reach_the_job(image, network, bartsel, tmp_path):
    data = "data.existingClaim=studies,data.path=x.csv,data.join=y.csv"
    options = "options.fdr=0.1,options.adjust={x1,x2},options.no_header=false,options.on=id,options.seed=12345678"
    node = Node(render(image_settings(image), data, options), network, tmp_path)
    folder, rows = node.claim("studies"), [line.rsplit(",", 1) for line in EXAMPLE.read_text().splitlines()]
    for place, name in enumerate(["x.csv", "y.csv"]):
        (folder / name).write_text("".join(f"{f's{i}' if i else 'id'},{row[place]}\n" for i, row in enumerate(rows)))
    local = "select x.csv --join y.csv --on id --response y --fdr 0.1 --adjust x1,x2 --seed 12345678 --format json"
    assert complete(node, "once")[1] == run(bartsel, *local.split(), cwd=folder)


def test_several_tables_are_joined_in_turn():
    rendered = render("data.existingClaim=studies,data.path=chr*.vcf.gz,data.join={y.txt,s3://studies/z.txt}")
    words = job_spec(rendered, "coordinator")["template"]["spec"]["containers"][0]["args"]
    assert words[1:4] == ["/data/chr*.vcf.gz", "--join=/data/y.txt", "--join=s3://studies/z.txt"]


def test_the_values_of_the_first_release_still_render():
    old = render(f"--values={ROOT / 'tests/frozen/values-0.1.0.yaml'}")
    assert job_spec(old, "coordinator") == job_spec(render(), "coordinator")
    assert find(old, "PersistentVolumeClaim")["metadata"]["name"] == "trial-state"
