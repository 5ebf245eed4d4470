{{- define "bartsel.dataPath" -}}
{{- $data := .Values.data }}
{{- if contains "://" $data.path }}{{ $data.path }}
{{- else if and $data.path $data.existingClaim }}/data/{{ trimPrefix "/" $data.path }}
{{- else if or $data.path $data.existingClaim }}{{ fail "data.path must be a URL, or a path on data.existingClaim" }}
{{- else }}/example.csv
{{- end }}
{{- end }}

{{- define "bartsel.coordinatorSpec" -}}
backoffLimit: {{ .Values.coordinator.retries | int }}
activeDeadlineSeconds: {{ .Values.deadlineSeconds | int }}
podReplacementPolicy: Failed
podFailurePolicy:
  rules:
    - action: Ignore
      onPodConditions: [{type: DisruptionTarget, status: "True"}]
    {{- /* Bad input: no retry can help. */}}
    - action: FailJob
      onExitCodes: {operator: In, values: [2]}
template:
  metadata:
    labels:
      {{- include "bartsel.labels" . | nindent 6 }}
      app.kubernetes.io/component: coordinator
      {{- with .Values.coordinator.podLabels }}{{ toYaml . | nindent 6 }}{{ end }}
    annotations: {{- include "bartsel.podAnnotations" . | nindent 6 }}
  spec:
    {{- include "bartsel.pod" . | nindent 4 }}
    {{- include "bartsel.placement" .Values.coordinator | nindent 4 }}
    {{- with .Values.coordinator.serviceAccountName }}
    serviceAccountName: {{ . | quote }}
    {{- end }}
    containers:
      - name: coordinator
        {{- include "bartsel.container" . | nindent 8 }}
        resources: {{- toYaml .Values.coordinator.resources | nindent 10 }}
        args:
          - {{ .Values.command }}
          {{- if ne .Values.command "study" }}
          - {{ include "bartsel.dataPath" . | quote }}
          - {{ printf "--response=%s" .Values.response | quote }}
          {{- end }}
          {{- if eq .Values.command "select" }}
          - --method={{ .Values.method }}
          {{- end }}
          {{- range .Values.args }}
          - {{ ternary . (toJson .) (kindIs "string" .) | quote }}
          {{- end }}
          - {{ printf "--out=%s/$(RUN)" (.Values.output.url | default "/state/results" | trimSuffix "/") | quote }}
          - --journal=/state/$(RUN).sqlite
          - --discard-journal
          - --listen=0.0.0.0:7400
          - --threads=0
        env:
          {{- /* A retry keeps the Job's name, and the next scheduled run has a new one. */}}
          - name: RUN
            valueFrom:
              fieldRef: {fieldPath: "metadata.labels['batch.kubernetes.io/job-name']"}
          {{- include "bartsel.env" . | nindent 10 }}
          {{- range $name, $value := .Values.coordinator.env }}
          - {name: {{ $name | quote }}, value: {{ $value | quote }}}
          {{- end }}
        {{- with .Values.coordinator.envSecret }}
        envFrom: [{secretRef: {name: {{ . | quote }}}}]
        {{- end }}
        volumeMounts:
          {{- include "bartsel.mounts" . | nindent 10 }}
          - {name: state, mountPath: /state}
          {{- if .Values.data.existingClaim }}
          - {name: data, mountPath: /data, readOnly: true}
          {{- end }}
    volumes:
      {{- include "bartsel.volumes" . | nindent 6 }}
      - name: state
        persistentVolumeClaim: {claimName: {{ include "bartsel.stateClaim" . | quote }}}
      {{- with .Values.data.existingClaim }}
      - name: data
        persistentVolumeClaim: {claimName: {{ . | quote }}, readOnly: true}
      {{- end }}
{{- end }}

{{- include "bartsel.workload" (list . "coordinator") }}
