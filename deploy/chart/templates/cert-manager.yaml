{{- if and .Values.tls.enabled .Values.tls.certManager (not .Values.tls.existingSecret) -}}
{{- $name := include "bartsel.name" . -}}
{{- /* The release has an authority of its own, because whatever that signs may fetch the data. */ -}}
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: {{ $name }}-root
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: {{ $name }}-authority
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  isCA: true
  commonName: bartsel authority
  duration: 87600h
  privateKey: {algorithm: ECDSA, rotationPolicy: Never}
  secretName: {{ $name }}-authority
  issuerRef: {kind: Issuer, name: {{ $name }}-root}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: {{ $name }}-members
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  ca: {secretName: {{ $name }}-authority}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: {{ $name }}-member
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  dnsNames: [{{ .Values.tls.name | quote }}]
  usages: [digital signature, server auth, client auth]
  privateKey: {algorithm: ECDSA}
  secretName: {{ include "bartsel.tlsSecret" . }}
  issuerRef: {kind: Issuer, name: {{ $name }}-members}
{{- end }}
