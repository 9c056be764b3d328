- {send: PUT /plain/_doc/1?refresh, body: {n: 1}, status: 201}
- {send: POST /logs-a-b/_doc?refresh, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: PUT /free, body: {settings: {index.routing.allocation.include._tier_preference: null}}}
- {send: PUT /free/_doc/1?refresh, body: {n: 1}, status: 201}
- send: GET /_settings/*_tier_preference?flat_settings
  reply:
    plain: {settings: {index.routing.allocation.include._tier_preference: data_content}}
    $kept: {settings: {index.routing.allocation.include._tier_preference: data_hot}}
    free: $absent
- {send: GET /_search, body: {query: {term: {_tier: data_hot}}}, reply: {hits: {hits: [{_index: ~.ds-logs}]}}}
- {send: GET /_count, body: {query: {terms: {_tier: [data_hot, data_content]}}}, reply: {count: 2}}
- {send: GET /_count, body: {query: {bool: {must_not: {prefix: {_tier: data_c}}}}}, reply: {count: 2}}
- {send: GET /_count, body: {query: {exists: {field: _tier}}}, reply: {count: 2}}
- {send: GET /plain/_count, body: {query: {range: {_tier: {gte: a}}}}, status: 400}
- send: GET /_search
  body: {size: 0, aggs: {tiers: {terms: {field: _tier}}}}
  reply: {aggregations: {tiers: {buckets: [{key: data_content, doc_count: 1}, {key: data_hot, doc_count: 1}]}}}
- {send: PUT /plain/_settings, body: {index.routing.allocation.include._tier_preference: "data_warm,data_hot"}}
- {send: GET /_count, body: {query: {term: {_tier: data_warm}}}, reply: {count: 1}}
- {send: PUT /plain/_settings, body: {index.routing.allocation.include._tier_preference: null}}
- {send: GET /_count, body: {query: {exists: {field: _tier}}}, reply: {count: 1}}
- {send: PUT /plain/_settings, body: {index.routing.allocation.include._tier_preference: data_tepid}, status: 400, error: a list of tiers}
- {send: PUT /plain/_settings, body: {index.routing.allocation.include._tier_preference: data_frozen}, status: 400, error: partial searchable snapshots}
- {send: PUT /icy, body: {settings: {index.routing.allocation.include._tier_preference: "data_frozen,data_hot"}}, status: 400, error: partial searchable snapshots}
