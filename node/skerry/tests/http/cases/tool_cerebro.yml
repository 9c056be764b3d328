# What Cerebro's pages send, and the members without which they fail.
- {send: PUT /books, body: {aliases: {shelf: {}}, mappings: {properties: {title: {type: text}}}}}
- {send: PUT /books/_doc/1?refresh, body: {title: Tides}, status: 201}

# The overview
- send: GET /_cluster/state/master_node,routing_table,blocks
  reply: {cluster_name: $any, master_node: $node, blocks: {}, routing_table: {indices: {books: {shards: {"0": [{node: $node, primary: true}, {node: null}]}}}}}
- send: GET /_nodes/stats/jvm,fs,os,process?human=true
  reply:
    nodes:
      $node:
        name: a
        jvm:
          uptime_in_millis: $any
          mem: {heap_used: $any, heap_max: $any, heap_used_percent: $any, heap_used_in_bytes: $any, heap_committed_in_bytes: $any, heap_max_in_bytes: $any}
        fs: {total: {total_in_bytes: $any, free_in_bytes: $any, available_in_bytes: $any}}
        process: {cpu: {percent: $any}}
- {send: "GET /_nodes/_all/os,jvm?human=true", reply: {nodes: {$node: {name: a, version: $any, roles: $any, os: {available_processors: $any}}}}}
- send: GET /_stats/docs,store?ignore_unavailable=true
  reply: {_all: {primaries: {docs: {count: 1}}, total: {store: {size_in_bytes: $any}}}, indices: {books: {primaries: {docs: {deleted: 0}}}}}
- {send: GET /_cluster/settings, reply: {persistent: {}, transient: {}}}
- {send: GET /_aliases, reply: {books: {aliases: {shelf: {}}}}}
- {send: GET /_cluster/health, reply: {number_of_nodes: 1, active_primary_shards: 1, unassigned_shards: 1, relocating_shards: 0}}
- {send: GET /_cat/master?format=json, reply: [{id: $node}]}
- {send: GET /_cat/indices?format=json, reply: [{index: books, status: open}]}
- {send: GET /_cat/nodes?format=json, reply: [{name: a}]}

# Its menus
- {send: GET /_nodes/$node/stats?human, reply: {nodes: {$node: {indices: $any}}}}
- {send: GET /books/_stats?level=shards&human=true, reply: {indices: {books: {shards: {"0": [{routing: {node: $node}}]}}}}}
- {send: GET /books/_recovery?active_only=true&human=true}
- {send: GET /_cluster/state/metadata/books?human=true, reply: {metadata: {indices: {books: {settings: $any, mappings: $any}}}}}
- {send: GET /books/_settings?flat_settings=true&include_defaults=true, reply: {books: {defaults: {index.refresh_interval: 1s}}}}
- {send: GET /_cluster/settings?flat_settings=true&include_defaults=true, reply: {defaults: $any}}
- {send: PUT /_cluster/settings, body: {transient: {cluster: {routing: {allocation: {enable: all}}}}}}
- {send: POST /books/_forcemerge}
- {send: POST /books/_cache/clear}
- {send: GET /books/_analyze, body: {text: High Tides, field: title}, reply: {tokens: [{token: high}, {token: tides}]}}
- {send: GET /_template}

# Its page of tables
- {send: GET /_cat/aliases?format=json, reply: [{alias: shelf}]}
- {send: GET /_cat/allocation?format=json, reply: [{node: a}, {node: UNASSIGNED}]}
- {send: GET /_cat/count?format=json, reply: [{count: "1"}]}
- {send: GET /_cat/fielddata?format=json}
- {send: GET /_cat/plugins?format=json}
- {send: GET /_cat/thread_pool?format=json}
- {send: GET /_cat/recovery?format=json, reply: [{index: books}]}

# Snapshots. It repeats the path in the body, and spells two options in camel case.
- {send: PUT /_snapshot/backups, body: {type: fs, settings: {location: cerebro, compress: "true"}}}
- send: PUT /_snapshot/backups/first?wait_for_completion
  body: {repository: backups, snapshot: first, ignoreUnavailable: true, includeGlobalState: false, indices: "books,missing"}
- {send: GET /_snapshot/backups/_all, reply: {snapshots: [{snapshot: first, state: SUCCESS, indices: [books], include_global_state: false}]}}
- send: POST /_snapshot/backups/first/_restore
  body: {ignore_unavailable: true, include_global_state: false, include_aliases: false, indices: books, rename_pattern: (.+), rename_replacement: old-$1}
  reply: {accepted: true}
- {send: PUT /_snapshot/backups/second, body: {snapshot: third}, status: 400, error: "[snapshot] is \"third\" in the body"}
