{{- if .Values.metrics.podMonitor -}}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "bartsel.name" . }}
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "bartsel.labels" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
{{- end }}
