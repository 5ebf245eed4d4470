---
# Source: bartsel/templates/network-policy.yaml
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bartsel-ingress
  labels:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: bartsel
      app.kubernetes.io/instance: "bartsel"
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 7400}]
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: bartsel
              app.kubernetes.io/instance: "bartsel"
    - ports: [{port: 9400}]
      from:
        - namespaceSelector: {}
---
# Source: bartsel/templates/network-policy.yaml
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bartsel-worker-egress
  labels:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: bartsel
      app.kubernetes.io/instance: "bartsel"
      app.kubernetes.io/component: worker
  policyTypes: [Egress]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports: [{port: 7400}]
      to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: bartsel
              app.kubernetes.io/instance: "bartsel"
---
# Source: bartsel/templates/service.yaml
apiVersion: v1
kind: Service
metadata:
  name: bartsel-coordinator
  labels:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
spec:
  selector:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
    app.kubernetes.io/component: coordinator
  ports:
    - {name: fits, port: 7400, targetPort: 7400}
---
# Source: bartsel/templates/coordinator.yaml
apiVersion: batch/v1
kind: Job
metadata:
  name: bartsel-coordinator-5889fb0a
  labels:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
    app.kubernetes.io/component: coordinator
spec:
  completionMode: Indexed
  completions: 1
  parallelism: 1
  backoffLimitPerIndex: 4
  activeDeadlineSeconds: 82800
  podReplacementPolicy: Failed
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bartsel
        app.kubernetes.io/instance: "bartsel"
        app.kubernetes.io/component: coordinator
      annotations:
        prometheus.io/port: "9400"
        prometheus.io/scrape: "true"
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {"fsGroup":65532,"fsGroupChangePolicy":"OnRootMismatch","runAsGroup":65532,"runAsNonRoot":true,"runAsUser":65532,"seccompProfile":{"type":"RuntimeDefault"}}
      nodeSelector: {}
      tolerations: []
      containers:
        - name: coordinator
          image: "bartsel:0.3.0"
          imagePullPolicy: IfNotPresent
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          ports:
            - {name: health, containerPort: 7401}
            - {name: metrics, containerPort: 9400}
          startupProbe:
            grpc: {port: 7401}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            grpc: {port: 7401}
            periodSeconds: 20
            timeoutSeconds: 10
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 250m
              memory: 512Mi
          args:
            - select
            - "/example.csv"
            - "--response=y"
            - --method=consensus
            - "--out=/state/results/bartsel-coordinator-{job}"
            - "--journal=/state/bartsel-coordinator-{job}.sqlite"
            - --discard-journal
            - --threads=0
          env:
            - name: JOB
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['batch.kubernetes.io/job-name']"}
            - {name: BARTSEL_HEALTH, value: "[::]:7401"}
            - {name: BARTSEL_METRICS, value: "[::]:9400"}
            - {name: BARTSEL_LOG_FORMAT, value: json}
            - {name: BARTSEL_TLS, value: /tls}
            - name: FAILURES
              valueFrom:
                fieldRef: {fieldPath: "metadata.annotations['batch.kubernetes.io/job-index-failure-count']"}
            - {name: BARTSEL_LISTEN, value: "[::]:7400"}
            - {name: BARTSEL_WAIT, value: "900"}
            - {name: BARTSEL_LINGER, value: "900"}
            - {name: BARTSEL_RETRY, value: "$(FAILURES)/4"}
            - {name: BARTSEL_LOG_FILE, value: /state/results/logs/$(JOB).log}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: state, mountPath: /state}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: tls
          secret: {secretName: "bartsel-tls", defaultMode: 288}
        - name: state
          persistentVolumeClaim: {claimName: "bartsel-state"}
---
# Source: bartsel/templates/workers.yaml
apiVersion: batch/v1
kind: Job
metadata:
  name: bartsel-worker-5889fb0a
  labels:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
    app.kubernetes.io/component: worker
spec:
  completionMode: Indexed
  completions: 2
  parallelism: 2
  successPolicy:
    rules: [{succeededCount: 1}]
  backoffLimitPerIndex: 100
  podReplacementPolicy: TerminatingOrFailed
  activeDeadlineSeconds: 82800
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bartsel
        app.kubernetes.io/instance: "bartsel"
        app.kubernetes.io/component: worker
      annotations:
        prometheus.io/port: "9400"
        prometheus.io/scrape: "true"
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {"fsGroup":65532,"fsGroupChangePolicy":"OnRootMismatch","runAsGroup":65532,"runAsNonRoot":true,"runAsUser":65532,"seccompProfile":{"type":"RuntimeDefault"}}
      terminationGracePeriodSeconds: 0
      nodeSelector: {}
      tolerations: [{"effect":"NoSchedule","key":"cloud.google.com/gke-spot","operator":"Exists"},{"effect":"NoSchedule","key":"kubernetes.azure.com/scalesetpriority","operator":"Exists"},{"effect":"NoExecute","key":"node.kubernetes.io/unreachable","operator":"Exists","tolerationSeconds":30},{"effect":"NoExecute","key":"node.kubernetes.io/not-ready","operator":"Exists","tolerationSeconds":30}]
      affinity: {"podAffinity":{"requiredDuringSchedulingIgnoredDuringExecution":[{"labelSelector":{"matchLabels":{"app.kubernetes.io/component":"coordinator","app.kubernetes.io/instance":"bartsel","app.kubernetes.io/name":"bartsel"}},"topologyKey":"kubernetes.io/os"}]}}
      containers:
        - name: worker
          image: "bartsel:0.3.0"
          imagePullPolicy: IfNotPresent
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          ports:
            - {name: health, containerPort: 7401}
            - {name: metrics, containerPort: 9400}
          startupProbe:
            grpc: {port: 7401}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            grpc: {port: 7401}
            periodSeconds: 20
            timeoutSeconds: 10
          resources:
            limits:
              memory: 1Gi
            requests:
              cpu: "1"
              memory: 256Mi
          args:
            - worker
            - --connect=bartsel-coordinator:7400
            - --threads=1
            - --wait=120
            - --tls-name=bartsel
          env:
            - name: JOB
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['batch.kubernetes.io/job-name']"}
            - {name: BARTSEL_HEALTH, value: "[::]:7401"}
            - {name: BARTSEL_METRICS, value: "[::]:9400"}
            - {name: BARTSEL_LOG_FORMAT, value: json}
            - {name: BARTSEL_TLS, value: /tls}
            - {name: BARTSEL_CREW, value: $(JOB)}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: tls
          secret: {secretName: "bartsel-tls", defaultMode: 288}
