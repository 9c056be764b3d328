# Storing
- {send: GET /_ingest/pipeline, text: "{}"}
- {send: PUT /_ingest/pipeline/first, body: {version: 1, processors: [{append: {field: ran, value: first, tag: t}}]}}
- {send: PUT /_ingest/pipeline/last, body: {processors: [{append: {field: ran, value: last}}]}}
- {send: PUT /_ingest/pipeline/picky, body: {processors: [{drop: {if: ctx.n == 0}}, {fail: {if: ctx.n == 1, message: one}}, {set: {field: _id, value: "n{{n}}"}}]}}
- {send: PUT /_ingest/pipeline/first?if_version=7, body: {processors: []}, status: 400, error: "current version is [1]"}
- {send: PUT /_ingest/pipeline/first?if_version=1, body: {processors: [{append: {field: ran, value: first, tag: t}}]}}
- {send: "GET /_ingest/pipeline/fi*,last", reply: {first: {version: 2}, last: $any, picky: $absent}}
- {send: GET /_ingest/pipeline/none, status: 404, text: "{}"}
- {send: DELETE /_ingest/pipeline/none, status: 404}
- {send: PUT /_ingest/pipeline/x, body: {processors: [{script: {id: none}}]}, status: 404, error: none}

# The default and the final pipeline
- {send: PUT /a, body: {settings: {default_pipeline: first, final_pipeline: last}}}
- {send: PUT /a/_doc/1, body: {}, status: 201}
- {send: GET /a/_source/1, text: '{"ran":["first","last"]}'}
- {send: PUT /a/_doc/1?pipeline=_none, body: {}}
- {send: GET /a/_source/1, text: '{"ran":["last"]}'}
- {send: PUT /a/_doc/1?pipeline=none, body: {}, status: 400, error: "pipeline with id [none] does not exist"}
- {send: PUT /a/_doc/1, body: {_id: "2"}, status: 400, error: metadata field}
- send: GET /_nodes/stats/ingest
  reply: {nodes: {$node: {ingest: {total: {count: 4, failed: 2, current: 0}, pipelines: {last: {count: 2}, first: {count: 1, processors: [{"append:t": {type: append, stats: {count: 1}}}]}}}}}}

# Each item of a bulk keeps its place, and one with no pipeline its bytes.
- send: POST /b/_bulk?pipeline=picky
  body: |
    {"index":{"_id":"dropped"}}
    {"n":0}
    {"index":{}}
    {"n":1}
    {"index":{"_id":"plain","pipeline":"_none"}}
    {"n": 1.50}
    {"create":{"routing":"r"}}
    {"n":2}
    {"index":{}}
    not json
    {"update":{"_id":"u","pipeline":"first"}}
    {"doc":{"n":9},"upsert":{"n":3}}
    {"delete":{"_id":"none"}}
  reply:
    errors: true
    ingest_took: $any
    items:
      - index: {_id: dropped, result: noop, status: 200, _seq_no: $absent}
      - index: {status: 500, error: {type: fail_processor_exception, reason: one}}
      - index: {_id: plain, status: 201}
      - create: {_id: n2, status: 201}
      - index: {status: 400}
      - update: {_id: u, status: 201}
      - delete: {status: 404}
- {send: GET /b/_source/plain, text: '{"n": 1.50}'}
- {send: GET /b/_doc/n2?routing=r, reply: {_routing: r}}
- {send: GET /b/_source/u, text: '{"n":3,"ran":["first"]}'}
- {send: POST /b/_bulk?refresh, body: "{\"delete\":{\"_id\":\"plain\"}}\n", reply: {ingest_took: $absent}}

# An update by itself sends its whole result through the pipelines.
- {send: POST /a/_update/1?_source, body: {doc: {n: 1}}, reply: {result: updated, get: {_source: {n: 1, ran: [last, first, last]}}}}
- {send: POST /a/_update/1, body: {doc: {n: 1}}, reply: {result: noop, _version: 3}}
- {send: POST /a/_update/1?if_seq_no=0&if_primary_term=1, body: {doc: {n: 2}}, status: 409}
- {send: POST /a/_update/2, body: {doc: {n: 1}}, status: 404, error: document missing}
- {send: POST /a/_update/2, body: {script: ctx._source.n = 5, upsert: {}, scripted_upsert: true}, status: 201}
- {send: GET /a/_source/2, text: '{"n":5,"ran":["first","last"]}'}
- {send: POST /a/_update/2, body: {script: "ctx.op = 'delete'"}, reply: {result: deleted}}

# Reindex and update by query
- {send: POST /_reindex?refresh, body: {source: {index: b}, dest: {index: c, pipeline: last}}, reply: {created: 2}}
- {send: POST /c/_update_by_query?pipeline=last&refresh, reply: {updated: 2}}
- {send: GET /c/_source/u, text: '{"n":3,"ran":["first","last","last"]}'}
- {send: PUT /_ingest/pipeline/none, body: {processors: [{drop: {}}]}}
- {send: POST /_reindex?refresh, body: {source: {index: b}, dest: {index: d, pipeline: none}}, reply: {noops: 2}}
- {send: HEAD /d, status: 404}

# Streams that do not exist yet have their templates' pipelines. A reroute runs those of its target.
- {send: PUT /_ingest/pipeline/route, body: {processors: [{set: {field: "@timestamp", copy_from: _ingest.timestamp}}, {reroute: {dataset: "{{to}}"}}]}}
- {send: PUT /_index_template/in, body: {index_patterns: [app-in*], data_stream: {}, priority: 2, template: {settings: {default_pipeline: route}}}}
- {send: PUT /_index_template/out, body: {index_patterns: [app-*], data_stream: {}, template: {settings: {default_pipeline: first, final_pipeline: last}}}}
- {send: POST /app-in-x/_doc?refresh, body: {to: web}, status: 201, reply: {_index: ~.ds-app-web-x}}
- {send: GET /app-web-x/_search, reply: {hits: {hits: [{_source: {ran: [first, last]}}]}}}
- {send: GET /_data_stream/app-in-x, status: 404}
- {send: PUT /_ingest/pipeline/home, body: {processors: [{reroute: {destination: app-in-x}}]}}
- {send: PUT /app-web-x/_settings, body: {default_pipeline: home}}
- {send: POST /app-in-x/_doc, body: {to: web}, status: 500, error: index cycle}
- {send: PUT /a/_settings, body: {final_pipeline: home}}
- {send: POST /a/_doc, body: {}, status: 500, error: "can't change the target index"}

# They are part of the global state.
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- {send: PUT /_snapshot/r/s?wait_for_completion, body: {indices: "-*"}}
- {send: DELETE /_ingest/pipeline/*}
- {send: PUT /_ingest/pipeline/later, body: {processors: []}}
- {send: POST /_snapshot/r/s/_restore?wait_for_completion, body: {include_global_state: true}}
- {send: GET /_ingest/pipeline, reply: {first: {version: 2}, later: $absent}}
