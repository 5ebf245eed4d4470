image:
  # No image is published: build deploy/Dockerfile, and push it where your nodes can pull it.
  repository: bartsel
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# select, fit or study.
command: select
response: "y"
# For select alone.
method: consensus
# Any further flags, one word each, such as ["--exclude", "id"].
args: []

data:
  # An s3://, gs:// or az:// URL, or a path on the claim below. Empty runs the image's example.
  path: ""
  # A PersistentVolumeClaim that only the coordinator mounts, read-only.
  existingClaim: ""

output:
  # An s3://, gs:// or az:// prefix. Empty keeps results on the state volume. Each run gets its own folder.
  url: ""

# Holds each run's journal, so that a new coordinator pod resumes.
state:
  existingClaim: ""
  size: 5Gi
  storageClass: ""

# A cron expression, such as "0 2 * * *". Empty runs once.
schedule: ""
timeZone: Etc/UTC
# A run is stopped after this long.
deadlineSeconds: 82800
# Either side gives up after this long without the other.
waitSeconds: 900

coordinator:
  # Failures, other than evictions, before the run fails.
  retries: 4
  resources:
    requests: {cpu: 250m, memory: 512Mi}
    limits: {memory: 2Gi}
  # Credentials for an object store: a Secret of environment variables, plain ones, or a workload identity.
  envSecret: ""
  env: {}
  serviceAccountName: ""
  podLabels: {}
  nodeSelector: {}
  tolerations: []

workers:
  count: 2
  # Fits at once in each worker. Request as many CPUs.
  threads: 1
  resources:
    requests: {cpu: "1", memory: 256Mi}
    limits: {memory: 1Gi}
  nodeSelector: {}
  # A lost worker costs only its running fits, so spot nodes suit workers.
  tolerations:
    - {key: cloud.google.com/gke-spot, operator: Exists, effect: NoSchedule}
    - {key: kubernetes.azure.com/scalesetpriority, operator: Exists, effect: NoSchedule}

tls:
  # Without it, anything that can reach the coordinator gets the data.
  enabled: true
  # A Secret of ca.crt, tls.crt and tls.key. Empty generates one.
  existingSecret: ""
  # The DNS name in that certificate.
  name: bartsel

networkPolicy:
  enabled: true
  # Who may scrape metrics. Any pod by default.
  metricsFrom:
    - namespaceSelector: {}

metrics:
  # The pods carry prometheus.io annotations in any case. This needs the Prometheus operator.
  podMonitor: false
