{{- if not .Values.state.existingClaim -}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "bartsel.stateClaim" . }}
  labels: {{- include "bartsel.labels" . | nindent 4 }}
  {{- if not .Values.output.url }}
  annotations:
    {{- /* It holds the results. */}}
    helm.sh/resource-policy: keep
  {{- end }}
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.state.storageClass }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources:
    requests: {storage: {{ .Values.state.size | quote }}}
{{- end }}
