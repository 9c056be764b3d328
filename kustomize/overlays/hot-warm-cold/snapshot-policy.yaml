# Its repository, which has its name, also holds the cold and the frozen indices.
apiVersion: skerry.dev/v1
kind: SnapshotPolicy
metadata:
  name: nightly
spec:
  cluster: logs
  schedule: "0 30 2 * * ?"
  repository:
    # Put your own bucket here, and create the Secret: see docs/kubernetes/backups.md.
    s3: {bucket: your-bucket, basePath: logs, region: us-east-1, secretName: s3}
  retention: {expireAfter: 30d, minCount: 5, maxCount: 50}
