{{/* A CronJob's name has 52 characters at most, and the role takes 12 of them. */}}
{{- define "bartsel.name" -}}
{{ .Release.Name | trunc 40 | trimSuffix "-" }}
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

{{/* Wraps the Job spec of a role in a Job, or in a CronJob. Takes the root context and the role. */}}
{{- define "bartsel.workload" -}}
{{- $root := first . }}
{{- $role := last . }}
{{- $spec := include (printf "bartsel.%sSpec" $role) $root -}}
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
    spec: {{- $spec | nindent 6 }}
{{- else }}
kind: Job
metadata:
  {{- /* A Job cannot be changed, so each upgrade makes a new one. */}}
  name: {{ include "bartsel.name" $root }}-{{ $role }}-{{ $root.Release.Revision }}
  labels: {{- include "bartsel.labels" $root | nindent 4 }}
spec: {{- $spec | nindent 2 }}
{{- end }}
{{- end }}
