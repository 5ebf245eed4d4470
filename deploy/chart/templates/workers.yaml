{{- define "bartsel.workerSpec" -}}
completionMode: Indexed
completions: {{ .Values.workers.count | int }}
parallelism: {{ .Values.workers.count | int }}
{{- /* A worker exits 0 only when the job is over, so one such exit also ends those that never got a node. */}}
successPolicy:
  rules: [{succeededCount: 1}]
{{- /* Each worker fails alone. Evictions count, as a podFailurePolicy would forbid the next line. */}}
backoffLimitPerIndex: 100
podReplacementPolicy: TerminatingOrFailed
activeDeadlineSeconds: {{ .Values.deadlineSeconds | int }}
template:
  metadata: {{- include "bartsel.podMetadata" (list . "worker" .Values.workers) | nindent 4 }}
  spec:
    {{- include "bartsel.pod" . | nindent 4 }}
    {{- /* With any grace, a pod on an unreachable node never goes, and its Job never ends. A worker still gets SIGTERM. */}}
    terminationGracePeriodSeconds: 0
    {{- /* Without this, Kubernetes leaves a pod on a lost node for five minutes. */}}
    {{- $tolerations := .Values.workers.tolerations | default list }}
    {{- range list "unreachable" "not-ready" }}
    {{- $tolerations = append $tolerations (dict "key" (printf "node.kubernetes.io/%s" .) "operator" "Exists" "effect" "NoExecute" "tolerationSeconds" 30) }}
    {{- end }}
    {{- /* A worker is placed only while a coordinator is, on any node, so that it cannot take the coordinator's room. */}}
    {{- $coordinator := set (include "bartsel.labels" . | fromYaml) "app.kubernetes.io/component" "coordinator" }}
    {{- $term := dict "labelSelector" (dict "matchLabels" $coordinator) "topologyKey" "kubernetes.io/os" }}
    {{- $affinity := .Values.workers.affinity | default dict | deepCopy }}
    {{- $required := "requiredDuringSchedulingIgnoredDuringExecution" }}
    {{- $terms := append (dig "podAffinity" $required list $affinity) $term }}
    {{- $_ := mergeOverwrite $affinity (dict "podAffinity" (dict $required $terms)) }}
    {{- $placement := mergeOverwrite (deepCopy .Values.workers) (dict "tolerations" $tolerations "affinity" $affinity) }}
    {{- include "bartsel.placement" $placement | nindent 4 }}
    containers:
      - name: worker
        {{- include "bartsel.container" . | nindent 8 }}
        resources: {{- toYaml .Values.workers.resources | nindent 10 }}
        args:
          - worker
          - --connect={{ include "bartsel.name" . }}-coordinator:7400
          - --threads={{ .Values.workers.threads | int }}
          {{- /* One that leaves frees its room, should the coordinator need that. */}}
          - --wait={{ .Values.workers.waitSeconds | default 120 | int }}
          - --tls-name={{ .Values.tls.name }}
        env:
          {{- include "bartsel.env" . | nindent 10 }}
          - {name: BARTSEL_CREW, value: $(JOB)}
        volumeMounts: {{- include "bartsel.mounts" . | nindent 10 }}
    volumes: {{- include "bartsel.volumes" . | nindent 6 }}
{{- end }}

{{- include "bartsel.workload" (list . "worker") }}
