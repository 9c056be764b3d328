- {send: PUT /_cluster/settings, body: {persistent: {indices.lifecycle.poll_interval: 100ms}}}
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- send: PUT /_ilm/policy/p
  body:
    policy:
      phases:
        cold: {actions: {set_priority: {priority: 3}, searchable_snapshot: {snapshot_repository: r}}}
        frozen: {min_age: 1d, actions: {searchable_snapshot: {snapshot_repository: r, total_shards_per_node: 5}}}
        delete: {min_age: 9000d, actions: {delete: {}}}
- {send: PUT /a/_doc/1, body: {n: 1}, status: 201}
- {send: PUT /a/_alias/reader}
- {send: PUT /a/_settings, body: {index.lifecycle.name: p}}
- {send: GET /a/_ilm/explain, until: true, reply: {indices: {restored-a: {phase: cold, action: complete, repository_name: r, snapshot_name: ~-a-}}}}
- {send: GET /a/_settings, reply: {restored-a: {settings: {index: {priority: "3", number_of_replicas: "0", store: {type: snapshot}, lifecycle: {name: p}}}}}}
- {send: GET /_count, reply: {count: 1}}
- {send: PUT /a/_mapping, body: {properties: {number: {type: alias, path: n}}}}
- {send: PUT /a/_settings, body: {index.max_result_window: 77, index.number_of_replicas: 1}}
- {send: PUT /a/_settings, body: {index.lifecycle.origination_date: 1600000000000}}
- {send: GET /a/_ilm/explain, until: true, reply: {indices: {partial-restored-a: {phase: frozen, action: complete}}}}
- send: GET /a
  reply: {partial-restored-a: {aliases: {a: {}, reader: {}, restored-a: {}}, settings: {index: {store: {snapshot: {partial: "true"}}, routing: {allocation: {total_shards_per_node: "5"}}}}}}
- {send: GET /reader/_search, body: {query: {term: {_tier: data_frozen}}}, reply: {hits: {hits: [{_source: {n: 1}}]}}}
- {send: "GET /a/_count?q=number:1", reply: {count: 1}}
- {send: GET /a/_settings, reply: {partial-restored-a: {settings: {index: {max_result_window: "77", number_of_replicas: "0"}}}}}
- {send: GET /_snapshot/r/_all, reply: {total: 1}}
- {send: PUT /a/_settings, body: {index.lifecycle.origination_date: 0}}
- {send: HEAD /a, until: true, status: 404}
- {send: GET /_snapshot/r/_all, until: true, reply: {total: 0}}

# Mounted in the hot phase, and deleted without its snapshot.
- send: PUT /_ilm/policy/hot
  body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 1}, searchable_snapshot: {snapshot_repository: r, force_merge_index: false}}}, delete: {min_age: 1d, actions: {delete: {delete_searchable_snapshot: false}}}}}}
- {send: PUT /_index_template/s, body: {index_patterns: s, data_stream: {}, template: {settings: {index.lifecycle.name: hot}}}}
- {send: POST /s/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: GET /_data_stream/s, until: true, reply: {data_streams: [{indices: [{index_name: ~restored-.ds-s-}, $any]}]}}
- {send: GET /s/_count, body: {query: {term: {_tier: data_hot}}}, reply: {count: 1}}
- {send: PUT /restored-$kept/_settings, body: {index.lifecycle.origination_date: 0}}
- {send: HEAD /restored-$kept, until: true, status: 404}

# No delete before a snapshot that has the index.
- {send: PUT /_slm/policy/nightly, body: {schedule: 0 0 0 1 1 ? 2099, name: nightly, repository: r, config: {indices: s}}}
- {send: PUT /_ilm/policy/backed, body: {policy: {phases: {delete: {actions: {wait_for_snapshot: {policy: nightly}, delete: {}}}}}}}
- {send: PUT /b, body: {settings: {index.lifecycle.name: backed}}}
- {send: GET /b/_ilm/explain, until: true, reply: {indices: {b: {step: wait-for-snapshot, step_info: {message: "~snapshot policy [nightly]"}}}}}
- {send: POST /_slm/policy/nightly/_execute}
- {send: GET /b/_ilm/explain, until: true, reply: {indices: {b: {step_info: {message: ~has every shard of the index}}}}}
- {send: PUT /_slm/policy/nightly, body: {schedule: 0 0 0 1 1 ? 2099, name: nightly, repository: r}}
- {send: POST /_slm/policy/nightly/_execute}
- {send: HEAD /b, until: true, status: 404}
- {send: GET /_snapshot/r/_all, reply: {total: 3}}

# That backup of a mounted index is only a reference, so the mounted snapshot lasts as long as the backup does.
- {send: PUT /_ilm/policy/both, body: {policy: {phases: {cold: {actions: {searchable_snapshot: {snapshot_repository: r}}}, delete: {actions: {wait_for_snapshot: {policy: nightly}, delete: {}}}}}}}
- {send: PUT /c/_doc/1, body: {n: 1}, status: 201}
- {send: PUT /c/_settings, body: {index.lifecycle.name: both}}
- {send: GET /c/_ilm/explain, until: true, reply: {indices: {restored-c: {step: wait-for-snapshot}}}}
- {send: POST /_slm/policy/nightly/_execute, keep: snapshot_name}
- {send: HEAD /c, until: true, status: 404}
- {send: POST /_snapshot/r/$kept/_restore?wait_for_completion, body: {indices: restored-c, ignore_index_settings: index.lifecycle.name}}
- {send: GET /c/_count, reply: {count: 1}}
- {send: DELETE /restored-c}
- {send: GET /_snapshot/r/2*-c-*, reply: {total: 1}}
- {send: DELETE /_snapshot/r/$kept}
- {send: GET /_snapshot/r/2*-c-*, until: true, reply: {total: 0}}
