"""The chart on a real cluster. Most of these run only with `-m ''`. BARTSEL_CHART names another chart to try."""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from harness import EXAMPLE, ROOT, run
from kube import HOME, IMAGE, Space, cluster, eventually, name_of
from stores import environment

long = pytest.mark.long
ENDLESS = {"method": "permute", "options": {"permutations": 1_000_000}}
QUICK = {"method": "dart"}
SMALL = {"resources": {"requests": {"cpu": "200m"}}}
FINISHED = "fits_finished_total"
# Long enough for Kubernetes to do what it will ever do.
VERDICT = 200


@pytest.fixture(scope="module")
def nodes(bartsel):
    if os.geteuid() != 0 or not os.path.isdir("/sys/fs/cgroup/pids") or not shutil.which("micromamba"):
        pytest.skip("NO CLUSTER: it needs root, cgroups v1 and micromamba")
    cluster("install")
    cluster("down")
    try:
        cluster("up")
        cluster("image", bartsel, f"{IMAGE}:{run(bartsel, '--version').split()[1]}")
        yield
    finally:
        cluster("down")
    assert not HOME.exists() and not os.path.exists("/sys/fs/cgroup/pids/bartsel-cluster")


@pytest.fixture
def space(nodes, tmp_path):
    space = Space(tmp_path)
    yield space
    space.remove()


def permuting(count):
    return {"method": "permute", "options": {"permutations": count}}


def stored(space, claim="trial-state"):
    return [path.read_text() for path in sorted(space.results(claim).glob("*/result.json"))]


def test_the_runbook(space, bartsel):
    random, studies = np.random.default_rng(1), space.claim("studies")
    proteins = pd.DataFrame(
        random.normal(size=(8, 150)).round(3), [f"p{i}" for i in range(8)], [f"s{i}" for i in range(150)]
    )
    days = (random.exponential(300, 150) * np.exp(-proteins.loc["p0"])).round() + 1
    proteins.to_csv(studies / "proteins.txt", sep="\t", index_label="id")
    pd.DataFrame({"days": days, "status": random.binomial(1, 0.8, 150)}).to_csv(
        studies / "clinical.txt", sep="\t", index_label="id"
    )
    for name in ["deploy", "docs"]:
        (space.folder / name).symlink_to(ROOT / name)
    space.env["PATH"] += f":{os.path.dirname(bartsel)}"
    blocks = re.findall(r"```(sh|yaml)\n(.*?)```", (ROOT / "docs/deploy.md").read_text(), re.DOTALL)
    printed = ""
    for language, text in blocks:
        if language == "yaml":
            (space.folder / "trial.yaml").write_text(text)
        elif not text.startswith("docker "):
            printed += space.run("bash", "-euc", text)
    assert printed.count("Selected") == 3, printed
    local = "select proteins.txt --join clinical.txt --response days --transpose --event status --fdr 0.1 --format json"
    (fetched,) = space.folder.glob("results/*/result.json")
    assert fetched.read_text() == run(bartsel, *local.split(), cwd=studies)
    (log,) = space.folder.glob("results/logs/*")
    assert "wrote the results" in log.read_text()
    assert stored(space, "bartsel-state") == [fetched.read_text()]


def test_an_evicted_coordinator_gets_back_in_among_twenty_workers(space):
    space.helm("install", ENDLESS | {"workers": {"count": 20}})
    first = space.coordinator_with("workers", 3, patience=VERDICT)
    space.coordinator_with(FINISHED, 100)
    space.evict(first)
    second = space.coordinator_with(FINISHED, 1, but=first, patience=VERDICT)
    assert space.metric(second, "fits_resumed_total") >= 100


@long
def test_the_coordinator_of_a_drained_node_gets_in_on_a_full_one(space):
    space.claim("own", node=None)
    space.helm("install", ENDLESS | {"workers": {"count": 20}, "state": {"existingClaim": "own"}})
    first = space.coordinator_with("workers", 3, patience=VERDICT)
    space.kubectl("drain", "--delete-emptydir-data", first["spec"]["nodeName"])
    space.coordinator_with(FINISHED, 1, but=first, patience=VERDICT + 60)


@long
def test_a_lost_node_denies_no_later_run_its_workers(space):
    workers = {"count": 1, "nodeSelector": {"kubernetes.io/hostname": "n2"}}
    space.helm("install", ENDLESS | {"schedule": "* * * * *", "workers": workers, "deadlineSeconds": 3000})
    space.coordinator_with(FINISHED, 1)
    (lost,) = space.jobs("worker")
    space.helm("upgrade", QUICK | {"schedule": "* * * * *", "workers": {"count": 1}})
    cluster("cut", "2")
    # The first run is brought to its end, which its workers must share.
    space.kubectl("delete", "job", name_of(space.jobs("coordinator")[0]))
    space.kubectl("patch", "job", name_of(lost), "--patch", '{"spec": {"activeDeadlineSeconds": 1}}')
    eventually(lambda: len(stored(space)) >= 2, 2 * VERDICT)


@long
def test_a_run_that_is_started_by_hand_has_workers_of_its_own(space, bartsel):
    space.helm("install", permuting(3000) | {"schedule": "0 2 1 1 *", "workers": {"count": 2} | SMALL})

    def start(run):
        for role in ["coordinator", "worker"]:
            space.kubectl("create", "job", f"{role}-of-{run}", f"--from=cronjob/trial-{role}")

    start("one")
    first = space.coordinator_with("workers", 2)
    space.kubectl("create", "job", "worker-of-two", "--from=cronjob/trial-worker")
    late = eventually(lambda: [pod for pod in space.pods("worker") if "two" in name_of(pod)])[0]
    eventually(lambda: re.search("joined|another crew", space.log(late)))
    assert space.metric(first, "workers") == 2
    space.kubectl("create", "job", "coordinator-of-two", "--from=cronjob/trial-coordinator")
    space.succeeds()
    assert stored(space) == 2 * [
        run(bartsel, "select", EXAMPLE, "--response=y", "--method=permute", "--permutations=3000", "--format=json")
    ]


@long
def test_an_upgrade_of_the_workers_resumes_the_job(space):
    space.helm("install", ENDLESS | {"workers": {"count": 1}})
    first = space.coordinator_with(FINISHED, 300)
    space.helm("upgrade", ENDLESS | {"workers": {"count": 3}})
    second = space.coordinator_with("workers", 3, but=first, patience=VERDICT)
    assert space.metric(second, "fits_resumed_total") >= 300


@long
def test_a_changed_rendering_applies(space):
    for number in [1, 2]:
        space.apply(space.helm("template", QUICK | {"options": {"seed": number}, "tls": {"enabled": False}}))
        space.succeeds()
    assert len(stored(space)) == 2
    for number in [1, 2]:
        space.apply(
            space.helm(
                "template", {"image": {"repository": IMAGE, "tag": str(number)}, "schedule": "0 2 1 1 *"}, "nightly"
            )
        )


@long
def test_one_claim_holds_the_data_and_the_state(space):
    shutil.copy(EXAMPLE, space.claim("one") / "data.csv")
    space.helm(
        "install", QUICK | {"data": {"existingClaim": "one", "path": "data.csv"}, "state": {"existingClaim": "one"}}
    )
    space.succeeds(VERDICT)
    assert len(stored(space, "one")) == 1


@long
def test_the_log_command_ends_with_the_cause(space):
    space.helm("install", {"response": "absent"}, "wrong")
    ended = space.follow("wrong")
    assert ended.returncode == 1 and "there is no column" in "".join(ended.stdout.splitlines()[-2:])

    space.helm("install", ENDLESS | {"workers": {"count": 1}})
    first = space.coordinator_with(FINISHED, 100)
    with ThreadPoolExecutor() as pool:
        following = pool.submit(space.follow)
        space.kill(first)
        space.coordinator_with(FINISHED, 1, but=first)
        deadline = '{"spec": {"activeDeadlineSeconds": 1}}'
        space.kubectl("patch", "job", name_of(space.jobs("trial-coordinator")[0]), "--patch", deadline)
    space.kubectl("delete", "pods", "--all")
    for ended in [following.result(), space.follow()]:
        assert ended.returncode == 1 and "deadline" in ended.stdout.splitlines()[-1]
        assert "resuming from the journal" in ended.stdout


@long
@pytest.mark.parametrize("release", ["2026-study", "lung.v2"])
def test_any_name_of_a_release_will_do(space, release):
    space.helm("install", QUICK, release)
    assert space.follow(release).returncode == 0


@long
def test_a_run_can_be_held_placed_and_given_a_group(space):
    data = shutil.copy(EXAMPLE, space.claim("studies") / "data.csv")
    os.chown(data, 1234, 2000)
    os.chmod(data, 0o640)
    space.apply(
        '{"apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass", "metadata": {"name": "low"}, "value": -1}'
    )
    second = {"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "In", "values": ["n2"]}]}
    affinity = {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [second]}}}
    values = {
        "data": {"existingClaim": "studies", "path": "data.csv"},
        "podSecurityContext": {"runAsUser": 1000, "supplementalGroups": [2000]},
        "jobs": {
            "suspend": True,
            "labels": {"queue": "a"},
            "annotations": {"team": "b"},
            "ttlSecondsAfterFinished": 15,
        },
        "workers": {"count": 1, "affinity": affinity, "priorityClassName": "low", "podAnnotations": {"team": "b"}},
    }
    space.helm("install", QUICK | values)
    held = space.get("jobs", "--selector=queue=a")
    space.kubectl("wait", "--for=condition=Suspended", "jobs", "--all")
    assert [job["metadata"]["annotations"]["team"] for job in held] == ["b", "b"] and not space.get("pods")
    for job in held:
        space.kubectl("patch", "job", name_of(job), "--patch", '{"spec": {"suspend": false}}')
    (worker,) = eventually(lambda: space.pods("worker", "Succeeded"))
    assert (worker["spec"]["nodeName"], worker["spec"]["priority"]) == ("n2", -1)
    eventually(lambda: not space.get("jobs"))
    assert [path.stat().st_uid for path in space.results().glob("*/result.json")] == [1000]


def responses(path, count):
    random = np.random.default_rng(1)
    x = random.normal(size=(300, 40))
    y = x[:, np.arange(count) % 40] * (np.arange(count) % 2) + random.normal(size=(300, count))
    names = [f"x{i}" for i in range(40)] + [f"y{i}" for i in range(count)]
    pd.DataFrame(np.hstack([x, y]).round(3), columns=names).to_csv(path, index=False)


@long
def test_two_hundred_responses_outlive_their_workers_and_their_coordinator(space, bartsel):
    data = space.claim("studies") / "data.csv"
    responses(data, 200)
    space.helm("install", {"data": {"existingClaim": "studies", "path": "data.csv"}, "responses": ["y*"]})
    first = space.coordinator_with("analyses_ended_total", 20)
    space.kill(space.pods("worker")[0])
    space.coordinator_with("analyses_ended_total", 50)
    space.kill(first)
    finished = {path: path.stat().st_mtime_ns for path in space.results().glob("*/y*/result.json")}
    second = space.coordinator_with("analyses_ended_total", 120, but=first)
    space.evict(second)
    space.kill(space.pods("worker")[-1])
    space.succeeds()

    (folder,) = space.results().glob("trial-*")
    (log,) = (path.read_text() for path in space.results().glob("logs/*"))
    said = re.findall(r'"message":"finished","analysis":"(\w+)"', log.partition("resuming")[0])
    assert len(said) >= 50 and all(
        finished[folder / name / "result.json"] == (folder / name / "result.json").stat().st_mtime_ns for name in said
    )
    assert all(log.count(f'"{name} has finished already') == 2 for name in said)
    for name in (f"y{i}" for i in range(200)):
        assert (folder / name / "result.json").read_text() == run(
            bartsel, "select", data, "--response", name, "--exclude=y*", "--format=json"
        )


@long
def test_a_scheduled_plan_runs_from_and_to_a_real_object_store(space, bartsel):
    cluster("s3")
    responses(space.folder / "data.csv", 3)
    plan = "[defaults]\ndata = 'data.csv'\nexclude = ['y*']\n" + "".join(
        f"[[analysis]]\nresponse = 'y{i}'\n" for i in range(3)
    )
    (space.folder / "plan.toml").write_text(
        plan + "[[analysis]]\nname = 'lost'\nresponse = 'y0'\ndata = 'absent.csv'\n"
    )
    store = "http://10.77.0.1:8333"
    writer, reader = (environment(store, name, f"{name}secret") for name in ["writer", "reader"])

    def curl(path, *words):
        signed = [
            "--aws-sigv4",
            "aws:amz:us-east-1:s3",
            "--user",
            "writer:writersecret",
            "--header",
            "x-amz-content-sha256: UNSIGNED-PAYLOAD",
        ]
        return cluster(
            "run",
            "curl",
            "--silent",
            "--show-error",
            "--fail",
            "--retry",
            "20",
            "--noproxy",
            "*",
            *signed,
            *words,
            f"{store}/{path}",
            cwd=space.folder,
        )

    curl("studies", "--request", "PUT")
    for name in ["data.csv", "plan.toml"]:
        curl(f"studies/in/{name}", "--upload-file", name)
    job = {"command": "batch", "data": {"path": "s3://studies/in/plan.toml"}, "output": {"url": "s3://studies/out"}}
    space.helm("install", job | {"coordinator": {"env": writer}, "schedule": "* * * * *"})
    ended = space.follow()
    space.kubectl("delete", "cronjobs", "--all")
    assert ended.returncode == 1 and "1 of the analyses failed: lost" in ended.stdout
    keys = re.findall("<Key>(.*?)</Key>", curl("studies?list-type=2"))
    summary, log = (next(key for key in keys if key.endswith(end)) for end in ["summary.json", ".log"])
    assert [row["status"] for row in json.loads(curl(f"studies/{summary}"))["analyses"]] == 3 * ["done"] + ["failed"]
    assert "absent.csv" in curl(f"studies/{log}").splitlines()[-1]
    alone = run(bartsel, "select", "data.csv", "--response=y1", "--exclude=y*", "--format=json", cwd=space.folder)
    assert curl(f"studies/{summary.replace('summary.json', 'y1/result.json')}") == alone

    # The model goes up in several parts, and a key that may only read is refused before any fit.
    fit = [
        "fit",
        "s3://studies/in/data.csv",
        "--response=y1",
        "--classic",
        "--chains=1",
        "--trees=200",
        "--burn-in=10",
        "--draws=2500",
    ]
    writing, reading = (
        ["run", "env", *(f"{name}={value}" for name, value in env.items()), bartsel] for env in [writer, reader]
    )
    cluster(*writing, *fit, "--save=s3://studies/model.bart")
    cluster(*reading, *fit, "--save", space.folder / "model.bart")
    models = ["s3://studies/model.bart", space.folder / "model.bart"]
    assert len({cluster(*reading, "predict", model, space.folder / "data.csv") for model in models}) == 1
    with pytest.raises(AssertionError, match="check the credentials"):
        cluster(*reading, *fit, "--save=s3://studies/other.bart")
