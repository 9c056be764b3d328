- {send: PUT /_cluster/settings, body: {transient: {stack.templates.enabled: false}}}
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r, compress: false}}}
- {send: PUT /_component_template/part, body: {template: {settings: {refresh_interval: 7s}}}}
- {send: PUT /_index_template/logs, body: {index_patterns: [logs-*], composed_of: [part]}}
- {send: PUT /_template/old, body: {index_patterns: [old-*]}}
- {send: PUT /_scripts/s, body: {script: {lang: painless, source: "1"}}}
- {send: PUT /_cluster/settings, body: {persistent: {cluster.max_shards_per_node: 77}}}
- send: PUT /logs-1
  body:
    settings: {number_of_shards: 2, number_of_replicas: 0, analysis.analyzer.own: {tokenizer: keyword}}
    mappings: {properties: {t: {type: text, analyzer: own}, n: {type: nested}}}
    aliases: {logs: {is_write_index: true}}
- {send: PUT /logs-2, body: {settings: {number_of_replicas: 0}}}
- {send: PUT /logs/_doc/1, body: {t: Two Words, n: [{x: 1}, {x: 2}]}, status: 201}
- {send: PUT /logs/_doc/1, body: {t: Two Words, n: [{x: 3}]}, reply: {_version: 2}}
- {send: PUT /logs/_doc/2, body: {t: gone}, status: 201}
- {send: DELETE /logs/_doc/2}
- {send: PUT /_snapshot/r/one?wait_for_completion}
- {send: PUT /_snapshot/r/plain?wait_for_completion, body: {include_global_state: false}}
- {send: PUT /logs/_doc/3, body: {t: later}, status: 201}

# Conflicts change nothing.
- {send: POST /_snapshot/r/none/_restore, status: 500, error: snapshot does not exist}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs}, status: 404}
- {send: DELETE /logs-2}
- {send: DELETE /_scripts/s}
- {send: POST /_snapshot/r/one/_restore, body: {include_global_state: true}, status: 500, reply: {error: {type: snapshot_restore_exception, reason: ~rename_pattern}}}
- {send: POST /_snapshot/r/one/_restore, body: {rename_pattern: "(.+)", rename_replacement: "$1x"}, status: 500, error: "[include_aliases]"}
- {send: POST /_snapshot/r/one/_restore, body: {rename_pattern: "-\\d", rename_replacement: "-x"}, status: 500, error: renamed into the same index}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs-2, rename_pattern: "-2", rename_replacement: ""}, status: 500, error: an alias or a data stream has that name}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs-2, rename_pattern: "l", rename_replacement: "L"}, status: 400, error: lowercase}
- {send: POST /_snapshot/r/one/_restore, body: {rename_pattern: "(", rename_replacement: x}, status: 400, error: invalid pattern}
- {send: POST /_snapshot/r/one/_restore, body: {rename_pattern: x}, status: 400, error: rename_replacement}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs-2, index_settings: {number_of_shards: 3}}, status: 400, error: number_of_shards}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs-2, index_settings: {replicas: 3}}, status: 400, error: unknown setting}
- {send: POST /_snapshot/r/plain/_restore, body: {indices: logs-2, include_global_state: true}, status: 500, error: "[include_global_state]"}
- {send: GET /_cat/indices?h=index, text: "logs-1\n"}
- {send: GET /_scripts/s, status: 404}

- send: POST /_snapshot/r/one/_restore?wait_for_completion
  body: {rename_pattern: "logs-(\\d)", rename_replacement: "$1copy", include_aliases: false, index_settings: {index.priority: 4}, ignore_index_settings: [index.refresh_interval]}
  reply: {snapshot: {snapshot: one, indices: [1copy, 2copy], shards: {total: 3, failed: 0, successful: 3}}}
- {send: GET /1copy, reply: {1copy: {aliases: {}, settings: {index: {priority: "4", refresh_interval: $absent, number_of_shards: "2"}}}}}
- {send: POST /1copy/_search, body: {query: {match: {t: Two Words}}}, reply: {hits: {hits: [{_id: "1"}]}}}
- {send: POST /1copy/_count, body: {query: {nested: {path: n, query: {term: {n.x: 3}}}}}, reply: {count: 1}}
- {send: GET /1copy/_count, reply: {count: 1}}
- {send: PUT /1copy/_doc/1, body: {t: newer}, reply: {_version: 3, _primary_term: 2}}
- send: GET /2copy/_recovery
  reply: {2copy: {shards: [{type: SNAPSHOT, stage: DONE, source: {repository: r, snapshot: one, index: logs-2}}]}}
- {send: GET /_skerry/restores, reply: {restores: [{repository: r, snapshot: one, shards: {total: 3, successful: 3}, failures: []}]}}

# Over a closed index.
- {send: POST /logs-1/_alias/extra}
- {send: POST /logs-1/_close}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs-2, rename_pattern: "2", rename_replacement: "1"}, status: 500, error: "with [2] shards"}
- {send: POST /_snapshot/r/one/_restore?wait_for_completion, body: {indices: logs-1, include_aliases: false}}
- {send: GET /extra/_count, reply: {count: 1}}
- {send: POST /logs-1/_close}
- {send: POST /_snapshot/r/one/_restore?wait_for_completion, body: {indices: "logs-*,-logs-2"}}
- {send: GET /logs-1/_alias, reply: {logs-1: {aliases: {logs: {is_write_index: true}, extra: $absent}}}}

# The global state, alone.
- {send: PUT /_index_template/newer, body: {index_patterns: [newer-*]}}
- {send: PUT /_template/kept, body: {index_patterns: [kept-*]}}
- {send: DELETE /_index_template/logs}
- {send: DELETE /_template/old}
- {send: PUT /_cluster/settings, body: {persistent: {cluster.max_shards_per_node: null, action.auto_create_index: false}}}
- {send: POST /_snapshot/r/one/_restore?wait_for_completion, body: {indices: "-*", include_global_state: true}, reply: {snapshot: {indices: []}}}
- {send: GET /_index_template, reply: {index_templates: [{name: logs}]}}
- {send: GET /_template, reply: {old: $any, kept: $any}}
- {send: GET /_scripts/s}
- {send: GET /_cluster/settings?flat_settings, reply: {persistent: {cluster.max_shards_per_node: "77", action.auto_create_index: $absent}}}
- {send: GET /_snapshot, reply: {r: $any}}

# A shard that no node may hold ends the wait, and comes when one may.
- send: POST /_snapshot/r/one/_restore?wait_for_completion
  body: {indices: logs-2, index_settings: {routing.allocation.require._name: nobody}}
  reply: {snapshot: {shards: {failed: 1}, failures: [{index: logs-2, reason: ~index.routing.allocation.require}]}}
- {send: DELETE /_snapshot/r/one, status: 503, error: being restored}
- {send: GET /_cluster/health, reply: {status: red}}
- {send: PUT /logs-2/_settings, body: {routing.allocation.require._name: null}}
- {send: GET /_cluster/health?wait_for_status=green}

# A closed index is not given up for it.
- {send: POST /logs-2/_close}
- send: POST /_snapshot/r/one/_restore
  body: {indices: logs-2, index_settings: {routing.allocation.require._name: nobody}}
  status: 500
  error: cannot replace the closed index [logs-2]
- {send: POST /logs-2/_open}
- {send: GET /_cluster/health?wait_for_status=green}
- {send: GET /_features, reply: {features: [{name: security}]}}

# One that runs for as long as its repository is throttled.
- {send: PUT /_snapshot/r?verify=false, body: {type: fs, settings: {location: r, compress: false, max_restore_bytes_per_sec: 1b}}}
- {send: POST /_snapshot/r/one/_restore, body: {indices: logs-1, rename_pattern: ".+", rename_replacement: slow, include_aliases: false}}
- {send: GET /_cluster/health, reply: {status: yellow}}
- {send: DELETE /_snapshot/r/one, status: 503, reply: {error: {type: concurrent_snapshot_execution_exception}}}
- {send: DELETE /_snapshot/r, status: 409}
- {send: POST /slow/_close, status: 400, error: being restored}
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r, compress: false}}}
- {send: GET /_cluster/health?wait_for_status=green}
- {send: GET /slow/_count, reply: {count: 1}}
- {send: DELETE /_snapshot/r/one}
