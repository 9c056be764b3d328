# Turns on all that the chart can render.
name: search
labels: {team: search}
annotations: {skerry.dev/restart: "1"}
image: skerry:0.1.0
config: {logger.level: warn}
http:
  service: {type: NodePort, annotations: {example.test/note: "a: b"}}
  tls: {extraNames: [search.example.test], certificateLifetime: 90d}
topology: {hosts: Strict, zones: Preferred}
updateStrategy: {maxUnavailable: 2, maxSurge: 0, rollbackAfter: 5m, skipSnapshot: true, snapshotTimeout: 2h}
replaceUnreachableAfter: 30m
paused: true
volumePolicy: Delete
restoreFrom: {repository: {gcs: {bucket: old, secretName: gcs}, maxRestoreBytesPerSec: 200mb}, snapshot: latest}
declare:
  clusterSettings: {indices.recovery.max_bytes_per_sec: 100mb}
  lifecyclePolicies: {app: {policy: {phases: {delete: {min_age: 30d, actions: {delete: {}}}}}}}
  componentTemplates: {app@settings: {template: {settings: {index.lifecycle.name: app}}}}
  indexTemplates: {app: {index_patterns: [app-*], data_stream: {}, composed_of: [app@settings]}}
snapshotPolicies:
  - name: nightly
    schedule: 0 30 2 * * ?
    repository: {s3: {bucket: backups, basePath: search, region: us-east-1, endpoint: "", secretName: ""}}
    indices: ["*", -scratch-*]
    retention: {expireAfter: 30d, minCount: 5, maxCount: 50}
    verify: {schedule: "0 0 4 ? * SUN"}
  - {name: hourly, schedule: 1h, repository: {fs: {claimName: backups}}}
  - {name: abroad, schedule: 0 3 * * 0, repository: {azure: {container: backups, secretName: azure}}}
nodeSets:
  - {name: master, count: 3, roles: [master], storage: {size: 1Gi}}
  - {name: front, count: 0, roles: []}
  - name: data
    count: 4
    roles: [data]
    config: {node.attr.rack: r1}
    resources: {requests: {cpu: 1}, limits: {memory: 2Gi}}
    storage: {size: 10Gi, growTo: 100Gi, storageClassName: standard}
    podTemplate: {spec: {priorityClassName: search}}
ingress:
  enabled: true
  host: search.example.test
  className: nginx
  annotations: {nginx.ingress.kubernetes.io/backend-protocol: HTTPS}
  tlsSecretName: search-tls
networkPolicy: {enabled: true}
dashboard: {enabled: true}
