{{- if not .Values.state.existingClaim -}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "bartsel.stateClaim" . }}
  labels: {{- include "bartsel.labels" . | nindent 4 }}
  annotations:
    {{- /* It holds the results, and the journals of unfinished runs. */}}
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.state.storageClass }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources:
    requests: {storage: {{ .Values.state.size | quote }}}
{{- end }}
