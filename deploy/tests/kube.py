"""The cluster of cluster.sh, and a namespace on it."""

import json
import os
import subprocess
import time
import uuid
from pathlib import Path

import yaml
from harness import ROOT, run
from pods import CHART

SCRIPT = ROOT / "deploy/tests/cluster.sh"
HOME = ROOT / "target/cluster"
IMAGE = "registry.example/bartsel"
PATIENCE = 600


def cluster(*words, **options):
    return run(SCRIPT, *words, timeout=PATIENCE, **options)


def eventually(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.5)
    return found


def ending(job):
    ends = [one for one in job["status"].get("conditions", []) if one["type"] in ("Complete", "Failed")]
    return ends[0]["type"] if ends else None


def name_of(thing):
    return thing["metadata"]["name"]


class Space:
    """A namespace, in which every command runs, and a folder to run them from."""

    def __init__(self, folder):
        self.name, self.folder = f"test-{uuid.uuid4().hex[:8]}", folder
        self.env = os.environ | {"PATH": f"{HOME / 'bin'}:{os.environ['PATH']}", "NAMESPACE": ""}
        self.kubectl("create", "namespace", self.name)
        self.kubectl("config", "set-context", "--current", "--namespace", self.name)
        eventually(lambda: self.get("serviceaccounts"))

    def run(self, *command, **options):
        return run(*command, env=self.env, cwd=self.folder, timeout=PATIENCE, **options)

    def kubectl(self, *words, **options):
        return self.run("kubectl", *words, **options)

    def helm(self, verb, values, release="trial"):
        (self.folder / "values.yaml").write_text(yaml.safe_dump({"image": {"repository": IMAGE}} | values))
        return self.run("helm", verb, release, os.environ.get("BARTSEL_CHART", CHART), "--values=values.yaml")

    def get(self, kind, *words):
        found = json.loads(self.kubectl("get", kind, *words, "--output=json"))["items"]
        return sorted(found, key=lambda one: one["metadata"]["creationTimestamp"])

    def jobs(self, role):
        return [job for job in self.get("jobs") if role in name_of(job)]

    def pods(self, role, phase="Running"):
        found = self.get(
            "pods", f"--selector=app.kubernetes.io/component={role}", f"--field-selector=status.phase={phase}"
        )
        return [pod for pod in found if "deletionTimestamp" not in pod["metadata"]]

    def log(self, pod):
        command = ["kubectl", "logs", name_of(pod)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, check=False).stdout

    def follow(self, release="trial"):
        command = [ROOT / "deploy/logs.sh", release]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.run(command, env=self.env, text=True, timeout=PATIENCE, check=False, **pipes)

    def metric(self, pod, name):
        url = f"http://{pod['status']['podIP']}:9400/metrics"
        page = cluster("run", "sh", "-c", f"curl --silent --max-time 5 --noproxy '*' {url} || true")
        return sum(float(line.split()[1]) for line in page.splitlines() if line.startswith(f"bartsel_{name} "))

    def coordinator_with(self, metric, least, but=None, patience=PATIENCE):
        def find():
            pods = [pod for pod in self.pods("coordinator") if not but or name_of(pod) != name_of(but)]
            return next((pod for pod in pods if self.metric(pod, metric) >= least), None)

        return eventually(find, patience)

    def evict(self, pod):
        eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name_of(pod)}}
        path = f"/api/v1/namespaces/{self.name}/pods/{name_of(pod)}/eviction"
        self.kubectl("create", "--raw", path, "--filename=-", input=json.dumps(eviction))

    def kill(self, pod):
        """With SIGKILL, which no request to Kubernetes sends at once."""
        for process in Path("/sys/fs/cgroup/pids/bartsel-cluster").rglob(f"pod{pod['metadata']['uid']}/*/cgroup.procs"):
            for pid in process.read_text().split():
                if Path(f"/proc/{pid}/comm").read_text() == "bartsel\n":
                    os.kill(int(pid), 9)
                    return
        raise AssertionError(f"{name_of(pod)} has no process")

    def claim(self, name, node="n1"):
        """Makes a claim, and returns its folder. With no node, any can mount it."""
        folder = HOME / "volumes" / f"{self.name}-{name}"
        folder.mkdir(mode=0o755)
        shared = {"storageClassName": "", "accessModes": ["ReadWriteOnce"]}
        hosts = {"key": "kubernetes.io/hostname", "operator": "In", "values": [node] if node else ["n1", "n2"]}
        place = {
            "local": {"path": str(folder)},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [{"matchExpressions": [hosts]}]}},
        }
        volume = {
            "kind": "PersistentVolume",
            "metadata": {"name": folder.name},
            "spec": shared | place | {"capacity": {"storage": "1Gi"}},
        }
        wish = {"volumeName": folder.name, "resources": {"requests": {"storage": "1Gi"}}}
        claim = {"kind": "PersistentVolumeClaim", "metadata": {"name": name}, "spec": shared | wish}
        self.apply(yaml.safe_dump_all({"apiVersion": "v1"} | one for one in (volume, claim)))
        return folder

    def apply(self, text):
        return self.kubectl("apply", "--filename=-", input=text)

    def results(self, claim="trial-state"):
        (found,) = (one for one in self.get("persistentvolumeclaims") if name_of(one) == claim)
        return HOME / "volumes" / found["spec"]["volumeName"] / "results"

    def succeeds(self, patience=PATIENCE):
        """Waits until every Job has ended, and requires that each did so well."""
        eventually(lambda: all(map(ending, self.get("jobs"))), patience)
        assert {ending(job) for job in self.get("jobs")} == {"Complete"}, self.follow().stdout

    def remove(self):
        cluster("mend", "2")
        self.kubectl("uncordon", "n1", "n2")
        self.kubectl("delete", "cronjobs,jobs", "--all")
        self.kubectl("delete", "pods", "--all", "--force")
        self.kubectl("wait", "--for=condition=Ready", "node/n2", "--timeout=2m")
