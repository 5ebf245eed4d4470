{{- define "bartsel.workerSpec" -}}
completionMode: Indexed
completions: {{ .Values.workers.count | int }}
parallelism: {{ .Values.workers.count | int }}
{{- /* A worker exits 0 only when the job is over, so one such exit also ends those that never got a node. */}}
successPolicy:
  rules: [{succeededCount: 1}]
{{- /* Each worker fails alone. Evictions count, as a podFailurePolicy would forbid the next line. */}}
backoffLimitPerIndex: 100
{{- /* A pod on an unreachable node never finishes terminating. */}}
podReplacementPolicy: TerminatingOrFailed
activeDeadlineSeconds: {{ .Values.deadlineSeconds | int }}
template:
  metadata:
    labels:
      {{- include "bartsel.labels" . | nindent 6 }}
      app.kubernetes.io/component: worker
    annotations: {{- include "bartsel.podAnnotations" . | nindent 6 }}
  spec:
    {{- include "bartsel.pod" . | nindent 4 }}
    {{- /* Without this, Kubernetes leaves a pod on a lost node for five minutes. */}}
    {{- $tolerations := .Values.workers.tolerations | default list }}
    {{- range list "unreachable" "not-ready" }}
    {{- $tolerations = append $tolerations (dict "key" (printf "node.kubernetes.io/%s" .) "operator" "Exists" "effect" "NoExecute" "tolerationSeconds" 30) }}
    {{- end }}
    {{- include "bartsel.placement" (dict "nodeSelector" .Values.workers.nodeSelector "tolerations" $tolerations) | nindent 4 }}
    containers:
      - name: worker
        {{- include "bartsel.container" . | nindent 8 }}
        resources: {{- toYaml .Values.workers.resources | nindent 10 }}
        args:
          - worker
          - --connect={{ include "bartsel.name" . }}-coordinator:7400
          - --threads={{ .Values.workers.threads | int }}
          - --wait=0
          - --tls-name={{ .Values.tls.name }}
        env: {{- include "bartsel.env" . | nindent 10 }}
        volumeMounts: {{- include "bartsel.mounts" . | nindent 10 }}
    volumes: {{- include "bartsel.volumes" . | nindent 6 }}
{{- end }}

{{- include "bartsel.workload" (list . "worker") }}
