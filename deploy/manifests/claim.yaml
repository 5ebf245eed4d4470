---
# Source: bartsel/templates/state.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: bartsel-state
  labels:
    app.kubernetes.io/name: bartsel
    app.kubernetes.io/instance: "bartsel"
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: "5Gi"}
