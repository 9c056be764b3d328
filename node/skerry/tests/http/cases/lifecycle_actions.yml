- {send: PUT /_cluster/settings, body: {persistent: {indices.lifecycle.poll_interval: 100ms}}}

# Rollover by an alias. Ages count from it, and an empty index is left alone.
- send: PUT /_ilm/policy/roll
  body: {policy: {phases: {hot: {actions: {set_priority: {priority: 50}, rollover: {max_age: 1ms}}}, warm: {min_age: 1d, actions: {}}}}}
- {send: PUT /_index_template/roll, body: {index_patterns: roll-*, template: {settings: {index.lifecycle.name: roll, index.lifecycle.rollover_alias: roll}}}}
- {send: PUT /roll-000001, body: {aliases: {roll: {is_write_index: true}}}}
- send: GET /roll/_ilm/explain
  until: true
  reply: {indices: {roll-000001: {managed: true, policy: roll, phase: hot, action: rollover, step: check-rollover-ready, step_info: {message: ~still empty}, phase_execution: {version: 1, phase_definition: {actions: {rollover: {max_age: 1ms}}}}}}}
- {send: POST /roll/_doc, body: {n: 1}, status: 201, reply: {_index: roll-000001}}
- send: GET /roll/_ilm/explain
  until: true
  reply: {indices: {roll-000001: {phase: hot, action: complete, step_info: {message: "~the age [1d] of the phase [warm]"}}, roll-000002: {action: rollover}}}
- {send: GET /roll-000001/_settings, reply: {roll-000001: {settings: {index: {priority: "50", lifecycle: {indexing_complete: "true"}}}}}}
- {send: PUT /roll-000001/_settings, body: {index.lifecycle.origination_date: 1000}}
- {send: GET /roll-000001/_ilm/explain, until: true, reply: {indices: {roll-000001: {phase: warm, step: complete, lifecycle_date_millis: 1000, step_info: $absent}}}}
- {send: GET /roll-000001/_count, body: {query: {term: {_tier: data_warm}}}, until: true, reply: {count: 1}}

# Each kind of condition, on a stream. A min_* holds the others back.
- {send: PUT /_ilm/policy/sized, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 1, min_primary_shard_docs: 2}}}}}}}
- {send: PUT /_index_template/sized, body: {index_patterns: sized, data_stream: {}, template: {settings: {index.lifecycle.name: sized}}}}
- {send: POST /sized/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: GET /sized/_ilm/explain, until: true, reply: {indices: {$kept: {step_info: {message: "~min_primary_shard_docs: 2"}}}}}
- {send: POST /sized/_doc, body: {"@timestamp": 1}, status: 201, reply: {_index: "~-000001"}}
- {send: GET /_data_stream/sized, until: true, reply: {data_streams: [{generation: 2}]}}
- {send: PUT /_ilm/policy/sized, body: {policy: {phases: {hot: {actions: {rollover: {max_primary_shard_size: 1b}}}}}}}
- {send: POST /sized/_doc, body: {"@timestamp": 1}, status: 201}
- {send: GET /_data_stream/sized, until: true, reply: {data_streams: [{generation: 3}]}}
- {send: PUT /_ilm/policy/sized, body: {policy: {phases: {hot: {actions: {rollover: {max_size: 1b, min_docs: 0, min_age: 1ms}}}}}}}
- {send: GET /sized/_ilm/explain?filter_path=indices.*-000004.managed, until: true, reply: {indices: $any}}
- {send: DELETE /_data_stream/sized}

# Allocate, with rules and so with no migrate. Then read-only, shrink and merge.
- send: PUT /_ilm/policy/warm
  body:
    policy:
      phases:
        warm:
          actions:
            readonly: {}
            allocate: {number_of_replicas: 0, total_shards_per_node: 9, require: {zone: south}}
            shrink: {number_of_shards: 2}
            forcemerge: {max_num_segments: 1, index_codec: best_compression}
- {send: PUT /wide, body: {settings: {number_of_shards: 4}, aliases: {reader: {filter: {range: {n: {gte: 2}}}}}}}
- {send: POST /wide/_bulk?refresh, body: "{\"index\":{}}\n{\"n\":1}\n{\"index\":{}}\n{\"n\":2}\n{\"index\":{}}\n{\"n\":3}\n"}
- {send: POST /wide/_pit?keep_alive=5m, keep: id}
- {send: PUT /wide/_settings, body: {index.lifecycle.name: warm}}
- {send: GET /wide/_ilm/explain, until: true, reply: {indices: {wide: {step: check-allocation, step_info: {message: ~no node matches}}}}}
- {send: POST /wide/_doc, body: {}, status: 403}
- {send: PUT /wide/_settings, body: {index.routing.allocation.require.zone: north}}
- {send: GET /wide/_ilm/explain?filter_path=indices.shrink-*.step, until: true, reply: {indices: $any}}
- {send: "GET /_cat/indices/shrink-*-wide?h=pri,rep,docs.count", text: "2 0 3\n"}
- {send: POST /wide/_search?size=1, reply: {hits: {hits: [{_index: ~shrink-}]}}}
- {send: GET /wide/_count, body: {query: {term: {_tier: data_content}}}, reply: {count: 3}}
- {send: GET /reader/_count, reply: {count: 2}}
- {send: GET /_search, body: {pit: {id: $kept}}, reply: {hits: {total: {value: 3}}}}
- {send: POST /wide/_doc, body: {}, status: 403}

# Merging alone, and shrinks that have nothing to do or leave the index open to writes.
- {send: PUT /_ilm/policy/small, body: {policy: {phases: {warm: {actions: {migrate: {enabled: false}, shrink: {max_primary_shard_size: 1gb, allow_write_after_shrink: true}, forcemerge: {max_num_segments: 1, index_codec: best_compression}}}}}}}
- {send: POST /one/_doc?refresh, body: {n: 1}, status: 201}
- {send: POST /one/_doc?refresh, body: {n: 2}, status: 201}
- {send: PUT /one/_settings, body: {index.lifecycle.name: small}}
- {send: GET /one/_ilm/explain, until: true, reply: {indices: {one: {phase: warm, action: complete}}}}
- {send: GET /_cat/segments/one?h=docs.count, text: "2\n"}
- {send: GET /one/_settings, reply: {one: {settings: {index: {codec: best_compression}}}}}
- {send: GET /one/_count, body: {query: {term: {_tier: data_content}}}, reply: {count: 2}}
- {send: PUT /three, body: {settings: {number_of_shards: 3, index.lifecycle.name: small}}}
- {send: GET /_cat/indices/three?h=pri, until: true, text: "1\n"}
- {send: POST /three/_doc, body: {}, status: 201, reply: {_index: ~shrink-}}

- {send: PUT /_ilm/policy/many, body: {policy: {phases: {warm: {actions: {shrink: {number_of_shards: 2}}}}}}}
- {send: PUT /few, body: {settings: {index.lifecycle.name: many}}}
- {send: GET /few/_ilm/explain, until: true, reply: {indices: {few: {phase: warm, action: complete}}}}

# Freeze, and delete by the date in the name.
- {send: PUT /_ilm/policy/old, body: {policy: {phases: {cold: {actions: {freeze: {}, set_priority: {priority: null}}}, delete: {min_age: 30d, actions: {delete: {}}}}}}}
- {send: PUT /undated, body: {settings: {index.lifecycle.parse_origination_date: true}}, status: 400, error: yyyy.MM.dd}
- {send: PUT /young, body: {settings: {index.lifecycle.name: old, index.priority: 7}}}
- {send: PUT /day-2020.01.31-000002, body: {settings: {index.lifecycle.name: old, index.lifecycle.parse_origination_date: true}}}
- {send: HEAD /day-2020.01.31-000002, until: true, status: 404}
- send: GET /young/_settings
  until: true
  reply: {young: {settings: {index: {frozen: "true", priority: $absent, routing: {allocation: {include: {_tier_preference: "data_cold,data_warm,data_hot"}}}}}}}
