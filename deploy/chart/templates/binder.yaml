{{- /* Many storage classes bind a claim only when a pod uses it, and `helm install --wait` waits for that. */ -}}
{{- if and .Values.schedule .Release.IsInstall (not .Values.state.existingClaim) -}}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "bartsel.name" . }}-binder-{{ include "bartsel.edition" . }}
  {{- include "bartsel.jobMetadata" (list . "binder") | nindent 2 }}
spec:
  activeDeadlineSeconds: {{ .Values.waitSeconds | int }}
  template:
    metadata:
      labels:
        {{- include "bartsel.labels" . | nindent 8 }}
        app.kubernetes.io/component: binder
    spec:
      {{- include "bartsel.pod" . | nindent 6 }}
      {{- include "bartsel.placement" .Values.coordinator | nindent 6 }}
      containers:
        - name: binder
          {{- include "bartsel.confinedContainer" . | nindent 10 }}
          resources: {{- toYaml .Values.coordinator.resources | nindent 12 }}
          args: [--version]
          volumeMounts: [{name: state, mountPath: /state}]
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: {{ include "bartsel.stateClaim" . | quote }}}
{{- end }}
