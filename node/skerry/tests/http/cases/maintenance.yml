- send: PUT /m
  body:
    settings: {number_of_replicas: 0, refresh_interval: -1, sort.field: [n], sort.order: [desc], merge.policy.deletes_pct_allowed: 50}
    mappings: {properties: {n: {type: long}, at: {type: date}, k: {type: keyword, eager_global_ordinals: true}, t: {type: text, fielddata: true}}}
- send: POST /m/_bulk?refresh
  body: |
    {"index":{"_id":"1"}}
    {"n": 1, "at": "2020-01-01", "k": "a", "t": "one"}
    {"index":{"_id":"3"}}
    {"n": 3, "at": "2020-03-01", "k": "c", "t": "three"}
    {"index":{"_id":"2"}}
    {"n": 2, "at": "2020-02-01", "k": "b", "t": "two"}
- {send: PUT /m/_doc/4?refresh, body: {n: 4, k: d}, status: 201}
- {send: DELETE /m/_doc/1?refresh}

# Force merge, and the order of a sorted index.
- {send: GET /_cat/segments/m?format=json, reply: [{docs.count: "2", docs.deleted: "1", committed: "false", searchable: "true"}, {docs.count: "1"}]}
- {send: POST /m/_forcemerge, reply: {_shards: {successful: 1}}}
- {send: "GET /m/_stats/docs,segments", reply: {_all: {total: {docs: {deleted: 1}, segments: {count: 2}}}}}
- {send: POST /m/_forcemerge?only_expunge_deletes=true&primary_only=true}
- {send: "GET /m/_stats/docs,segments,merge", reply: {_all: {total: {docs: {deleted: 0}, segments: {count: 2}, merges: {total: 1, total_docs: 2}}}}}
- {send: POST /m/_forcemerge?max_num_segments=1&wait_for_completion=false, keep: task}
- {send: GET /_tasks/$kept?wait_for_completion=true, reply: {completed: true, response: {_shards: {successful: 1}}}}
- {send: GET /m/_search?sort=_doc, reply: {hits: {hits: [{_id: "4"}, {_id: "3"}, {_id: "2"}]}}}
- {send: GET /m/_segments?verbose, reply: {indices: {m: {shards: {"0": [{num_committed_segments: 1, num_search_segments: 1}]}}}}}
- {send: PUT /m/_settings, body: {sort.order: [asc]}, status: 400, error: final index setting}
- {send: PUT /m/_settings, body: {merge.policy.segments_per_tier: 1}, status: 400, error: segments_per_tier}
- {send: PUT /bad, body: {settings: {sort.field: x}}, status: 400, error: "unknown index sort field:[x]"}
- {send: PUT /bad, body: {settings: {sort.field: [a, b], sort.order: asc}}, status: 400, error: size mismatch}

# Caches and what is counted.
- {send: POST /m/_search?stats=g, body: {size: 0, aggs: {t: {terms: {field: t}}}}}
- {send: POST /m/_search?stats=g, body: {size: 0, aggs: {t: {terms: {field: t}}}}}
- send: GET /m/_stats?groups=*&fields=t
  reply: {_all: {total: {request_cache: {hit_count: 1, miss_count: 1}, search: {groups: {g: {query_total: 2}}}, fielddata: {fields: {t: $any}}, indexing: {index_total: 4, delete_total: 1}}}}
- {send: POST /m/_cache/clear, reply: {_shards: {successful: 1}}}
- {send: GET /m/_stats, reply: {_all: {total: {request_cache: {memory_size_in_bytes: 0}, fielddata: {memory_size_in_bytes: 0}}}}}
- {send: POST /m/_disk_usage, status: 400, error: run_expensive_tasks}
- {send: POST /m/_disk_usage?run_expensive_tasks=true, reply: {m: {fields: {_source: $any, _id: $any, t: $any, k: $any, _nested_path: $absent}}}}
- {send: GET /m/_shard_stores, reply: {indices: {}}}
- {send: GET /m/_shard_stores?status=all, reply: {indices: {m: {shards: {"0": {stores: [{allocation: primary}]}}}}}}

# Another codec makes segments out of date, though not ancient.
- {send: GET /m/_upgrade, reply: {size_to_upgrade_in_bytes: 0}}
- {send: PUT /m/_settings?reopen=true, body: {codec: best_compression}}
- {send: POST /m/_upgrade?only_ancient_segments=true}
- {send: POST /m/_search?q=t:two, reply: {hits: {hits: [{_id: "2"}]}}}
- {send: GET /m/_segments?filter_path=**.codec, text: '{"indices":{"m":{"shards":{"0":[{"segments":{"_5":{"attributes":{"codec":"default"}}}}]}}}}'}
- {send: POST /m/_upgrade, reply: {upgraded_indices: {m: $any}}}
- {send: GET /m/_upgrade, reply: {size_to_upgrade_in_bytes: 0, size_to_upgrade_ancient_in_bytes: 0}}
- {send: GET /m/_segments?filter_path=**.codec, text: '{"indices":{"m":{"shards":{"0":[{"segments":{"_6":{"attributes":{"codec":"best_compression"}}}}]}}}}'}

# A frozen index is found, and passed over by range.
- {send: PUT /warm/_doc/1?refresh, body: {at: "2024-01-01"}, status: 201}
- {send: POST /m/_freeze, reply: {acknowledged: true, shards_acknowledged: true}}
- {send: "GET /_cat/indices/m?h=sth,docs.count", text: "true 3\n"}
- {send: PUT /m/_doc/5, body: {}, status: 403}
- {send: GET /m/_doc/2, reply: {found: true}}
- {send: GET /m/_stats/segments, reply: {_all: {total: {segments: {count: 0, memory_in_bytes: 0}}}}}
- {send: "GET /m,warm/_search", reply: {hits: {total: {value: 4}}}}
- {send: "GET /m,warm/_search?ignore_throttled=true", reply: {hits: {total: {value: 1}}}}
- {send: "POST /m,warm/_search", body: {query: {range: {at: {gte: "2023-01-01"}}}}, reply: {_shards: {skipped: 1}, hits: {total: {value: 1}}}}
- {send: POST /m/_search, body: {query: {range: {at: {gt: "2020-02-10", lt: "2020-02-20"}}}}, reply: {hits: {total: {value: 0}}}}
- {send: POST /m/_search, body: {query: {range: {n: {gte: 3, lte: 3}}}}, reply: {hits: {total: {value: 1}}}}
- {send: POST /m/_search, body: {query: {range: {k: {gte: c}}}}, reply: {hits: {total: {value: 2}}}}
- {send: POST /m/_unfreeze}
- {send: PUT /m/_doc/5, body: {}, status: 201}
