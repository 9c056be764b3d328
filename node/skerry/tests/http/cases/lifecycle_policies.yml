- {send: GET /_ilm/policy/p, status: 404, reply: {error: {type: resource_not_found_exception}}}
- {send: DELETE /_ilm/policy/p, status: 404}
- {send: PUT /_ilm/policy/p, body: {phases: {}}, status: 400, error: phases}
- {send: PUT /_ilm/policy/_p, body: {policy: {phases: {}}}, status: 400, error: invalid policy name}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {tepid: {}}}}, status: 400, error: "does not support phase [tepid]"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {rollover: {max_docs: 1}}}}}}, status: 400, error: "invalid action [rollover] defined in phase [warm]"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {downsample: {fixed_interval: 1h}}}}}}, status: 400, error: "[downsample] is not supported"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {min_age: 3}}}}, status: 400, error: "min_age"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {min_age: 2d}, cold: {min_age: 1d}}}}, status: 400, error: "run the cold phase (min_age: 1d) before the warm phase"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {delete: {min_age: 1d}}}}, status: 400, error: "must define actions"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {delete: {actions: {delete: {keep: true}}}}}}, status: 400, error: "keep"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {}}}}}}, status: 400, error: "At least one max_"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {min_docs: 1}}}}}}, status: 400, error: "at least one max_"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {max_age: soon}}}}}}, status: 400, error: "max_age"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {shrink: {number_of_shards: 1}}}}}}, status: 400, error: "without an accompanying [rollover]"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {shrink: {}}}}}}, status: 400, error: "needs either"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {shrink: {number_of_shards: 0}}}}}}, status: 400, error: "greater than 0"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {forcemerge: {}}}}}}, status: 400, error: "max_num_segments"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {forcemerge: {max_num_segments: 1, index_codec: zip}}}}}}, status: 400, error: "unknown index codec"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {allocate: {}}}}}}, status: 400, error: "at least one of"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {warm: {actions: {allocate: {require: {_colour: red}}}}}}}, status: 400, error: "_colour"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {cold: {actions: {searchable_snapshot: {snapshot_repository: r}}}}}}, status: 400, error: "no such repository [r]"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {delete: {actions: {wait_for_snapshot: {policy: nightly}}}}}}, status: 400, error: "no such snapshot lifecycle policy [nightly]"}
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 1}, searchable_snapshot: {snapshot_repository: r}}}, warm: {actions: {forcemerge: {max_num_segments: 1}}}}}}, status: 400, error: "not allowed after a managed index is mounted"}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {cold: {actions: {searchable_snapshot: {snapshot_repository: r}}}, frozen: {actions: {searchable_snapshot: {snapshot_repository: s}}}}}}, status: 400, error: "differing repositories"}

- send: PUT /_ilm/policy/p
  body: &policy
    policy:
      _meta: {owner: us}
      phases:
        hot: {min_age: 0ms, actions: {set_priority: {priority: 100}, rollover: {max_age: 1d, max_docs: 5, min_size: 1kb}}}
        warm:
          min_age: 2d
          actions:
            allocate: {number_of_replicas: 0, include: {}, exclude: {}, require: {zone: north}}
            shrink: {max_primary_shard_size: 50gb, allow_write_after_shrink: false}
            forcemerge: {max_num_segments: 1, index_codec: best_compression}
            readonly: {}
            migrate: {enabled: false}
        cold: {min_age: 30d, actions: {searchable_snapshot: {snapshot_repository: r, force_merge_index: true}}}
        delete: {min_age: 90d, actions: {delete: {delete_searchable_snapshot: true}}}
- {send: GET /_ilm/policy/p, reply: {p: *policy}}
- {send: PUT /_ilm/policy/p, body: *policy}
- {send: GET /_ilm/policy/p, reply: {p: {version: 1, modified_date: $any, in_use_by: {indices: []}}}}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {delete: {min_age: 1d, actions: {delete: {}}}}}}}
- {send: PUT /a, body: {settings: {index.lifecycle.name: p}}}
- {send: GET /_ilm/policy, reply: {p: {version: 2, policy: {phases: {hot: $absent}}, in_use_by: {indices: [a]}}, logs@lifecycle: $any}}
- {send: DELETE /_ilm/policy/p, status: 400, error: "in use by one or more indices: [a]"}
- {send: POST /a/_ilm/remove, reply: {has_failures: false, failed_indexes: []}}
- {send: GET /a/_ilm/explain, text: '{"indices":{"a":{"index":"a","managed":false}}}'}
- {send: DELETE /_ilm/policy/p}
