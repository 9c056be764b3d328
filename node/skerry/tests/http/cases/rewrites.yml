- {send: PUT /s, body: {settings: {number_of_shards: 2, number_of_replicas: 0}, aliases: {all: {}}, mappings: {properties: {k: {type: keyword}, t: {type: text}}}}}
- send: POST /s/_bulk?refresh
  body: |
    {"index":{"_id":"1","version":7,"version_type":"external"}}
    {"k": "1", "t": "Running dogs"}
    {"index":{"_id":"2","routing":"r"}}
    {"k": "2"}
    {"index":{"_id":"3"}}
    {"k": "three"}
    {"index":{"_id":"4"}}
    {"k": "4"}
    {"delete":{"_id":"4"}}

# Split, shrink and clone.
- {send: POST /s/_split/x, body: {settings: {number_of_shards: 4}}, status: 400, error: must be read-only}
- {send: PUT /s/_block/write}
- {send: POST /s/_split/x, status: 400, error: is required}
- {send: POST /s/_split/x, body: {settings: {number_of_shards: 3}}, status: 400, error: must be a factor}
- {send: POST /s/_split/x, body: {mappings: {}}, status: 400, error: mappings}
- {send: POST /s/_split/s, body: {settings: {number_of_shards: 4}}, status: 400, error: already exists}
- {send: POST /s/_split/four, body: {settings: {number_of_shards: 4}, aliases: {f: {}}}, reply: {shards_acknowledged: true, index: four}}
- {send: GET /f/_count, reply: {count: 3, _shards: {total: 4}}}
- {send: GET /four/_doc/2?routing=r, reply: {found: true}}
- {send: GET /four/_doc/1, reply: {_version: 7}}
- {send: "GET /_cat/recovery/four?h=type,stage", text: "local_shards done\nlocal_shards done\nlocal_shards done\nlocal_shards done\n"}
- {send: POST /four/_shrink/x, body: {settings: {number_of_shards: 3}}, status: 400, error: must be a multiple}
- {send: POST /four/_shrink/one, body: {max_primary_shard_size: 1gb, settings: {blocks.write: null}}}
- {send: PUT /one/_doc/9?refresh, body: {}, status: 201}
- {send: GET /one/_count, reply: {count: 4, _shards: {total: 1}}}
- {send: POST /s/_clone/twin}
- {send: PUT /twin/_doc/9, body: {}, status: 403}
- {send: PUT /s/_settings, body: {blocks.write: false}}

# Reshard.
- {send: GET /s/_reshard, status: 404}
- {send: POST /s/_reshard, body: {number_of_shards: 2}, status: 400, error: already}
- {send: POST /s/_reshard, body: {number_of_shards: 0}, status: 400, error: number_of_shards}
- {send: POST /s*/_reshard, body: {number_of_shards: 3}, status: 400, error: one index}
- {send: POST /s/_reshard, body: {number_of_shards: 3}, reply: {stage: done, number_of_shards: 3}}
- {send: GET /all/_count, reply: {count: 3, _shards: {total: 3}}}
- {send: PUT /s/_doc/4?refresh, body: {k: "4"}, status: 201, reply: {_version: 3}}
- {send: POST /s/_reshard?wait_for_completion=false&max_bytes_per_sec=1b, body: {number_of_shards: 5}}
- {send: GET /s/_reshard, reply: {stage: building, max_bytes_per_sec: 1}}
- {send: GET /_cluster/health, reply: {status: green, active_shards: 10}}
- {send: POST /s/_close, status: 400, error: being resharded}
- {send: POST /s/_reshard, body: {number_of_shards: 6}, status: 400, error: being resharded}
- {send: POST /s/_remap/_cancel, status: 404}
- {send: POST /s/_reshard/_rethrottle?max_bytes_per_sec=2b, reply: {acknowledged: true}}
- {send: POST /s/_reshard/_cancel, reply: {acknowledged: true}}
- {send: GET /s/_reshard, reply: {stage: cancelled}}
- {send: GET /s/_count, reply: {count: 4, _shards: {total: 3}}}

# Remap.
- {send: POST /s/_remap, body: {properties: {k: {type: long}}}, status: 400, error: "document [3] does not fit the new mapping: "}
- {send: GET /s/_remap, reply: {stage: failed, error: {reason: "~field [k]"}}}
- {send: GET /s/_mapping, reply: {s: {mappings: {properties: {k: {type: keyword}}}}}}
- {send: POST /s/_remap, body: {properties: {k: {type: nothing}}}, status: 400, error: nothing}
- {send: POST /s/_remap, body: {settings: {refresh_interval: 5s}}, status: 400, error: needs no remap}
- {send: DELETE /s/_doc/3}
- send: POST /s/_remap
  body: {settings: {analysis.analyzer.own.type: english}, properties: {k: {type: long}, t: {type: text, analyzer: own}}}
  reply: {stage: done}
- {send: POST /s/_search?q=t:run, body: {aggs: {k: {sum: {field: k}}}}, reply: {hits: {hits: [{_id: "1"}]}, aggregations: {k: {value: 1.0}}}}
- {send: GET /s/_doc/1, reply: {_version: 7}}

# One id under two routings cannot go into one shard.
- {send: PUT /twice, body: {settings: {number_of_shards: 2, number_of_replicas: 0}}}
- {send: PUT /twice/_doc/1?routing=a, body: {}, status: 201}
- {send: PUT /twice/_doc/1?routing=b, body: {}, status: 201}
- {send: POST /twice/_reshard, body: {number_of_shards: 1}, status: 400, error: "the id [1]"}
- {send: DELETE /s}
- {send: PUT /s}
- {send: GET /one/_recovery?detailed, reply: {one: {shards: [{type: LOCAL_SHARDS, index: {files: {percent: 100.0%, details: $any}, size: {percent: 100.0%}}}]}}}

# A document may move to another routing meanwhile, and two may swap.
- {send: DELETE /twice/_doc/1?routing=b}
- {send: PUT /twice/_doc/2?routing=b, body: {}, status: 201}
- {send: POST /twice/_reshard?wait_for_completion=false&max_bytes_per_sec=1b, body: {number_of_shards: 1}}
- {send: GET /twice/_stats/flush, until: true, reply: {_all: {total: {flush: {total: 6}}}}}
- send: POST /twice/_bulk
  body: |
    {"delete":{"_id":"1","routing":"a"}}
    {"index":{"_id":"1","routing":"b"}}
    {}
    {"delete":{"_id":"2","routing":"b"}}
    {"index":{"_id":"2","routing":"a"}}
    {}
  reply: {errors: false}
- {send: POST /twice/_reshard/_rethrottle?max_bytes_per_sec=-1}
- {send: GET /twice/_reshard, until: true, reply: {stage: done}}
- {send: GET /twice/_search?size=0, reply: {hits: {total: {value: 2}}}}
- {send: GET /twice/_doc/1, reply: {_routing: b}}
- {send: GET /twice/_doc/2, reply: {_routing: a}}

# What a write would be refused for, or would have to add, stops a remap.
- {send: PUT /r, body: {mappings: {properties: {k: {type: keyword}, f: {type: keyword}, q: {type: percolator}}}, aliases: {some: {filter: {term: {f: word}}}}}}
- {send: PUT /r/_doc/1, body: {t: hi, o: {a: 1}, q: {term: {k: abc}}}, status: 201}
- {send: POST /r/_remap, body: {properties: {t: {type: text, copy_to: all}}}, status: 400, error: "would add [all"}
- {send: POST /r/_remap, body: {properties: {k: {type: long}}}, status: 400, error: "document [1] does not fit"}
- {send: POST /r/_remap, body: {_routing: {required: true}}, status: 400, error: no routing}
- {send: POST /r/_remap, body: {properties: {f: {type: long}}}, status: 400, error: "the alias [some]"}
- {send: POST /r/_remap, body: {properties: {t: {analyzer: english}}}, status: 400, error: whole definition}
- {send: POST /r/_remap, body: {properties: {o: {type: flattened}, t: {type: text, copy_to: all}, all: {type: text}}}, reply: {stage: done}}
- {send: GET /r/_count?q=all:hi%20AND%20o:1, reply: {count: 1}}
- {send: POST /r/_remap, body: {properties: {o: {properties: {a: {type: short}}}}}, reply: {stage: done}}
- {send: GET /r/_count?q=o.a:%3E0, reply: {count: 1}}
- {send: PUT /r/_block/read_only}
- {send: POST /r/_forcemerge, status: 403}
