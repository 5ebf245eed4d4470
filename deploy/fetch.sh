#!/bin/bash
# Copies every run's results from a claim into a local folder, through a pod that lives only as long as that takes.
# Usage: [NAMESPACE=...] [PULL_SECRET=...] [ONLY=a folder among the results] deploy/fetch.sh CLAIM IMAGE [FOLDER]
set -euo pipefail
claim=${1:?name the claim, such as bartsel-state}
image=${2:?name the image, such as bartsel:0.3.0}
folder=${3:-results}
pod=bartsel-fetch-$$
source=/state/results${ONLY:+/$ONLY}
kubectl=(kubectl ${NAMESPACE:+"--namespace=$NAMESPACE"})

"${kubectl[@]}" create --filename=- <<POD
apiVersion: v1
kind: Pod
metadata: {name: $pod}
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  enableServiceLinks: false
  # The claim may be bound to a node of a tainted pool.
  tolerations: [{operator: Exists, effect: NoSchedule}]
  imagePullSecrets: [${PULL_SECRET:+"{name: $PULL_SECRET}"}]
  securityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  containers:
    - name: fetch
      image: "$image"
      args: [pack, /state/results, --hold=3600]
      resources: {requests: {cpu: 100m, memory: 64Mi}, limits: {memory: 128Mi}}
      securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      volumeMounts: [{name: state, mountPath: /state, readOnly: true}]
  volumes: [{name: state, persistentVolumeClaim: {claimName: "$claim"}}]
POD
archive=$(mktemp)
trap 'rm -f "$archive"; "${kubectl[@]}" delete pod "$pod"' EXIT
"${kubectl[@]}" wait --for=condition=Ready --timeout=10m "pod/$pod"
# A broken connection must leave no half of a report behind.
"${kubectl[@]}" exec "$pod" -- /bartsel pack "$source" > "$archive"
mkdir -p "$folder"
tar -x -f "$archive" -C "$folder"
ls -d "$folder"/*
