{{- /* It has a cluster IP so that its name resolves before any pod exists, and no lookup failure is cached. */ -}}
apiVersion: v1
kind: Service
metadata:
  name: {{ include "bartsel.name" . }}-coordinator
  labels: {{- include "bartsel.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "bartsel.labels" . | nindent 4 }}
    app.kubernetes.io/component: coordinator
  ports:
    - {name: fits, port: 7400, targetPort: 7400}
