{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "bartsel.name" . }}-ingress
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "bartsel.labels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 7400}]
      from:
        - podSelector:
            matchLabels: {{- include "bartsel.labels" . | nindent 14 }}
    {{- with .Values.networkPolicy.metricsFrom }}
    - ports: [{port: 9400}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "bartsel.name" . }}-worker-egress
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      {{- include "bartsel.labels" . | nindent 6 }}
      app.kubernetes.io/component: worker
  policyTypes: [Egress]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports: [{port: 7400}]
      to:
        - podSelector:
            matchLabels: {{- include "bartsel.labels" . | nindent 14 }}
{{- end }}
