# What `curl -d` sends, from anything but a browser.
- {send: PUT /a/_doc/1?refresh, headers: {content-type: application/x-www-form-urlencoded}, body: {n: 1}, status: 201}
- {send: POST /a/_doc, headers: {content-type: text/plain, origin: "http://example.org"}, body: {n: 1}, status: 403}
- {send: GET /a/_count?format=yaml&filter_path=count, text: "---\ncount: 1\n", reply_headers: {content-type: application/yaml}}

# Types in a path or a bulk.
- send: PUT /a/book/2
  body: {n: 2}
  status: 201
  reply_headers: {warning: '299 Elasticsearch-8.19.0-skerry "[types removal] A type in the path is deprecated, and has no effect."'}
- {send: POST /a/book/2/_update?refresh, body: {doc: {n: 3}}}
- {send: GET /a/book/2/_source, text: '{"n":3}'}
- {send: POST /a/book/_search, reply: {hits: {total: {value: 2}}}}
- {send: POST /a/book/_delete_by_query, body: {query: {}}, status: 400, reply: {error: ~no handler found}}
- {send: POST /a/_serach, body: {query: {}}, status: 400, reply: {error: ~no handler found}}
- send: POST /a/_doc/_bulk
  body: |
    {"index":{"_type":"book","_id":"3"}}
    {"n": /* a note */ 4, "url": "http://x/*y*/"} // and another
  reply: {errors: false}
  reply_headers: {warning: '299 Elasticsearch-8.19.0-skerry "[types removal] Specifying types in bulk requests is deprecated."'}
- {send: GET /a/_source/3, reply: {n: 4, url: "http://x/*y*/"}}
- {send: POST /a/_bulk, body: "{\"index\":{}}\n{\n  \"n\": 1\n}\n", status: 400, error: "line [3], it is not a whole object"}
- {send: POST /a/_bulk, body: "{\0\"\0i\0", status: 400, error: UTF-16}

# One document in a bulk that breaks the mapping costs the others nothing.
- send: POST /mixed/_bulk?refresh
  body: |
    {"index":{}}
    {"n":1}
    {"index":{}}
    {"n":"one"}
    {"index":{}}
    {"n":2}
    {"index":{}}
    {"n":{"two":2}}
  reply:
    errors: true
    items: [{index: {status: 201}}, {index: {status: 400, error: {reason: "~[n]"}}}, {index: {status: 201}}, {index: {status: 400, error: {reason: "~[n]"}}}]
- {send: GET /mixed/_count, reply: {count: 2}}

- send: POST /mixed/_msearch
  body: "\n{\"size\":0}\r\n\r\n{\"index\":[\"none\"]}\n{}\n{}\n{\"nonsense\":1}\n{\"index\":\"mixed\"}\n{\"query\":{\"term\":{\"n\":2}}}"
  reply:
    responses: [{status: 200, hits: {total: {value: 2}}}, {status: 404}, {status: 400}, {hits: {total: {value: 1}}}]
- {send: POST /_msearch, body: "{\"indx\":\"a\"}\n{}\n", status: 400, error: "key [indx] is not supported"}
- {send: POST /_msearch, body: "{}\n", status: 400, error: no line with its search follows}
