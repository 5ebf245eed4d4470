{{/* Takes the data's values, and the key of one input among them. */}}
{{- define "bartsel.input" -}}
{{- $data := first . }}
{{- $path := get $data (last .) }}
{{- if contains "://" $path }}{{ $path }}
{{- else if and $path $data.existingClaim }}/data/{{ trimPrefix "/" $path }}
{{- else if or $path $data.existingClaim }}{{ fail (printf "data.%s must be a URL, or a path on data.existingClaim" (last .)) }}
{{- else }}/example.csv
{{- end }}
{{- end }}

{{/* JSON keeps a large number from being written with an exponent. */}}
{{- define "bartsel.word" -}}
{{ ternary . (toJson .) (kindIs "string" .) }}
{{- end }}

{{- define "bartsel.coordinatorSpec" -}}
{{- if and (eq .Values.command "batch") (not .Values.data.path) }}{{ fail "data.path must name the plan of a batch" }}{{ end }}
{{- /* Each scheduled run starts afresh. Any other goes on with the same job, whatever its Job is called. */}}
{{- $run := .Values.schedule | empty | ternary (printf "%s-coordinator" (include "bartsel.name" .)) "$(JOB)" }}
{{- $hasOneClaim := eq (.Values.data.existingClaim | default "") (include "bartsel.stateClaim" .) }}
{{- /* Only a pod of an indexed Job is told how often it has failed before. */ -}}
completionMode: Indexed
completions: 1
parallelism: 1
backoffLimitPerIndex: {{ .Values.coordinator.retries | int }}
activeDeadlineSeconds: {{ .Values.deadlineSeconds | int }}
{{- /* The next coordinator starts only when this one is known to be gone, so that two never write one journal. */}}
podReplacementPolicy: Failed
podFailurePolicy:
  rules:
    - action: Ignore
      onPodConditions: [{type: DisruptionTarget, status: "True"}]
    {{- /* Bad input: no retry can help. */}}
    - action: FailJob
      onExitCodes: {operator: In, values: [2]}
template:
  metadata: {{- include "bartsel.podMetadata" (list . "coordinator" .Values.coordinator) | nindent 4 }}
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
          - {{ include "bartsel.input" (list .Values.data "path") | quote }}
          {{- range kindIs "slice" .Values.data.join | ternary .Values.data.join (list .Values.data.join) | compact }}
          - {{ printf "--join=%s" (include "bartsel.input" (list (merge (dict "join" .) $.Values.data) "join")) | quote }}
          {{- end }}
          {{- end }}
          {{- if has .Values.command (list "select" "fit") }}
          {{- range kindIs "slice" .Values.responses | ternary .Values.responses (list .Values.responses) | compact }}
          - {{ printf "--responses=%s" . | quote }}
          {{- end }}
          {{- if not (or .Values.responses (get (.Values.options | default dict) "responses")) }}
          - {{ printf "--response=%s" .Values.response | quote }}
          {{- end }}
          {{- end }}
          {{- if eq .Values.command "select" }}
          - --method={{ .Values.method }}
          {{- end }}
          {{- range $name, $value := .Values.options }}
          {{- $flag := printf "--%s" (replace "_" "-" $name) }}
          {{- if kindIs "bool" $value }}
          {{- if $value }}
          - {{ $flag | quote }}
          {{- end }}
          {{- else }}
          {{- range ternary $value (list $value) (kindIs "slice" $value) }}
          - {{ printf "%s=%s" $flag (include "bartsel.word" .) | quote }}
          {{- end }}
          {{- end }}
          {{- end }}
          {{- range .Values.args }}
          - {{ include "bartsel.word" . | quote }}
          {{- end }}
          {{- /* bartsel puts the identity of the data and the options in place of {job}. */}}
          - {{ printf "--out=%s/%s-{job}" (.Values.output.url | default "/state/results" | trimSuffix "/") $run | quote }}
          - "--journal=/state/{{ $run }}-{job}.sqlite"
          - --discard-journal
          - --threads=0
        env:
          {{- include "bartsel.env" . | nindent 10 }}
          - name: FAILURES
            valueFrom:
              fieldRef: {fieldPath: "metadata.annotations['batch.kubernetes.io/job-index-failure-count']"}
          - {name: BARTSEL_LISTEN, value: "[::]:7400"}
          - {name: BARTSEL_WAIT, value: {{ .Values.waitSeconds | int | quote }}}
          {{- /* A coordinator that ends for good before any worker came waits this long to send them away. */}}
          - {name: BARTSEL_LINGER, value: {{ .Values.waitSeconds | int | quote }}}
          - {name: BARTSEL_RETRY, value: "$(FAILURES)/{{ .Values.coordinator.retries | int }}"}
          {{- if .Values.output.overwrite }}
          - {name: BARTSEL_OVERWRITE, value: "true"}
          {{- end }}
          - {name: BARTSEL_LOG_FILE, value: /state/results/logs/$(JOB).log}
          {{- with .Values.output.url }}
          - {name: BARTSEL_LOG_COPY, value: {{ printf "%s/logs/$(JOB).log" (trimSuffix "/" .) | quote }}}
          {{- end }}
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
          - {name: {{ ternary "state" "data" $hasOneClaim }}, mountPath: /data, readOnly: true}
          {{- end }}
    volumes:
      {{- include "bartsel.volumes" . | nindent 6 }}
      - name: state
        persistentVolumeClaim: {claimName: {{ include "bartsel.stateClaim" . | quote }}}
      {{- /* A pod that lists one claim twice never starts. */}}
      {{- if and .Values.data.existingClaim (not $hasOneClaim) }}
      - name: data
        persistentVolumeClaim: {claimName: {{ .Values.data.existingClaim | quote }}, readOnly: true}
      {{- end }}
{{- end }}

{{- include "bartsel.workload" (list . "coordinator") }}
