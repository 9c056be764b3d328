# Dedicated masters and three tiers, at the smallest sizes that keep a replica in each: see docs/kubernetes/sizing.md.
# The data streams logs-app-* age through them and into a bucket: see docs/kubernetes/declare.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base, node-sets.yaml, snapshot-policy.yaml]
patches:
  - path: cluster.yaml
