{{/* The parts that the coordinator's pod and the workers' pods share. */}}

{{- define "bartsel.podAnnotations" -}}
prometheus.io/scrape: "true"
prometheus.io/port: "9400"
{{- end }}

{{- define "bartsel.pod" -}}
restartPolicy: Never
automountServiceAccountToken: false
{{- /* A Service named bartsel-something would otherwise set BARTSEL_ variables. */}}
enableServiceLinks: false
{{- with .Values.image.pullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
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
{{- end }}
