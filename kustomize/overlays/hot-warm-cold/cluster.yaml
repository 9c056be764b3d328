apiVersion: skerry.dev/v1
kind: Cluster
metadata:
  name: logs
spec:
  declare:
    lifecyclePolicies:
      logs-app:
        policy:
          phases:
            hot:
              actions:
                rollover: {max_age: 1d, max_primary_shard_size: 1gb}
            # Ages count from the rollover.
            warm:
              min_age: 1d
              actions:
                shrink: {number_of_shards: 1}
                forcemerge: {max_num_segments: 1}
            cold:
              min_age: 7d
              actions:
                searchable_snapshot: {snapshot_repository: nightly}
            frozen:
              min_age: 30d
              actions:
                searchable_snapshot: {snapshot_repository: nightly}
            delete:
              min_age: 365d
              actions:
                delete: {delete_searchable_snapshot: true}
    componentTemplates:
      logs-app-settings:
        template:
          settings: {index.lifecycle.name: logs-app, index.number_of_shards: 2, index.number_of_replicas: 1}
      logs-app-mappings:
        template:
          mappings:
            properties:
              "@timestamp": {type: date}
              message: {type: text}
    indexTemplates:
      logs-app:
        index_patterns: [logs-app-*]
        data_stream: {}
        composed_of: [logs-app-settings, logs-app-mappings]
        # Above the built-in template for logs-*-*.
        priority: 200
