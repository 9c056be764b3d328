- send: PUT /logs-1
  body: {settings: {index: {number_of_shards: 2, number_of_replicas: 0}}, mappings: {properties: {n: {type: long}}}}
  text: '{"acknowledged":true,"shards_acknowledged":true,"index":"logs-1"}'
- {send: PUT /logs-2}
- {send: PUT /logs-2, status: 400, reply: {error: {type: resource_already_exists_exception}}}
- {send: PUT /x, body: {setings: {}}, status: 400, error: "unknown key [setings]"}
- {send: PUT /x, body: {settings: {number_of_shard: 1}}, status: 400, error: "did you mean [index.number_of_shards]"}
- {send: PUT /x?wait_for_active_shards=3, status: 400, error: cannot be greater}
- {send: PUT /x?wait_for_active_shards=2&timeout=0s, reply: {shards_acknowledged: false}}
- {send: HEAD /logs-1}
- send: GET /logs-*,-logs-2
  reply:
    logs-1:
      aliases: {}
      mappings: {properties: {n: {type: long}}}
      settings: {index: {number_of_shards: "2", provided_name: logs-1, uuid: $any}}
    logs-2: $absent

- {send: PUT /logs-*/_mapping, body: {properties: {tag: {type: keyword}}}, reply: {acknowledged: true}}
- {send: GET /logs-2/_mapping, text: '{"logs-2":{"mappings":{"properties":{"tag":{"type":"keyword"}}}}}'}
- {send: PUT /logs-1/_mapping, body: {properties: {n: {type: text}}}, status: 400}
- {send: PUT /none*/_mapping, body: {}, status: 404}

- {send: PUT /logs-1/_settings, body: {index: {refresh_interval: -1}}}
- {send: PUT /logs-1/_settings?preserve_existing, body: {settings: {refresh_interval: 5s}}}
- {send: GET /_settings/*interval?flat_settings, text: '{"logs-1":{"settings":{"index.refresh_interval":"-1"}}}'}
- {send: GET /logs-2/_settings?include_defaults, reply: {logs-2: {defaults: {index: {refresh_interval: 1s}}}}}
- {send: PUT /logs-1/_settings, body: {number_of_shards: 3}, status: 400}
- {send: PUT /logs-2/_settings, body: {blocks.write: true}}
- {send: PUT /logs-2/_doc/1, body: {}, status: 403, reply: {error: {type: cluster_block_exception}}}
- {send: GET /_cluster/state/blocks, reply: {blocks: {indices: {logs-2: {"8": {description: index write (api)}}}}}}

- {send: PUT /logs-1/_doc/1?routing=r&refresh, body: {n: 1}, status: 201}
- {send: PUT /logs-1/_doc/2?routing=r, body: {n: 2}, status: 201}
- {send: GET /logs-1/_count, reply: {count: 1}}
- {send: POST /logs-*/_refresh, text: '{"_shards":{"total":4,"successful":3,"failed":0}}'}
- send: GET /logs-1/_stats?human
  reply:
    _all: {primaries: {docs: {count: 2, deleted: 0}, segments: {count: 2}, store: {size: $any}}}
    indices: {logs-1: {total: {translog: {uncommitted_operations: 2}}}}
- {send: POST /logs-1/_flush, reply: {_shards: {successful: 2}}}
- {send: POST /logs-1/_forcemerge?max_num_segments=1, reply: {_shards: {successful: 2}}}
- {send: POST /logs-1/_forcemerge?max_num_segments=0, status: 400}
- send: GET /logs-1/_stats/segments,translog?level=cluster
  reply: {_all: {total: {docs: $absent, segments: {count: 1}, translog: {uncommitted_operations: 0}}}, indices: $absent}
- {send: GET /_stats/bulk, status: 400, error: not supported}
- {send: GET /_stats/doc, status: 400, error: "did you mean [docs]"}
- {send: GET /logs-2/_recovery, reply: {logs-2: {shards: [{type: EMPTY_STORE, stage: DONE, target: {name: a}}]}}}
- {send: GET /logs-1/_recovery?active_only, text: "{}"}

- {send: DELETE /logs-*, status: 400, error: Wildcard expressions}
- {send: DELETE /_all, status: 400, error: Wildcard expressions}
- {send: "DELETE /,", status: 400}
- {send: "DELETE /x,none", status: 404}
- {send: "DELETE /x,none?ignore_unavailable"}
- {send: PUT /_cluster/settings, body: {transient: {action.destructive_requires_name: false}}}
- {send: DELETE /logs-*}
- {send: GET /_all, text: "{}"}
