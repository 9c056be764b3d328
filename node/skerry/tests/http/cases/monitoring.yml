- {send: GET /_health_report, reply: {status: green, indicators: {master_is_stable: {details: {current_master: {name: a}}}}}}
- send: PUT /i
  body: {settings: {number_of_shards: 2, number_of_replicas: 0}, mappings: {properties: {t: {type: text, fielddata: true}}}}
- {send: PUT /i/_doc/1?refresh, body: {t: one}, status: 201}
- {send: POST /i/_search?sort=t&stats=mine}

- send: GET /_nodes
  reply:
    _nodes: {total: 1, successful: 1}
    nodes:
      $node:
        version: 8.19.0
        settings: {cluster: {name: test}, node: {attr: {zone: north}}}
        http: {bound_address: $any, publish_address: "~127.0.0.1:"}
        thread_pool: {write: {queue_size: 10000}}
        jvm: {vm_name: Skerry, mem: {heap_max_in_bytes: $any}}
- {send: "GET /_nodes/_local/settings,os?flat_settings", reply: {nodes: {$node: {settings: {node.name: a}, os: {arch: $any}, jvm: $absent}}}}
- {send: GET /_nodes/zone:south/stats, reply: {nodes: {}}}

- send: GET /_nodes/stats?groups=mine&fielddata_fields=t
  reply:
    nodes:
      $node:
        indices:
          docs: {count: 1}
          shard_stats: {total_count: 2}
          indexing: {index_total: 1}
          search: {query_total: 2, groups: {mine: {query_total: 2}}}
          fielddata: {fields: {t: $any}}
        http: {current_open: $any, routes: {GET|POST /_search: {responses: {by_status: {"200": 1}}}}}
        os: {mem: {used_in_bytes: $any}, cpu: {percent: $any}}
        process: {open_file_descriptors: $any}
        fs: {data: [{path: ~/data}]}
        jvm: {mem: {heap_committed_in_bytes: $any, pools: {write_buffers: {peak_used_in_bytes: $any}}}}
        breakers: {parent: {tripped: 0}}
        thread_pool: {force_merge: {threads: 0, completed: 0}}
- send: GET /_nodes/_master/stats/indices/docs?level=indices
  reply: {nodes: {$node: {indices: {indices: {i: {docs: {count: 1}}}, store: $absent}, os: $absent}}}
- {send: GET /_nodes/stats/indices/docs?level=shards, reply: {nodes: {$node: {indices: {shards: {i: [{"0": $any}, {"1": $any}]}}}}}}
- {send: GET /_nodes/stats/transprot, status: 400, error: "did you mean [transport]"}
- {send: GET /_nodes/stats/os/docs, status: 400, error: "does not ask for the metric [indices]"}
- {send: GET /_nodes/stats/script, status: 400, error: not supported}
- {send: GET /_nodes/usage, reply: {nodes: {$node: {rest_actions: {GET|POST /_search: 1}}}}}
- send: GET /_cluster/stats
  reply:
    status: green
    indices: {count: 1, docs: {count: 1}, shards: {total: 2, primaries: 2}}
    nodes: {count: {total: 1, master: 1, voting_only: 0}, discovery_types: {single-node: 1}}

- {send: "GET /_cat/nodes?h=name,iito,sqto,shards", text: "a 1 2 2\n"}
- {send: GET /_cat/nodes?format=json, reply: [{heap.percent: "~", ram.percent: "~", cpu: "~", load_1m: "~.", name: a}]}
- {send: "GET /_cat/indices?h=i,iito,sqto&pri", text: "i 1 1 2 2\n"}
- {send: "GET /_cat/shards?h=iito,sqto&s=iito", text: "0 1\n1 1\n"}
- {send: "GET /_cat/thread_pool/search,write?h=nn,n,r,qs", text: "a search 0  1000\na write  0 10000\n"}
- {send: "GET /_cat/fielddata?h=node,field", text: "a t\n"}
- {send: "GET /_cat/nodeattrs?h=attr,pid&format=json", reply: [{attr: zone, pid: "~"}]}
- {send: GET /_prometheus/metrics, reply_headers: {content-type: "text/plain; version=0.0.4; charset=utf-8"}}
- {send: GET /_cluster/state/version, reply: {state_uuid: "~-"}}
- {send: GET /_cat/fielddata/other, text: ""}
- {send: GET /_cat/plugins?v, text: "name component version\n"}
- {send: PUT /_component_template/part, body: {version: 3, template: {settings: {number_of_shards: 1}}}}
- {send: PUT /_index_template/whole, body: {index_patterns: [whole], composed_of: [part]}}
- {send: GET /_cat/component_templates/part, text: "part 3 0 0 1 0 [whole]\n"}
- {send: GET /_nodes/hot_threads?interval=1h, status: 400, error: "[interval]"}
- {send: GET /_nodes/hot_threads?snapshots=0, status: 400, error: "[snapshots]"}

# A node's counters outlive the shards that raised them.
- {send: DELETE /i}
- send: GET /_nodes/stats/indices
  until: true
  reply: {nodes: {$node: {indices: {docs: {count: 0}, indexing: {index_total: 1}, search: {query_total: 2}}}}}

- {send: GET /_license, reply: {license: {status: active, type: basic}}}
- {send: GET /_xpack, reply: {features: {ilm: {enabled: true}, ml: {available: true}, sql: {available: false}, security: {available: true, enabled: false}}}}
- {send: GET /_xpack?categories=license, reply: {license: {status: active}, features: $absent}}
- {send: PUT /_cluster/settings, body: {transient: {logger.consensus: loud}}, status: 400, error: "[logger.consensus]"}
- send: PUT /_cluster/settings
  body: {transient: {logger.org.elasticsearch: {xpack.security.authc: info, index.search.slowlog: trace}}}
- {send: PUT /_cluster/settings, body: {transient: {logger.ingest: info, logger.ml: info}}, reply: {acknowledged: true}}
- {send: PUT /_cluster/settings, body: {transient: {logger.ingest: null, logger.ml: null}}, reply: {acknowledged: true}}
- {send: PUT /_cluster/settings, body: {transient: {logger.nothing: debug}}, status: 400, error: the loggers are}
