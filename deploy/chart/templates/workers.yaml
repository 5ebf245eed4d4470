{{- define "bartsel.workerSpec" -}}
completionMode: Indexed
completions: {{ .Values.workers.count | int }}
parallelism: {{ .Values.workers.count | int }}
{{- /* A worker exits 0 only when the job is over, so one such exit also ends those that never got a node. */}}
successPolicy:
  rules: [{succeededCount: 1}]
backoffLimit: {{ mul 5 (.Values.workers.count | int) }}
activeDeadlineSeconds: {{ .Values.deadlineSeconds | int }}
podFailurePolicy:
  rules:
    - action: Ignore
      onPodConditions: [{type: DisruptionTarget, status: "True"}]
    {{- /* The coordinator has been gone for waitSeconds, or has refused this worker. */}}
    - action: FailJob
      onExitCodes: {operator: In, values: [1, 2]}
template:
  metadata:
    labels:
      {{- include "bartsel.labels" . | nindent 6 }}
      app.kubernetes.io/component: worker
    annotations: {{- include "bartsel.podAnnotations" . | nindent 6 }}
  spec:
    {{- include "bartsel.pod" . | nindent 4 }}
    {{- include "bartsel.placement" .Values.workers | nindent 4 }}
    containers:
      - name: worker
        {{- include "bartsel.container" . | nindent 8 }}
        resources: {{- toYaml .Values.workers.resources | nindent 10 }}
        args:
          - worker
          - --connect={{ include "bartsel.name" . }}-coordinator:7400
          - --threads={{ .Values.workers.threads | int }}
          - --tls-name={{ .Values.tls.name }}
        env: {{- include "bartsel.env" . | nindent 10 }}
        volumeMounts: {{- include "bartsel.mounts" . | nindent 10 }}
    volumes: {{- include "bartsel.volumes" . | nindent 6 }}
{{- end }}

{{- include "bartsel.workload" (list . "worker") }}
