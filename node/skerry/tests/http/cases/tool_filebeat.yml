# What Filebeat 8 sends when it starts and ships, with no modules.
- {send: GET /, reply: {version: {number: "~8.", build_flavor: default}}, reply_headers: {x-elastic-product: Elasticsearch}}
- {send: GET /_license?human=false, reply: {license: {uid: $any, type: $any, status: active}}}
- {send: GET /_ilm/policy/filebeat, status: 404}
- send: PUT /_ilm/policy/filebeat
  body: {policy: {phases: {hot: {actions: {rollover: {max_age: 30d, max_primary_shard_size: 50gb}}}}}}
- {send: GET /_ilm/policy/filebeat, reply: {filebeat: {version: 1}}}
- {send: HEAD /_index_template/filebeat-8.19.0, status: 404}

# One field for each kind of definition that its template's generator writes.
- send: PUT /_index_template/filebeat-8.19.0
  body:
    index_patterns: [filebeat-8.19.0]
    data_stream: {}
    priority: 150
    template:
      settings:
        index:
          lifecycle: {name: filebeat}
          mapping: {total_fields: {limit: 12500}}
          max_docvalue_fields_search: 200
          number_of_shards: 1
          refresh_interval: 5s
          query: {default_field: [message, tags, host.name, url.path, not.mapped, fields.*]}
        analysis:
          analyzer: {by_comma: {type: pattern, pattern: '[\s,]+'}}
      mappings:
        _meta: {beat: filebeat, version: 8.19.0}
        date_detection: false
        dynamic_templates:
          - labels: {path_match: labels.*, match_mapping_type: string, mapping: {type: keyword}}
          - pod.labels.*: {path_match: pod.labels.*, match_mapping_type: "*", mapping: {type: keyword}}
          - shares: {path_match: shares.*, match_mapping_type: "*", mapping: {type: scaled_float, scaling_factor: 1000}}
          - strings_as_keyword: {match_mapping_type: string, mapping: {type: keyword, ignore_above: 1024}}
        properties:
          "@timestamp": {type: date}
          message: {type: match_only_text}
          tags: {type: keyword, ignore_above: 1024}
          labels: {type: object}
          fields: {type: object}
          opaque: {type: object, enabled: false}
          loose: {type: object, dynamic: true}
          empty: {properties: {}}
          data_stream: {properties: {dataset: {type: constant_keyword}}}
          host: {properties: {name: {type: keyword, ignore_above: 1024}, ip: {type: ip}, cpu: {type: scaled_float, scaling_factor: 1000}}}
          event:
            properties:
              original: {type: keyword, ignore_above: 1024, index: false, doc_values: false}
              created: {type: date_nanos}
              risk: {type: float}
          error:
            properties:
              stack_trace: {type: wildcard, fields: {text: {type: match_only_text}}}
              detail: {type: text, norms: false, analyzer: by_comma}
              raw: {type: text, norms: false, index: false}
          url: {properties: {path: {type: wildcard, ignore_above: 1024}}}
          user: {properties: {name: {type: keyword, ignore_above: 1024, fields: {text: {type: text, norms: false}}}}}
          log: {properties: {offset: {type: long}, data: {type: flattened}, blob: {type: binary}, exponent: {type: long, index: false, doc_values: false}}}
          source: {properties: {location: {type: geo_point}, network: {type: ip_range}, port: {type: short}, bytes: {type: unsigned_long}}}
          threat: {type: nested, properties: {seen: {type: boolean}, parts: {type: nested, properties: {size: {type: double}}}, link: {type: keyword}}}
          attachments: {type: nested}
          hostname: {type: alias, path: host.name}
- {send: HEAD /_index_template/filebeat-8.19.0}
- {send: GET /_data_stream/filebeat-8.19.0, status: 404}
- {send: PUT /_data_stream/filebeat-8.19.0}

# It drops an event on a 400, counts a 409 as a duplicate, and reads no more than this of the reply.
- send: POST /_bulk?filter_path=errors%2Citems.%2A.error%2Citems.%2A.status
  headers: {content-type: application/json; charset=UTF-8, accept: application/json, x-elastic-product-origin: beats}
  body: |
    {"create":{"_index":"filebeat-8.19.0","_id":"one"}}
    {"@timestamp":"2026-03-01T10:00:00.000Z","message":"ferry left the pier","host":{"name":"quay","ip":["192.0.2.1","fe80::1"]},"log":{"offset":0,"file":{"path":"/var/log/a.log"}},"fields":{"route":"north"},"pod":{"labels":{"replicas":3}}}
    {"create":{"_index":"filebeat-8.19.0","_id":"one"}}
    {"@timestamp":"2026-03-01T10:00:00.000Z","message":"ferry left the pier"}
    {"create":{"_index":"filebeat-8.19.0"}}
    {"@timestamp":"2026-03-01T10:00:01.000Z","host":"not an object"}
  reply: {took: $absent, errors: true, items: [{create: {status: 201, _id: $absent}}, {create: {status: 409}}, {create: {status: 400, error: {type: $any}}}]}
- {send: POST /filebeat-8.19.0/_refresh}
- {send: GET /filebeat-*/_count?q=ferry, reply: {count: 1}}
- {send: GET /filebeat-*/_count?q=north, reply: {count: 1}}
- {send: GET /filebeat-*/_count?q=hostname:quay, reply: {count: 1}}
- send: GET /filebeat-*/_field_caps?fields=log.file.path,pod.labels.replicas
  reply: {fields: {log.file.path: {keyword: $any}, pod.labels.replicas: {keyword: $any}}}
- {send: GET /_data_stream/filebeat-8.19.0, reply: {data_streams: [{ilm_policy: filebeat}]}}
