image:
  # No image is published: build deploy/Dockerfile, and push it where your nodes can pull it.
  repository: bartsel
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# select, fit, batch or study. For batch, data.path is the plan, which has the responses, the methods and their options.
command: select
response: "y"
# In its place, several names or patterns, such as ["gene_*"]. Each gets an analysis of its own.
responses: []
# For select alone.
method: consensus
# Any option of the command, by the name of its flag, such as {fdr: 0.1, adjust: [age, sex], transpose: true}.
# A file that an option names must be on the data claim, which is mounted at /data.
options: {}
# Any further flags, one word each, such as ["--exclude", "id"].
args: []

data:
  # An s3://, gs:// or az:// URL, or a path on the claim below. Empty runs the image's example.
  path: ""
  # A table to join to it, or a list of them, likewise.
  join: ""
  # A PersistentVolumeClaim that only the coordinator mounts, read-only.
  existingClaim: ""

output:
  # An s3://, gs:// or az:// prefix. Empty keeps results on the state volume. Each run gets its own folder.
  url: ""
  # Run even a job that has finished before under this name, and replace its results.
  overwrite: false

# Holds each run's journal, so that a new coordinator pod resumes. It outlives the release.
state:
  existingClaim: ""
  size: 5Gi
  storageClass: ""

# A cron expression, such as "0 2 * * *". Empty runs once.
schedule: ""
timeZone: Etc/UTC
# A run is stopped after this long.
deadlineSeconds: 82800
# The coordinator gives up after this long without workers.
waitSeconds: 900

# Fields to add or replace, such as {supplementalGroups: [2000]} for data that only a group may read. The pods run as
# user and group 65532.
podSecurityContext: {}

jobs:
  # Such as {kueue.x-k8s.io/queue-name: research}.
  labels: {}
  annotations: {}
  # Make each Job suspended, for a queue to start.
  suspend: false
  # Delete a Job and its pods this long after it ends. Its log stays with the results.
  ttlSecondsAfterFinished: null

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
  podAnnotations: {}
  priorityClassName: ""
  affinity: {}
  nodeSelector: {}
  tolerations: []

workers:
  count: 2
  # Fits at once in each worker. Request as many CPUs.
  threads: 1
  resources:
    requests: {cpu: "1", memory: 256Mi}
    limits: {memory: 1Gi}
  # A worker leaves after this long without a coordinator, which may need its room, and is replaced once there is one.
  # Raise it if the data takes longer to read.
  waitSeconds: 120
  podLabels: {}
  podAnnotations: {}
  priorityClassName: ""
  affinity: {}
  nodeSelector: {}
  # A lost worker costs only its running fits, so spot nodes suit workers.
  tolerations:
    - {key: cloud.google.com/gke-spot, operator: Exists, effect: NoSchedule}
    - {key: kubernetes.azure.com/scalesetpriority, operator: Exists, effect: NoSchedule}

tls:
  # Without it, anything that can reach the coordinator gets the data.
  enabled: true
  # A Secret of ca.crt, tls.crt and tls.key. Empty generates one, which only `helm install` and `helm upgrade` can keep:
  # with `helm template`, Argo CD and the like, set this or certManager.
  existingSecret: ""
  # Have cert-manager issue and renew it.
  certManager: false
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
