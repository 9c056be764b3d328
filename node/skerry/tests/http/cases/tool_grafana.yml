# What Grafana's data source sends. Every query is an `_msearch`, and its aggregations are named by numbers.
- {send: PUT /trips-1, body: {mappings: {properties: {"@timestamp": {type: date}, port: {type: keyword}, knots: {type: long}, at: {type: geo_point}, message: {type: text}}}}}
- send: POST /trips-1/_bulk?refresh
  body: |
    {"index":{}}
    {"@timestamp":"2026-03-01T10:00:10Z","port":"north","knots":10,"at":"60.1,-1.1","message":"fog ahead"}
    {"index":{}}
    {"@timestamp":"2026-03-01T10:00:20Z","port":"south","knots":20,"at":"60.1,-1.1","message":"clear"}
    {"index":{}}
    {"@timestamp":"2026-03-01T10:01:10Z","port":"north","knots":40,"at":"60.1,-1.1","message":"clear"}

# Save & test, and the lists of fields
- {send: GET /, reply: {version: {number: "~8."}}}
- {send: GET /_cluster/health?wait_for_status=yellow, reply: {timed_out: false}}
- {send: GET /trips-*/_field_caps?fields=@timestamp, reply: {fields: {"@timestamp": {date: {type: date}}}}}
- {send: GET /trips-*/_field_caps?fields=*, reply: {fields: {knots: {long: {aggregatable: true}}, _id: {_id: {metadata_field: true}}}}}
- {send: GET /trips-*/_mapping, reply: {trips-1: {mappings: {properties: {"@timestamp": {type: date}}}}}}

# A time series, over daily indices of which one is missing
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-1,trips-2","search_type":"query_then_fetch"}
    {"size":0,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"*"}}]}},"aggs":{"2":{"date_histogram":{"field":"@timestamp","fixed_interval":"1m","min_doc_count":0,"extended_bounds":{"min":1772359200000,"max":1772359379999},"format":"epoch_millis","time_zone":"Europe/Oslo","offset":"0s"}}}}
  reply: {responses: [{aggregations: {"2": {buckets: [{key: 1772359200000, key_as_string: "1772359200000", doc_count: 2}, {doc_count: 1}, {doc_count: 0}]}}}]}

# Each metric of the query editor
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-*","search_type":"query_then_fetch"}
    {"size":0,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"*"}}]}},"aggs":{"2":{"date_histogram":{"field":"@timestamp","fixed_interval":"1m","min_doc_count":0,"extended_bounds":{"min":1772359200000,"max":1772359379999},"format":"epoch_millis"},"aggs":{"1":{"avg":{"field":"knots","missing":"0"}},"3":{"sum":{"field":"knots","script":"_value * 2"}},"4":{"extended_stats":{"field":"knots","sigma":3}},"5":{"percentiles":{"field":"knots","percents":["25","99"]}},"6":{"cardinality":{"field":"port","precision_threshold":"100"}},"7":{"top_metrics":{"metrics":[{"field":"knots"}],"size":"1","sort":[{"@timestamp":"desc"}]}},"8":{"rate":{"field":"knots","unit":"second","mode":"sum"}},"9":{"max":{"field":"knots","script":{"inline":"_value + 1"}}}}}}}
  reply: {responses: [{aggregations: {"2": {buckets: [{"1": {value: 15.0}, "3": {value: 60.0}, "4": {std_deviation_bounds: {upper: 30.0}}, "5": {values: {"99.0": $any}}, "6": {value: 2}, "7": {top: [{metrics: {knots: 20}}]}, "8": {value: 0.5}, "9": {value: 21.0}}, $any, {"1": {value: null}}]}}}]}

# Its pipelines
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-*","search_type":"query_then_fetch"}
    {"size":0,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"*"}}]}},"aggs":{"2":{"date_histogram":{"field":"@timestamp","fixed_interval":"1m","min_doc_count":0,"extended_bounds":{"min":1772359200000,"max":1772359379999},"format":"epoch_millis"},"aggs":{"1":{"sum":{"field":"knots"}},"3":{"derivative":{"buckets_path":"1","unit":"1s"}},"4":{"cumulative_sum":{"buckets_path":"_count","format":"0"}},"5":{"moving_fn":{"buckets_path":"1","window":5,"shift":0,"script":"MovingFunctions.unweightedAvg(values)"}},"6":{"serial_diff":{"buckets_path":"1","lag":1}},"7":{"bucket_script":{"buckets_path":{"var1":"1","var2":"_count"},"script":"params.var1 / params.var2"}}}}}}
  reply: {responses: [{aggregations: {"2": {buckets: [$any, {"3": {value: 10.0, normalized_value: $any}, "4": {value: 3.0}, "5": {value: 30.0}, "6": {value: 10.0}, "7": {value: 40.0}}, $any]}}}]}

# Its groupings
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-*","search_type":"query_then_fetch"}
    {"size":0,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"*"}}]}},"aggs":{"3":{"terms":{"field":"port","size":10,"order":{"1":"desc"},"min_doc_count":1,"missing":"none"},"aggs":{"1":{"max":{"field":"knots"}},"2":{"date_histogram":{"field":"@timestamp","fixed_interval":"1m","min_doc_count":0,"extended_bounds":{"min":1772359200000,"max":1772359379999},"format":"epoch_millis"}}}},"4":{"filters":{"filters":{"foggy":{"query_string":{"analyze_wildcard":true,"query":"message:fo*"}}}}},"5":{"histogram":{"field":"knots","interval":25,"min_doc_count":0}},"6":{"geohash_grid":{"field":"at","precision":"3"}},"7":{"terms":{"field":"port","order":{"1[95.0]":"asc"}},"aggs":{"1":{"percentiles":{"field":"knots","percents":["95"]}}}}}}
  reply: {responses: [{aggregations: {"3": {buckets: [{key: north}, {key: south}]}, "4": {buckets: {foggy: {doc_count: 1}}}, "5": {buckets: [{doc_count: 2}, {doc_count: 1}]}, "6": {buckets: [{doc_count: 3}]}, "7": {buckets: [{key: south}, {key: north}]}}}]}

# A variable's values
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-*","search_type":"query_then_fetch"}
    {"size":0,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"*"}}]}},"aggs":{"1":{"terms":{"field":"port","size":500,"order":{"_key":"asc"}}}}}
  reply: {responses: [{aggregations: {"1": {buckets: [{key: north}, {key: south}]}}}]}

# Logs
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-*","search_type":"query_then_fetch"}
    {"size":500,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"fog"}}]}},"sort":{"@timestamp":{"order":"desc","unmapped_type":"boolean"},"_doc":{"order":"desc"}},"script_fields":{},"docvalue_fields":["@timestamp"],"fields":[{"field":"@timestamp","format":"strict_date_optional_time_nanos"}],"highlight":{"fields":{"*":{}},"fragment_size":2147483647,"pre_tags":["@HIGHLIGHT@"],"post_tags":["@/HIGHLIGHT@"]},"aggs":{"1":{"date_histogram":{"field":"@timestamp","fixed_interval":"1m","min_doc_count":0,"extended_bounds":{"min":1772359200000,"max":1772359379999},"format":"epoch_millis"}}}}
  reply: {responses: [{hits: {hits: [{fields: {"@timestamp": $any}, highlight: {message: ["@HIGHLIGHT@fog@/HIGHLIGHT@ ahead"]}}]}}]}

# The lines around one
- send: POST /_msearch?max_concurrent_shard_requests=5
  headers: {content-type: application/x-ndjson}
  body: |
    {"ignore_unavailable":true,"index":"trips-*","search_type":"query_then_fetch"}
    {"size":10,"query":{"bool":{"filter":[{"range":{"@timestamp":{"format":"epoch_millis","gte":1772359200000,"lte":1772359379999}}},{"query_string":{"analyze_wildcard":true,"query":"*"}}]}},"sort":[{"@timestamp":{"order":"asc","unmapped_type":"boolean"}},{"_doc":{"order":"asc"}}],"search_after":[1772359220000,1]}
  reply: {responses: [{hits: {hits: [{_source: {knots: 40}}]}}]}
