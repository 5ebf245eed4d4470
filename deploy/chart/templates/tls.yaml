{{- if and .Values.tls.enabled (not .Values.tls.existingSecret) (not .Values.tls.certManager) -}}
{{- /* An upgrade keeps the credentials, which running pods may hold, unless they are for another name. */ -}}
{{- $existing := lookup "v1" "Secret" .Release.Namespace (include "bartsel.tlsSecret" .) -}}
{{- $certificate := dig "data" "tls.crt" "" $existing | b64dec -}}
{{- $bytes := regexReplaceAll "-----[A-Z ]+-----|\\s" $certificate "" | b64dec -}}
{{- /* In a certificate's bytes, a name follows its length. */ -}}
{{- $isForName := contains (printf "%c%s" (len .Values.tls.name) .Values.tls.name) $bytes -}}
apiVersion: v1
kind: Secret
type: kubernetes.io/tls
metadata:
  name: {{ include "bartsel.tlsSecret" . }}
  labels: {{- include "bartsel.labels" . | nindent 4 }}
data:
  {{- if $isForName }}
  {{- toYaml $existing.data | nindent 2 }}
  {{- else }}
  {{- $authority := genCA "bartsel authority" 3650 }}
  {{- $member := genSignedCert .Values.tls.name nil (list .Values.tls.name) 3650 $authority }}
  ca.crt: {{ b64enc $authority.Cert }}
  tls.crt: {{ b64enc $member.Cert }}
  tls.key: {{ b64enc $member.Key }}
  {{- end }}
{{- end }}
