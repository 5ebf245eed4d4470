"""Reruns, bad input and lost nodes.

A test that takes `image` runs the chart's pods as containers. Any other checks the rendered manifests or a
script. test_kubernetes.py has what needs a cluster.
"""

import json
import os
import shutil
import time

import pytest
import yaml
from harness import EXAMPLE, ROOT, Network, run, wait_until
from pods import CHART, Node, find, image_settings, job_spec, render

QUICK = "method=dart"


def test_installing_again_replaces_no_result_unless_that_is_asked_for(image, network, tmp_path):
    def install(*settings):
        node = Node(render(image_settings(image), QUICK, *settings), network, tmp_path)
        assert node.run("same-name").wait() == 0
        return [(path.stat().st_mtime_ns, json.loads(path.read_text())["seed"]) for path in node.results()]

    (first,) = install()
    assert install() == [first]
    kept, other = install("args={--seed,2}")
    assert (kept, other[1]) == (first, 2)
    kept, replaced = install("output.overwrite=true")
    assert (kept, replaced[1]) == (other, 1) and replaced != first


def test_another_job_runs_beside_the_journal_of_one_that_was_uninstalled(image, network, tmp_path):
    node = Node(render(image_settings(image), "method=permute,args={--permutations,100000}"), network, tmp_path)
    coordinator, worker = node.start("coordinator", "same-name"), node.start("worker", "")
    coordinator.wait_for_metric(9400, "fits_finished_total", 3)
    run("docker", "stop", coordinator.name, worker.name)
    (journal,) = node.claim("trial-state").glob("*.sqlite")
    recorded = journal.read_bytes()

    assert Node(render(image_settings(image), QUICK), network, tmp_path).run("same-name").wait() == 0
    assert journal.read_bytes() == recorded and len(node.results()) == 1


@pytest.mark.parametrize("name", ["job.yaml", "cronjob.yaml"])
def test_deleting_a_plain_manifest_leaves_the_claim(name):
    documents = [one for one in yaml.safe_load_all((ROOT / "deploy/manifests" / name).read_text()) if one]
    assert "PersistentVolumeClaim" not in [one["kind"] for one in documents]
    claim = yaml.safe_load((ROOT / "deploy/manifests/claim.yaml").read_text())["metadata"]["name"]
    volumes = job_spec(documents, "coordinator")["template"]["spec"]["volumes"]
    assert {"name": "state", "persistentVolumeClaim": {"claimName": claim}} in volumes


def script(path, text):
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(("setting", "cause"), [("response=absent", "no column"), ("args={--nonsense}", "--nonsense")])
def test_bad_input_ends_the_workers_too(image, network, tmp_path, setting, cause):
    coordinator = Node(render(image_settings(image), setting), network, tmp_path).run("once")
    assert coordinator.wait() == 2 and cause in coordinator.log()


def test_a_failure_that_may_pass_ends_the_workers_only_on_the_last_retry(image, network, tmp_path):
    env = {"ENDPOINT": "http://127.0.0.1:9", "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}
    store = ["data.path=s3://down/data.csv", *(f"coordinator.env.AWS_{name}={value}" for name, value in env.items())]
    node = Node(
        render(image_settings(image), "coordinator.retries=1", "--set-string=coordinator.env.BARTSEL_STALL=1", *store),
        network,
        tmp_path,
    )
    worker = node.start("worker", "")
    assert node.start("coordinator", "once").wait() == 1 and worker.is_running()
    assert node.start("coordinator", "once", failures=1).wait() == 1 and "the job is over" in worker.log()
    assert worker.wait() == 0


def test_workers_are_there_for_a_late_coordinator(image, network, tmp_path):
    node = Node(render(image_settings(image), QUICK, "waitSeconds=6"), network, tmp_path)
    worker = node.start("worker", "")
    worker.wait_for("trying again")
    late = time.monotonic() + 12
    wait_until(lambda: not worker.is_running() or time.monotonic() > late)
    assert (node.start("coordinator", "once").wait(), worker.wait()) == (0, 0)


def test_a_worker_fails_alone():
    job = job_spec(render(), "worker")
    # Without a backoffLimit or maxFailedIndexes, only an index's own failures count against it.
    assert not {"podFailurePolicy", "backoffLimit", "maxFailedIndexes"} & set(job)
    assert job["completionMode"] == "Indexed" and job["backoffLimitPerIndex"] > 0


def test_workers_on_a_lost_node_are_replaced_and_a_coordinator_only_once_it_is_gone():
    workers, coordinator = (job_spec(render(), role) for role in ["worker", "coordinator"])
    # A podFailurePolicy would force the other policy.
    assert workers["podReplacementPolicy"] == "TerminatingOrFailed" and "podFailurePolicy" not in workers
    tolerated = {one["key"]: one.get("tolerationSeconds") for one in workers["template"]["spec"]["tolerations"]}
    assert tolerated["node.kubernetes.io/unreachable"] <= 60
    assert (coordinator["podReplacementPolicy"], coordinator["parallelism"]) == ("Failed", 1)


def test_rendering_twice_gives_the_same_credentials_with_cert_manager():
    documents = render("tls.certManager=true,tls.name=hub")
    assert documents == render("tls.certManager=true,tls.name=hub")
    member, authority = (find(documents, "Certificate", name)["spec"] for name in ["member", "authority"])
    assert member["dnsNames"] == ["hub"] and {"server auth", "client auth"} <= set(member["usages"])
    assert find(documents, "Issuer", member["issuerRef"]["name"])["spec"]["ca"]["secretName"] == authority["secretName"]
    for role in ["worker", "coordinator"]:
        volumes = job_spec(documents, role)["template"]["spec"]["volumes"]
        assert [one["secret"]["secretName"] for one in volumes if "secret" in one] == [member["secretName"]]


def test_an_upgrade_keeps_the_certificate_unless_its_name_changes(tmp_path):
    installed = find(render(), "Secret")
    # `helm template` looks nothing up, so this copy finds the installed Secret in a file.
    chart = shutil.copytree(CHART, tmp_path / "chart")
    (chart / "installed.json").write_text(json.dumps(installed))
    template, lookup = (
        chart / "templates/tls.yaml",
        'lookup "v1" "Secret" .Release.Namespace (include "bartsel.tlsSecret" .)',
    )
    assert lookup in template.read_text()
    template.write_text(template.read_text().replace(lookup, '.Files.Get "installed.json" | fromJson'))
    assert find(render(chart=chart), "Secret")["data"] == installed["data"]
    for name in ["hub.example", "bart"]:
        assert find(render(f"tls.name={name}", chart=chart), "Secret")["data"] != installed["data"]


def test_a_scheduled_install_binds_its_claim_at_once(image, network, tmp_path):
    documents = render(image_settings(image), "schedule=0 2 * * *")
    (binder,) = (one["spec"]["template"] for one in documents if one["kind"] == "Job")
    claim = find(documents, "PersistentVolumeClaim")["metadata"]["name"]
    assert binder["spec"]["volumes"][0]["persistentVolumeClaim"] == {"claimName": claim}
    assert Node(documents, network, tmp_path).start_pod(binder, {}).wait() == 0


def test_a_job_runs_on_a_network_of_ipv6_alone(image, tmp_path):
    if not os.path.exists("/proc/net/if_inet6") or "--ipv4" not in run("docker", "network", "create", "--help"):
        pytest.skip("this needs IPv6, and Docker 28")
    network = Network("--ipv6", "--ipv4=false", f"--subnet=fd62:6172:7473:{os.getpid() % 65536:x}::/64")
    try:
        coordinator = Node(render(image_settings(image), QUICK, "waitSeconds=20"), network, tmp_path).run("once")
        assert coordinator.wait() == 0
        log = coordinator.log()
        assert '"address":"[fd' in log, log
    finally:
        network.remove()


@pytest.mark.parametrize("responses", ["--response=y", "--responses=y,x20"])
def test_slurm_is_told_to_keep_the_step_when_it_loses_a_node(bartsel, tmp_path, responses):
    script(tmp_path / "srun", 'echo "$@" > srun.flags; while [[ $1 == --* ]]; do shift; done; exec "$@"')
    path = f"{tmp_path}:{os.path.dirname(bartsel)}:{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "SLURM_JOB_ID": str(os.getpid()), "BARTSEL_HOST": "127.0.0.1"}
    job = ["select", EXAMPLE, responses, "--method=dart", "--format=json"]
    printed = run("bash", ROOT / "deploy/slurm/bartsel.sbatch", *job, cwd=tmp_path, env=env)
    assert printed == run(bartsel, *job)
    assert {"--no-kill", "--kill-on-bad-exit=0", "--wait=0"} <= set((tmp_path / "srun.flags").read_text().split())
