#!/bin/sh
# Renders the chart for those without Helm. A key must not be shipped, so these expect a Secret.
set -eu
cd "$(dirname "$0")"
render() {
    helm template bartsel ../chart --kube-version 1.31.0 --set tls.existingSecret=bartsel-tls "$@"
}
# The claim has a file of its own, so that `kubectl delete -f` on a job leaves the results.
render --show-only templates/state.yaml > "${1:-.}/claim.yaml"
render --set state.existingClaim=bartsel-state > "${1:-.}/job.yaml"
render --set state.existingClaim=bartsel-state --set 'schedule=0 2 * * *' > "${1:-.}/cronjob.yaml"
