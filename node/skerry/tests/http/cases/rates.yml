- {send: PUT /sales, body: {settings: {number_of_shards: 2}, mappings: {properties: {at: {type: date}, shop: {type: keyword}}}}}
- send: POST /sales/_bulk?refresh
  body: |
    {"index":{}}
    {"at":"2026-01-05","shop":"a","price":[31,31]}
    {"index":{}}
    {"at":"2026-01-20","shop":"b","price":93}
    {"index":{}}
    {"at":"2026-02-10","shop":"a","price":56}
    {"index":{}}
    {"at":"2026-04-01","shop":"a"}

- send: POST /sales/_search?size=0
  body:
    aggs:
      months:
        date_histogram: {field: at, calendar_interval: month}
        aggs:
          documents: {rate: {unit: year}}
          daily: {rate: {field: price, unit: day}}
          values: {rate: {field: price, mode: value_count, unit: quarter}}
          own: {rate: {field: price}}
          shops: {terms: {field: shop}, aggs: {daily: {rate: {field: price, unit: day}}}}
  reply:
    aggregations:
      months:
        buckets:
          - {documents: {value: 24.0}, daily: {value: 5.0}, values: {value: 9.0}, own: {value: 155.0}, shops: {buckets: [{daily: {value: 2.0}}, {daily: {value: 3.0}}]}}
          - {documents: {value: 12.0}, daily: {value: 2.0}}
          - {documents: {value: 0.0}, daily: {value: 0.0}}
          - {documents: {value: 12.0}, daily: {value: 0.0}}

# The nearest histogram counts, and only within itself.
- send: POST /sales/_search?size=0&q=price:56
  body:
    aggs:
      months:
        date_histogram: {field: at, calendar_interval: month}
        aggs:
          halves: {date_histogram: {field: at, fixed_interval: 12h}, aggs: {daily: {rate: {field: price, unit: day}}}}
          later: {rate: {field: price, unit: day}}
  reply: {aggregations: {months: {buckets: [{halves: {buckets: [{daily: {value: 112.0}}]}, later: {value: 2.0}}]}}}

- {send: POST /sales/_search, body: {aggs: {r: {rate: {}}}}, status: 400, error: "inside a [date_histogram]"}
- send: POST /sales/_search
  body: {aggs: {days: {date_histogram: {field: at, fixed_interval: 30d}, aggs: {r: {rate: {unit: month}}}}}}
  status: 400
  reply: {error: {root_cause: [{reason: ~month-based}]}}
- send: POST /sales/_search
  body: {aggs: {days: {date_histogram: {field: at, fixed_interval: 30d}, aggs: {r: {rate: {unit: fortnight}}}}}}
  status: 400
  error: fortnight
- send: POST /sales/_search
  body: {aggs: {days: {date_histogram: {field: at, fixed_interval: 30d}, aggs: {r: {rate: {mode: sum}}}}}}
  status: 400
  error: field or script
