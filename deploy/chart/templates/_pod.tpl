{{/* The parts that the coordinator's pod and the workers' pods share. */}}

{{/* Takes the root context, the role and its values. */}}
{{- define "bartsel.podMetadata" -}}
labels:
  {{- include "bartsel.labels" (first .) | nindent 2 }}
  app.kubernetes.io/component: {{ index . 1 }}
  {{- with (last .).podLabels }}{{ toYaml . | nindent 2 }}{{ end }}
{{- $scraping := dict "prometheus.io/scrape" "true" "prometheus.io/port" "9400" }}
annotations: {{- mergeOverwrite $scraping ((last .).podAnnotations | default dict) | toYaml | nindent 2 }}
{{- end }}

{{- define "bartsel.pod" -}}
restartPolicy: Never
automountServiceAccountToken: false
{{- /* A Service named bartsel-something would otherwise set BARTSEL_ variables. */}}
enableServiceLinks: false
{{- with .Values.image.pullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- $security := dict "runAsNonRoot" true "runAsUser" 65532 "runAsGroup" 65532 "fsGroup" 65532 }}
{{- $_ := merge $security (dict "fsGroupChangePolicy" "OnRootMismatch" "seccompProfile" (dict "type" "RuntimeDefault")) }}
{{- range $name, $value := .Values.podSecurityContext }}
{{- $_ := set $security $name $value }}
{{- end }}
securityContext: {{ toJson $security }}
{{- end }}

{{- define "bartsel.image" -}}
{{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) }}
{{- end }}

{{- define "bartsel.confinedContainer" -}}
image: {{ include "bartsel.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{- define "bartsel.container" -}}
{{ include "bartsel.confinedContainer" . }}
ports:
  - {name: health, containerPort: 7401}
  - {name: metrics, containerPort: 9400}
startupProbe:
  grpc: {port: 7401}
  periodSeconds: 2
  failureThreshold: 30
livenessProbe:
  grpc: {port: 7401}
  periodSeconds: 20
  timeoutSeconds: 10
{{- end }}

{{- define "bartsel.env" -}}
- name: JOB
  valueFrom:
    fieldRef: {fieldPath: "metadata.labels['batch.kubernetes.io/job-name']"}
- {name: BARTSEL_HEALTH, value: "[::]:7401"}
- {name: BARTSEL_METRICS, value: "[::]:9400"}
- {name: BARTSEL_LOG_FORMAT, value: json}
{{- if .Values.tls.enabled }}
- {name: BARTSEL_TLS, value: /tls}
{{- else }}
- {name: BARTSEL_INSECURE, value: "true"}
{{- end }}
{{- end }}

{{- define "bartsel.mounts" -}}
- {name: tmp, mountPath: /tmp}
{{- if .Values.tls.enabled }}
- {name: tls, mountPath: /tls, readOnly: true}
{{- end }}
{{- end }}

{{- define "bartsel.volumes" -}}
- {name: tmp, emptyDir: {}}
{{- if .Values.tls.enabled }}
- name: tls
  {{- /* 288 is mode 0440. */}}
  secret: {secretName: {{ include "bartsel.tlsSecret" . | quote }}, defaultMode: 288}
{{- end }}
{{- end }}

{{- define "bartsel.placement" -}}
nodeSelector: {{ toJson .nodeSelector }}
tolerations: {{ toJson .tolerations }}
{{- with .affinity }}
affinity: {{ toJson . }}
{{- end }}
{{- with .priorityClassName }}
priorityClassName: {{ . | quote }}
{{- end }}
{{- end }}
