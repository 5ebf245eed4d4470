#!/bin/sh
# Renders the chart for those without Helm. A key must not be shipped, so these expect a Secret.
set -eu
cd "$(dirname "$0")"
render() {
    helm template bartsel ../chart --kube-version 1.31.0 --set tls.existingSecret=bartsel-tls "$@"
}
render > "${1:-.}/job.yaml"
render --set 'schedule=0 2 * * *' > "${1:-.}/cronjob.yaml"
