#!/bin/bash
# Follows the coordinator of a release's latest run, from its current attempt to its end. Exits 0 if the run succeeds.
# Usage: [NAMESPACE=...] deploy/logs.sh RELEASE [JOB]
set -euo pipefail
release=${1:?name the release, such as trial}
job=${2:-}
kubectl=(kubectl ${NAMESPACE:+"--namespace=$NAMESPACE"})

latest() {
    "${kubectl[@]}" get "$1" --selector="$2" --sort-by=.metadata.creationTimestamp --output=name | tail -n 1
}
field() {
    "${kubectl[@]}" get "$1" --output=jsonpath="$2"
}
said=
say_once() {
    [[ $1 == "$said" ]] || echo "$1" >&2
    said=$1
}

# Its pods are deleted at the deadline, but the log is on the claim too.
show_kept_log() {
    local pod=.spec.template.spec folder
    folder=$(mktemp -d)
    ONLY=logs PULL_SECRET=$(field "job/$job" "{$pod.imagePullSecrets[0].name}") "$(dirname "$0")/fetch.sh" \
        "$(field "job/$job" "{$pod.volumes[?(@.name=='state')].persistentVolumeClaim.claimName}")" \
        "$(field "job/$job" "{$pod.containers[0].image}")" "$folder" > /dev/null && cat "$folder/$job.log"
    rm -r "$folder"
}

until [[ $job ]]; do
    job=$(latest jobs "app.kubernetes.io/instance=$release,app.kubernetes.io/component=coordinator")
    job=${job#*/}
    [[ $job ]] || { say_once "waiting for a run of $release"; sleep 2; }
done

shown=
while true; do
    # This comes first, so that no attempt can start after the last look at the pods.
    ending=$(field "job/$job" '{range .status.conditions[?(@.status=="True")]}{.type}: {.message}{"\n"}{end}' |
        grep -E '^(Complete|Failed):' || true)
    pod=$(latest pods "batch.kubernetes.io/job-name=$job")
    if [[ $pod && $pod != "$shown" ]] && "${kubectl[@]}" logs --follow "$pod" 2> /dev/null &&
        [[ $(field "$pod" '{.status.phase}' 2> /dev/null) != Pending ]]; then
        shown=$pod
    elif [[ $ending ]]; then
        break
    else
        [[ $pod && $pod == "$shown" ]] || say_once "waiting for ${pod:-a pod of $job}$([[ ! $pod ]] || field "$pod" \
            '{range .status.conditions[?(@.reason=="Unschedulable")]}: {.message}{end}{range .status.containerStatuses[*]}: {.state.waiting.reason}{end}' \
            2> /dev/null)"
        sleep 1
    fi
done

[[ $shown ]] || show_kept_log
[[ $ending == Complete:* ]] && exit 0
killed=$([[ ! $pod ]] || field "$pod" '{.status.containerStatuses[0].state.terminated.reason}' 2> /dev/null || true)
[[ $killed == OOMKilled ]] && ending+=" (it ran out of memory)"
echo "$job: $ending" >&2
exit 1
