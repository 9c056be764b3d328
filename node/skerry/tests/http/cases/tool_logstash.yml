# What Logstash 8's output and input send.
- {send: HEAD /}
- send: GET /
  headers: {x-elastic-product-origin: logstash-output-elasticsearch}
  reply: {cluster_uuid: $any, version: {number: "~8.", build_flavor: default}}
  reply_headers: {x-elastic-product: Elasticsearch}
- {send: GET /_license, reply: {license: {status: active, type: $any}}}
- {send: GET /_xpack, reply: {features: {ilm: {available: true, enabled: true}}}}
- {send: GET /_nodes/http, reply: {nodes: {$node: {roles: $any, http: {publish_address: "~127.0.0.1:"}}}}}

# By default it writes to a data stream, for which it installs no template.
- send: POST /_bulk?filter_path=errors,items.*.error,items.*.status
  body: |
    {"create":{"_id":null,"_index":"logs-generic-default","routing":null}}
    {"@timestamp":"2026-03-01T10:00:00.123456789Z","@version":"1","message":"tide is in","event":{"original":"tide is in"},"host":{"hostname":"quay"},"data_stream":{"type":"logs","dataset":"generic","namespace":"default"}}
  reply: {errors: false, items: [{create: {status: 201}}]}
- {send: GET /_data_stream/logs-generic-default, reply: {data_streams: [{template: logs}]}}

# With an index, it installs a template, a rollover alias and a policy.
- {send: HEAD /_index_template/logstash, status: 404}
- send: PUT /_index_template/logstash
  body:
    index_patterns: logstash-*
    version: 80001
    priority: 200
    _meta: {description: for events}
    template:
      settings:
        index.refresh_interval: 5s
        number_of_shards: 1
        index.lifecycle.name: logstash-policy
        index.lifecycle.rollover_alias: logstash
        index: {mapping: {total_fields: {limit: 10000}}}
      mappings:
        dynamic_templates:
          - line: {path_match: message, match_mapping_type: string, mapping: {type: text, norms: false}}
          - others: {match: "*", match_mapping_type: string, mapping: {type: text, norms: false, fields: {keyword: {type: keyword, ignore_above: 256}}}}
        properties:
          "@timestamp": {type: date}
          geoip: {dynamic: true, properties: {location: {type: geo_point}, latitude: {type: half_float}}}
- {send: HEAD /logstash, status: 404}
- send: PUT /%3Clogstash-%7Bnow%2Fd%7D-000001%3E
  body: {aliases: {logstash: {is_write_index: true}}}
  reply: {index: ~-000001}
- {send: HEAD /logstash}
- {send: GET /_ilm/policy/logstash-policy, status: 404}
- {send: PUT /_ilm/policy/logstash-policy, body: {policy: {phases: {hot: {actions: {rollover: {max_size: 50gb, max_age: 30d}}}}}}}

# It writes null for what an event lacks.
- send: POST /_bulk?filter_path=errors,items.*.error,items.*.status
  body: |
    {"index":{"_id":null,"_index":"logstash","routing":null}}
    {"@timestamp":"2026-03-01T10:00:00.000Z","message":"first","geoip":{"location":{"lat":60.15,"lon":-1.14}}}
    {"update":{"_id":"kept","_index":"logstash","routing":null,"retry_on_conflict":1}}
    {"doc":{"message":"second","seen":1},"doc_as_upsert":true}
    {"update":{"_id":"kept","_index":"logstash","routing":null,"retry_on_conflict":1}}
    {"script":{"params":{"event":{"seen":2}},"inline":"ctx._source.seen += params.event.get('seen')","lang":"painless"},"upsert":{}}
    {"index":{"_id":"versioned","_index":"logstash","routing":null,"version":"7","version_type":"external"}}
    {"message":"third"}
    {"delete":{"_id":"gone","_index":"logstash","routing":null}}
  reply: {errors: false, items: [{index: {status: 201}}, {update: {status: 201}}, {update: {status: 200}}, {index: {status: 201}}, {delete: {status: 404}}]}
- {send: GET /logstash/_doc/kept, reply: {_source: {seen: 3}}}
- {send: POST /logstash/_refresh}

# The input reads through a point in time.
- {send: POST /logstash-*/_pit?keep_alive=1m, keep: id}
- send: POST /_search
  body: {sort: {_shard_doc: asc}, size: 1000, pit: {id: $kept, keep_alive: 1m}}
  reply: {hits: {hits: [{sort: $any}, {sort: $any}, {sort: $any}]}}
- {send: DELETE /_pit, body: {id: $kept}, reply: {succeeded: true}}
