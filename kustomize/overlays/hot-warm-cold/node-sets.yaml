apiVersion: skerry.dev/v1
kind: NodeSet
metadata:
  name: logs-master
spec:
  cluster: logs
  count: 3
  roles: [master]
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 256Mi}
  storage: {size: 1Gi}
---
apiVersion: skerry.dev/v1
kind: NodeSet
metadata:
  name: logs-hot
spec:
  cluster: logs
  count: 2
  roles: [data_hot, data_content, ingest]
  resources:
    requests: {cpu: 250m, memory: 1Gi}
    limits: {memory: 1Gi}
  storage: {size: 10Gi}
---
apiVersion: skerry.dev/v1
kind: NodeSet
metadata:
  name: logs-warm
spec:
  cluster: logs
  count: 2
  roles: [data_warm]
  resources:
    requests: {cpu: 100m, memory: 512Mi}
    limits: {memory: 512Mi}
  storage: {size: 20Gi}
---
apiVersion: skerry.dev/v1
kind: NodeSet
metadata:
  name: logs-cold
spec:
  cluster: logs
  count: 2
  roles: [data_cold, data_frozen]
  resources:
    requests: {cpu: 100m, memory: 512Mi}
    limits: {memory: 512Mi}
  storage: {size: 40Gi}
