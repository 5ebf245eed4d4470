{{/*
A CronJob's name has 52 characters at most, and the role takes 12 of them. A Service's must start with a letter and have no
full stop; a hash keeps a name that is changed for that apart from others.
*/}}
{{- define "bartsel.name" -}}
{{- if regexMatch "^[a-z][a-z0-9-]*$" .Release.Name -}}
{{ .Release.Name | trunc 40 | trimAll "-" }}
{{- else -}}
{{ printf "bartsel-%s" (.Release.Name | replace "." "-") | trunc 35 | trimAll "-" }}-{{ sha256sum .Release.Name | trunc 4 }}
{{- end }}
{{- end }}

{{/* A Job cannot be changed, so any upgrade, or any change to either Job, makes a new pair. */}}
{{- define "bartsel.edition" -}}
{{ print .Release.Revision (include "bartsel.coordinatorSpec" .) (include "bartsel.workerSpec" .) | sha256sum | trunc 8 }}
{{- end }}

{{- define "bartsel.labels" -}}
app.kubernetes.io/name: bartsel
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "bartsel.tlsSecret" -}}
{{ .Values.tls.existingSecret | default (printf "%s-tls" (include "bartsel.name" .)) }}
{{- end }}

{{- define "bartsel.stateClaim" -}}
{{ .Values.state.existingClaim | default (printf "%s-state" (include "bartsel.name" .)) }}
{{- end }}

{{/* The labels and annotations of a Job. Takes the root context and the role. */}}
{{- define "bartsel.jobMetadata" -}}
{{- $root := first . -}}
labels:
  {{- include "bartsel.labels" $root | nindent 2 }}
  app.kubernetes.io/component: {{ last . }}
  {{- with $root.Values.jobs }}
  {{- with .labels }}{{ toYaml . | nindent 2 }}{{ end }}
{{- with .annotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{/* Wraps the Job spec of a role in a Job, or in a CronJob. Takes the same. */}}
{{- define "bartsel.workload" -}}
{{- $root := first . }}
{{- $role := last . }}
{{- $spec := include (printf "bartsel.%sSpec" $role) $root }}
{{- with $root.Values.jobs }}
{{- if .suspend }}{{ $spec = printf "suspend: true\n%s" $spec }}{{ end }}
{{- if not (kindIs "invalid" .ttlSecondsAfterFinished) }}
{{- $spec = printf "ttlSecondsAfterFinished: %d\n%s" (int .ttlSecondsAfterFinished) $spec }}
{{- end }}
{{- end -}}
apiVersion: batch/v1
{{- if $root.Values.schedule }}
kind: CronJob
metadata:
  name: {{ include "bartsel.name" $root }}-{{ $role }}
  labels: {{- include "bartsel.labels" $root | nindent 4 }}
spec:
  schedule: {{ $root.Values.schedule | quote }}
  timeZone: {{ $root.Values.timeZone | quote }}
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: {{ $root.Values.waitSeconds | int }}
  jobTemplate:
    metadata: {{- include "bartsel.jobMetadata" . | nindent 6 }}
    spec: {{- $spec | nindent 6 }}
{{- else }}
kind: Job
metadata:
  name: {{ include "bartsel.name" $root }}-{{ $role }}-{{ include "bartsel.edition" $root }}
  {{- include "bartsel.jobMetadata" . | nindent 2 }}
spec: {{- $spec | nindent 2 }}
{{- end }}
{{- end }}
