- {send: PUT /_cluster/settings, body: {transient: {stack.templates.enabled: false}}}
- {send: PUT /_template/old, body: {template: "*", order: 1, settings: {number_of_shards: 2}}}
- {send: PUT /_template/older?order=-1, body: {index_patterns: [x*], settings: {number_of_shards: 3, priority: 5}}}
- {send: PUT /x/_doc/1, body: {}, status: 201}
- {send: GET /x/_settings, reply: {x: {settings: {index: {number_of_shards: "2", priority: "5"}}}}}
- {send: PUT /_template/old?create, body: {index_patterns: x}, status: 400, error: already exists}
- {send: PUT /_template/bad, body: {index_patterns: x, settings: {nonsense: 1}}, status: 400, error: index.nonsense}

- send: PUT /_component_template/base
  body: {template: {mappings: {_meta: {a: {b: 1}}, properties: {host.name: {type: keyword}, n: {type: long}}}}}
- {send: PUT /_index_template/logs, body: {index_patterns: logs-*, composed_of: [base, nothing]}, status: 400, error: "[nothing] that do not exist"}
- send: PUT /_index_template/logs
  body:
    index_patterns: logs-*
    composed_of: [base, nothing]
    ignore_missing_component_templates: [nothing]
    template:
      aliases: {"{index}-view": {}}
      mappings: {_meta: {a: {c: 2}}, properties: {host: {properties: {ip: {type: ip}}}, n: {type: byte}}}
- {send: PUT /_index_template/rival, body: {index_patterns: "*-1"}, status: 400, error: same priority}
- {send: PUT /_index_template/apart, body: {index_patterns: metrics-*, allow_auto_create: false}}
- {send: PUT /metrics-1/_doc/1, body: {}, status: 404, error: allow_auto_create}
- {send: PUT /logs-1, body: {mappings: {properties: {n: {type: short}}}}}
- send: GET /logs-1
  reply:
    logs-1:
      aliases: {logs-1-view: {}}
      mappings: {_meta: {a: {b: 1, c: 2}}, properties: {host: {properties: {ip: {type: ip}, name: {type: keyword}}}, n: {type: short}}}
      settings: {index: {number_of_shards: "1"}}
- send: POST /_index_template/_simulate_index/logs-2
  reply: {template: {mappings: {properties: {n: {type: byte}}}}, overlapping: [{name: old}]}
- {send: POST /_index_template/_simulate_index/none, text: "{}"}
- {send: PUT /_component_template/base, body: {template: {mappings: {properties: {host: {type: text}}}}}, status: 400, error: "invalid composable template [logs]"}
- {send: DELETE /_component_template/base, status: 400, error: "still in use by index templates [logs]"}
- {send: "GET /_cat/templates/l*?h=name,composed_of", text: "logs [base, nothing]\n"}
- {send: DELETE /_index_template/*}
- {send: GET /_index_template/logs, status: 404}
- {send: DELETE /_component_template/base}
- {send: DELETE /_template/nothing, status: 404}

# JSON as deep as a request may have it is stored, and the state can still be read.
- send: PUT /_component_template/deep
  body: '{"template":{},"_meta":{"a":[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]}}'
- {send: DELETE /_component_template/deep}
- send: PUT /deep
  body: {mappings: {properties: {v: {type: dense_vector, index_options: {type: hnsw, m: [[[[[[[[[[1]]]]]]]]]]}}}}}
  status: 400
  error: nested more than [10] deep
