- {send: GET /_searchable_snapshots/stats, status: 404, reply: {error: {type: resource_not_found_exception}}}
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r, chunk_size: 1kb}}}
- send: PUT /a
  body:
    settings: {number_of_shards: 2, auto_expand_replicas: 0-1, refresh_interval: 5s, priority: 7, routing.allocation.require.zone: north}
    mappings: {properties: {"@timestamp": {type: date}, tag: {type: keyword, eager_global_ordinals: true}, kids: {type: nested}}}
    aliases: {old: {}}
- {send: PUT /a/_doc/1?refresh, body: {"@timestamp": "2024-01-01", tag: x, text: red fox, kids: [{n: 1}, {n: 2}]}, status: 201}
- {send: PUT /a/_doc/2?refresh, body: {"@timestamp": "2024-01-02", tag: x, text: red hen}, status: 201}
- {send: PUT /a/_doc/3, body: {"@timestamp": "2024-01-03", tag: y, text: blue fox}, status: 201}
- {send: PUT /a/_doc/4?refresh, body: {"@timestamp": "2024-01-04", tag: y}, status: 201}
- {send: PUT /a/_doc/5?refresh, body: {"@timestamp": "2024-01-05", tag: z}, status: 201}
- {send: DELETE /a/_doc/4?refresh}
- {send: PUT /_snapshot/r/s?wait_for_completion}

- {send: POST /_snapshot/none/s/_mount, body: {index: a}, status: 404, reply: {error: {type: repository_missing_exception}}}
- {send: POST /_snapshot/r/none/_mount, body: {index: a}, status: 404, reply: {error: {type: snapshot_missing_exception}}}
- {send: POST /_snapshot/r/s/_mount, body: {index: "a*"}, status: 404, reply: {error: {type: index_not_found_exception}}}
- {send: POST /_snapshot/r/s/_mount, body: {renamed_index: b}, status: 400, error: index}
- {send: POST /_snapshot/r/s/_mount, body: {index: a, rename: b}, status: 400, error: rename}
- {send: POST /_snapshot/r/s/_mount?storage=tape, body: {index: a}, status: 400, error: storage}
- {send: POST /_snapshot/r/s/_mount, body: {index: a}, status: 400, reply: {error: {type: resource_already_exists_exception}}}
- {send: POST /_snapshot/r/s/_mount, body: {index: a, renamed_index: old}, status: 400, error: alias}
- {send: POST /_snapshot/r/s/_mount, body: {index: a, renamed_index: B}, status: 400, error: lowercase}
- {send: POST /_snapshot/r/s/_mount, body: {index: a, renamed_index: b, index_settings: {number_of_shards: 1}}, status: 400, error: number_of_shards}
- {send: POST /_snapshot/r/s/_mount, body: {index: a, renamed_index: b, index_settings: {blocks.write: false}}, status: 400, error: index.blocks.write}
- {send: POST /_snapshot/r/s/_mount, body: {index: a, renamed_index: b, index_settings: {store.snapshot.partial: true}}, status: 400, error: index.store.snapshot.partial}
- {send: PUT /b, body: {settings: {store.type: snapshot}}, status: 400, error: index.store.type}

- send: POST /_snapshot/r/s/_mount?wait_for_completion&master_timeout=10s
  body: {index: a, renamed_index: cold, index_settings: {priority: 3}, ignore_index_settings: [index.refresh_interval]}
  reply: {snapshot: {snapshot: s, indices: [cold], shards: {total: 2, failed: 0, successful: 2}}}
- {send: POST /_snapshot/r/s/_mount?storage=shared_cache, body: {index: a, renamed_index: frozen}, reply: {accepted: true}}
- {send: "GET /_cluster/health/cold,frozen?wait_for_status=green", reply: {active_shards: 4}}
- send: GET /cold
  reply:
    cold:
      aliases: {}
      settings:
        index:
          {number_of_replicas: "0", priority: "3", refresh_interval: $absent, auto_expand_replicas: $absent, blocks: {write: "true"},
           routing: {allocation: {require: $absent, include: {_tier_preference: "data_cold,data_warm,data_hot"}}},
           store: {type: snapshot, snapshot: {repository_name: r, snapshot_name: s, snapshot_uuid: $any, index_name: a, partial: $absent}}}
- send: GET /frozen/_settings?flat_settings
  reply: {frozen: {settings: {index.priority: "7", index.store.snapshot.partial: "true", index.routing.allocation.include._tier_preference: data_frozen}}}

# Mounting, counting and a range that misses read nothing.
- {send: "GET /_cat/indices/cold,frozen?h=index,docs.count&s=index", text: "cold   6\nfrozen 6\n"}
- {send: GET /frozen/_stats/store, reply: {_all: {total: {store: {size_in_bytes: 0}}}}}
- send: POST /frozen/_search
  body: {query: {bool: {filter: [{term: {tag: x}}, {range: {"@timestamp": {gte: "2025-01-01"}}}]}}}
  reply: {hits: {total: {value: 0}}, _shards: {skipped: 1, failed: 0}}
- {send: GET /_searchable_snapshots/stats, reply: {_shards: {total: 4, successful: 4}, total: [{blob_store_bytes_requested: {count: 0}}], indices: {cold: {shards: $absent}, a: $absent}}}
- {send: GET /_searchable_snapshots/cache/stats, reply: {nodes: {$node: {shared_cache: {reads: 0, writes: 0, used_in_bytes: 0, num_regions: $any}}}}}

- send: POST /frozen/_search
  body: &search {query: {match: {text: fox}}, sort: ["@timestamp"], aggs: {tags: {terms: {field: tag}}}}
  reply: &found {hits: {hits: [{_id: "1", _source: {text: red fox}}, {_id: "3"}]}, aggregations: {tags: {buckets: [{key: x}, {key: y}]}}}
- {send: POST /cold/_search, body: *search, reply: *found}
- {send: POST /frozen/_count, body: {query: {nested: {path: kids, query: {term: {kids.n: 2}}}}}, reply: {count: 1}}
- {send: GET /frozen/_doc/2, reply: {_source: {text: red hen}}}
- {send: GET /frozen/_doc/4, status: 404}
- {send: GET /frozen/_termvectors/2?fields=text, reply: {term_vectors: {text: {terms: {hen: $any}}}}}
- {send: POST /frozen/_search?scroll=1m, body: {size: 3, sort: ["@timestamp"]}, keep: _scroll_id}
- {send: POST /_search/scroll, body: {scroll_id: $kept}, reply: {hits: {hits: [{_id: "5"}]}}}
- {send: POST /frozen/_pit?keep_alive=1m, keep: id}
- {send: POST /_search, body: {pit: {id: $kept}, query: {term: {tag: z}}}, reply: {hits: {hits: [{_id: "5"}]}}}
- {send: GET /frozen/_segments, reply: {_shards: {failed: 0, successful: 2}}}
- {send: POST /frozen/_disk_usage?run_expensive_tasks=true, reply: {frozen: {fields: {tag: $any}}}}
- send: GET /frozen/_searchable_snapshots/stats?level=shards
  reply: {indices: {frozen: {shards: {"0": [{snapshot_uuid: $any, shard: {state: STARTED, primary: true, node: $node}, files: [{total_size_in_bytes: $any}]}]}}}}
- {send: GET /_searchable_snapshots/stats?level=cluster, reply: {total: $any, indices: $absent}}
- {send: GET /_searchable_snapshots/stats?level=files, status: 400, error: level}
- {send: GET /a/_searchable_snapshots/stats, status: 404, error: No searchable snapshots}
- {send: POST /none/_searchable_snapshots/cache/clear, status: 404, reply: {error: {type: index_not_found_exception}}}
- {send: "POST /none,frozen/_searchable_snapshots/cache/clear?ignore_unavailable", reply: {_shards: {total: 2, successful: 2}}}
- {send: GET /_searchable_snapshots/_local/cache/stats, reply: {nodes: {$node: {shared_cache: {used_in_bytes: 0, evictions: 0}}}}}
- {send: GET /_searchable_snapshots/nobody/cache/stats, reply: {nodes: {}}}

# Nothing changes them.
- {send: PUT /cold/_doc/9, body: {}, status: 403}
- {send: DELETE /frozen/_doc/1, status: 403}
- {send: PUT /cold/_settings, body: {blocks.write: false}, status: 400, error: mounted from the snapshot}
- {send: PUT /frozen/_settings, body: {"index.blocks.*": null}, status: 400, error: mounted from the snapshot}
- {send: PUT /frozen/_settings, body: {store.snapshot.snapshot_name: t}, status: 400, error: index.store.snapshot.snapshot_name}
- {send: "PUT /cold,frozen/_settings", body: {priority: 1, hidden: false, routing.allocation.require.zone: north}}
- {send: "POST /cold,frozen/_freeze"}
- {send: "POST /cold,frozen/_unfreeze"}
- {send: PUT /cold/_doc/9, body: {}, status: 403}
- {send: "POST /cold,frozen/_forcemerge?max_num_segments=5", reply: {_shards: {successful: 4}}}
- {send: POST /frozen/_forcemerge?max_num_segments=1, reply: {_shards: {failures: $any}}}
- {send: POST /cold/_forcemerge?max_num_segments=1, reply: {_shards: {failures: $any}}}
- {send: "POST /cold,frozen/_flush", reply: {_shards: {successful: 4}}}
- {send: "POST /cold,frozen/_refresh", reply: {_shards: {successful: 4}}}
- {send: POST /cold/_clone/copy, status: 400, error: mounted from the snapshot}
- {send: POST /frozen/_shrink/copy, status: 400, error: mounted from the snapshot}
- {send: POST /frozen/_reshard, body: {number_of_shards: 3}, status: 400, error: mounted from the snapshot}
- {send: "POST /cold,frozen/_close"}
- {send: DELETE /_snapshot/r/s, status: 400, error: is mounted from it}
- {send: "POST /cold,frozen/_open"}
- {send: DELETE /_snapshot/r, status: 409, error: an index is mounted}
- {send: PUT /_snapshot/twin, body: {type: fs, settings: {location: r}}}
- {send: "DELETE /_snapshot/twin/*", status: 400, error: is mounted from it}
- {send: DELETE /_snapshot/twin}

# A snapshot holds only a reference, and a restore mounts again.
- {send: PUT /_snapshot/other, body: {type: fs, settings: {location: other}}}
- {send: PUT /_snapshot/other/all?wait_for_completion, body: {indices: "cold,frozen"}, reply: {snapshot: {state: SUCCESS, shards: {successful: 4}}}}
- {send: GET /_snapshot/other/all/_status, reply: {snapshots: [{stats: {total: {size_in_bytes: 0}}}]}}
- {send: POST /_snapshot/other/all/_mount, body: {index: cold, renamed_index: b}, status: 400, error: "mount [a] from [r:s]"}
- {send: "DELETE /cold,frozen"}
- {send: DELETE /_snapshot/r}
- {send: POST /_snapshot/other/all/_restore, status: 500, error: no registered repository has}
- {send: PUT /_snapshot/moved, body: {type: fs, settings: {location: r}}}
- {send: POST /_snapshot/other/all/_restore, body: {ignore_index_settings: index.blocks.write}, status: 400, error: index.blocks.write}
- {send: POST /_snapshot/other/all/_restore?wait_for_completion, reply: {snapshot: {shards: {successful: 4}}}}
- {send: GET /frozen/_settings, reply: {frozen: {settings: {index: {store: {snapshot: {repository_name: moved, partial: "true"}}}}}}}
- {send: POST /frozen/_search, body: *search, reply: *found}
- {send: POST /cold/_search, body: *search, reply: *found}
- {send: DELETE /cold}
- {send: DELETE /_snapshot/moved/s, status: 400, error: "[frozen]"}
- {send: DELETE /frozen}
- {send: GET /_searchable_snapshots/cache/stats, until: true, reply: {nodes: {$node: {shared_cache: {used_in_bytes: 0}}}}}
- {send: DELETE /_snapshot/moved/s}
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- {send: POST /_snapshot/other/all/_restore, body: {indices: cold}, status: 500, error: "[r:s]"}
- {send: POST /_snapshot/other/all/_restore?wait_for_completion, reply: {snapshot: {indices: []}}}
