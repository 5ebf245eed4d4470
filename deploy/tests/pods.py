"""Renders the chart, and starts its pods as containers the way a kubelet would."""

import base64
import re
import subprocess

import yaml
from harness import ROOT, run

CHART = ROOT / "deploy/chart"


def render(*settings, chart=CHART):
    flags = [setting if setting.startswith("--") else f"--set={setting}" for setting in settings]
    text = run("helm", "template", "trial", chart, "--kube-version=1.31.0", *flags)
    return [document for document in yaml.safe_load_all(text) if document]


def find(documents, kind, name=""):
    (found,) = (one for one in documents if one["kind"].endswith(kind) and name in one["metadata"]["name"])
    return found


def job_spec(documents, role):
    spec = find(documents, "Job", role)["spec"]
    return spec["jobTemplate"]["spec"] if "jobTemplate" in spec else spec


def selects(selector, labels):
    return selector.items() <= labels.items()


class Node:
    """Volumes are folders under `disk`, named for their claim or Secret."""

    def __init__(self, documents, network, disk):
        self.documents, self.network, self.disk = documents, network, disk
        for claim in (one for one in documents if one["kind"] == "PersistentVolumeClaim"):
            self.claim(claim["metadata"]["name"]).chmod(0o777)

    def claim(self, name):
        (self.disk / name).mkdir(exist_ok=True)
        return self.disk / name

    def mount(self, volume, mount):
        if "emptyDir" in volume:
            return f"--tmpfs={mount['mountPath']}:mode=1777"
        if "secret" in volume:
            folder = self.claim(volume["secret"]["secretName"])
            for name, contents in find(self.documents, "Secret", folder.name)["data"].items():
                if not (folder / name).exists():
                    (folder / name).write_bytes(base64.b64decode(contents))
        else:
            folder = self.disk / volume["persistentVolumeClaim"]["claimName"]
        return f"--mount=type=bind,src={folder},dst={mount['mountPath']},readonly={mount.get('readOnly', False)}"

    def start(self, role, job_name, failures=0):
        fields = {
            "metadata.labels['batch.kubernetes.io/job-name']": job_name,
            "metadata.annotations['batch.kubernetes.io/job-index-failure-count']": str(failures),
        }
        return self.start_pod(job_spec(self.documents, role)["template"], fields)

    def start_pod(self, template, fields):
        pod, labels, env = template["spec"], template["metadata"].get("labels", {}), {}
        (container,) = pod["containers"]

        def expand(text):
            return re.sub(r"\$\((\w+)\)", lambda name: env[name[1]], text)

        for entry in container.get("env", []):
            value = expand(entry["value"]) if "value" in entry else fields[entry["valueFrom"]["fieldRef"]["fieldPath"]]
            env[entry["name"]] = value
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        security, service = container["securityContext"], find(self.documents, "Service")
        options = [
            "--user={runAsUser}:{runAsGroup}".format(**pod["securityContext"]),
            f"--read-only={security['readOnlyRootFilesystem']}",
            f"--security-opt=no-new-privileges={not security['allowPrivilegeEscalation']}",
            *(f"--cap-drop={capability}" for capability in security["capabilities"]["drop"]),
            *(f"--env={name}={value}" for name, value in env.items()),
            *(self.mount(volumes[mount["name"]], mount) for mount in container["volumeMounts"]),
        ]
        if selects(service["spec"]["selector"], labels):
            options.append(f"--network-alias={service['metadata']['name']}")
        assert "command" not in container
        return self.network.start(options, container["image"], map(expand, container["args"]))

    def start_workers(self):
        return [self.start("worker", "") for _ in range(job_spec(self.documents, "worker")["parallelism"])]

    def results(self):
        """Each `result.json`, oldest first."""
        found = self.claim("trial-state").glob("results/*/result.json")
        return sorted(found, key=lambda path: path.stat().st_mtime_ns)

    def run(self, job_name, failures=0):
        """Runs both Jobs to their ends, and returns the coordinator."""
        workers = self.start_workers()
        coordinator = self.start("coordinator", job_name, failures)
        coordinator.wait()
        # The Job's success policy needs one worker to succeed, and ends any that never got to join.
        joined = [worker for worker in workers if '"joined"' in worker.log()]
        codes = [worker.wait() for worker in joined]
        for worker in workers:
            subprocess.run(["docker", "kill", worker.name], capture_output=True, check=False)
        assert set(codes) == {0}, coordinator.log()
        return coordinator


def image_settings(image):
    return "image.repository={},image.tag={}".format(*image.split(":"))
