- send: GET /
  reply: {name: a, cluster_name: test, version: {number: "~8."}}
  reply_headers: {x-elastic-product: Elasticsearch, content-type: application/json}
- {send: HEAD /, text: ""}
- {send: GET /_skerry/ready, reply: {ready: true}}

# Parameters
- {send: GET /_search?szie=1, status: 400, error: "unrecognized parameter: [szie] -> did you mean [size]?"}
- {send: GET /_search?min_compatible_shard_node=8.0.0, status: 400, error: "the parameter [min_compatible_shard_node] is not supported"}
- {send: GET /_search?force_synthetic_source=true, status: 400, error: "[force_synthetic_source] with the value [true] is not supported"}
- {send: GET /_search?force_synthetic_source=false}
- {send: GET /_search?size=many, status: 400, error: "[many] for parameter [size]"}
- {send: GET /_search?pretty=yes, status: 400, error: "[yes] for parameter [pretty]"}
- {send: GET /_search?index=i, status: 400, error: "unrecognized parameter: [index]"}
- {send: GET /_search?format=cbor, status: 400, error: not supported}
- {send: GET /i/_doc/%ff, status: 400, error: percent-encoded}
- {send: GET /i/_doc/100%, status: 400, error: percent-encoded}

# Routes
- send: PATCH /i/_doc/1
  status: 405
  reply: {error: "~Incorrect HTTP method"}
  reply_headers: {allow: "DELETE,GET,HEAD,POST,PUT"}
- {send: POST /_nothing, status: 400, reply: {error: "~no handler found for uri [/_nothing]"}}
- {send: GET /_nothing?detailed, status: 400, reply: {error: "~no handler found"}}
- {send: PUT /_nothing, status: 400, error: Invalid index name}
- {send: GET /a/b/c/d/e, status: 400, reply: {error: "~no handler found"}}
- {send: GET /_cluster/health/, reply: {status: green}}
- {send: GET /_cluster/health, body: {}, status: 400, error: does not support having a body}

# Media types
- send: POST /_search
  headers: {content-type: application/xml}
  body: {}
  status: 406
  reply: {error: "Content-Type header [application/xml] is not supported"}
- send: POST /_search
  headers:
    content-type: application/vnd.elasticsearch+json; compatible-with=8
    accept: application/vnd.elasticsearch+json; compatible-with=8
  body: {}
  reply_headers: {content-type: application/vnd.elasticsearch+json;compatible-with=8}
- {send: GET /, headers: {accept: application/vnd.elasticsearch+json; compatible-with=6}, status: 400, error: compatible-with}
- {send: GET /, headers: {accept: application/cbor}, status: 406}
- {send: GET /, headers: {accept: "text/html,*/*;q=0.8", x-opaque-id: mine}, reply_headers: {x-opaque-id: mine}}

# Bodies and replies
- {send: POST /_search, body: "\uFEFF// a note\r\n{ /* and another */ \"size\": 0 }\r\n"}
- {send: PUT /i, body: '{"settings": {}, "settings": {}}', status: 400, error: "Duplicate field 'settings'"}
- {send: PUT /i, body: [], status: 400, error: must be a JSON object}
- {send: 'GET /_count?source={"bad":1}&source_content_type=application/json', status: 400, error: bad}
- {send: GET /_count?filter_path=count&pretty, text: "{\n  \"count\" : 0\n}\n"}
- send: GET /missing?filter_path=nothing&error_trace
  status: 404
  reply:
    status: 404
    error:
      root_cause: [{type: index_not_found_exception, index: missing}]
      reason: no such index [missing]
      stack_trace: $any
