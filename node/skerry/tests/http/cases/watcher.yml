- {send: POST /notes/_doc?refresh, status: 201, body: {level: error, text: "a \"quoted\" <b>", at: "2020-01-01T00:00:00Z"}}
- {send: POST /notes/_doc?refresh, status: 201, body: {level: info, text: fine, at: "2020-01-02T00:00:00Z"}}

# What is refused.
- {send: PUT /_watcher/watch/w, body: {input: {http: {request: {port: high}}}}, status: 400, error: "in [input.http.request.port]"}
- {send: PUT /_watcher/watch/w, body: {}, status: 400, error: trigger}
- {send: PUT /_watcher/watch/w, body: {trigger: {schedule: {hourly: {}}}}, status: 400, error: hourly}
- {send: PUT /_watcher/watch/w, body: {trigger: {schedule: {interval: 10ms}}}, status: 400, error: "[1s] or more"}
- {send: PUT /_watcher/watch/w, body: {trigger: {schedule: {cron: "0 61 * * * ?"}}}, status: 400, error: invalid schedule}
- {send: PUT /_watcher/watch/a%20b, body: {trigger: &never {schedule: {cron: ["0 0 0 1 1 ? 2099"]}}}, status: 400, error: whitespace}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, actions: {a: {slack: {}}}}, status: 400, error: slack}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, actions: {a: {logging: {text: "{{open"}}}}, status: 400, error: template}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, actions: {a: {email: {to: a@example.org}}}}, status: 400, reply: {error: {caused_by: {reason: ~no mail account}}}}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, condition: {script: "1 +"}}, status: 400, error: compile}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, condition: {compare: {a: {eq: 1, gt: 2}}}}, status: 400, error: one operator}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, input: {http: {request: {host: "{{ctx.metadata.host}}"}}}}, status: 400, error: cannot be a template}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, input: {http: {request: {url: "http://me:hush@127.0.0.1/"}}}}, status: 400, error: no user or password}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, input: {http: {request: {host: localhost, headers: {"a\r\nb": c}}}}}, status: 400, error: not a header}
- {send: PUT /_watcher/watch/w, body: {trigger: *never, input: {http: {request: {host: localhost, auth: {basic: {username: u, password: "::es_redacted::"}}}}}}, status: 400, error: redacted}
- {send: GET /_watcher/watch/w, status: 404, reply: {found: false}}
- {send: DELETE /_watcher/watch/w, status: 404, reply: {found: false}}
- {send: POST /_watcher/watch/w/_ack, status: 404, error: does not exist}

# Conditions.
- send: &inline POST /_watcher/watch/_execute
  body:
    watch:
      trigger: *never
      input: {simple: {n: 5, s: "10", at: "2020-01-01T00:00:00Z", rows: [{c: 1}, {c: 30}]}}
      actions:
        a: {logging: &log {text: "n is {{ctx.payload.n}}"}, condition: {compare: {ctx.payload.s: {gt: 9}}}}
        b: {logging: *log, condition: {compare: {ctx.payload.n: {gte: "{{ctx.payload.rows.1.c}}"}}}}
        c: {logging: *log, condition: {compare: {ctx.payload.at: {lt: "<{now-1d}>"}}}}
        d: {logging: *log, condition: {compare: {ctx.payload.none: {lt: 1}}}}
        e: {logging: *log, condition: {compare: {ctx.payload.none: {not_eq: 1}}}}
        f: {logging: *log, condition: {array_compare: {ctx.payload.rows: {path: c, gte: {value: 25}}}}}
        g: {logging: *log, condition: {array_compare: {ctx.payload.rows: {path: c, gte: {value: 25, quantifier: all}}}}}
        h: {logging: *log, condition: {script: {source: "ctx.payload.rows.size() == params.n", params: {n: 2}}}}
        i: {logging: *log, condition: {script: "return 1"}}
        j: {logging: *log, condition: {never: {}}}
  reply:
    watch_record:
      watch_id: _inlined_
      state: executed
      result:
        actions:
          - {id: a, type: logging, status: success, logging: {logged_text: n is 5}, condition: {met: true, compare: {resolved_values: {ctx.payload.s: "10"}}}}
          - &no {status: condition_failed}
          - &yes {status: success}
          - *no
          - *yes
          - *yes
          - *no
          - *yes
          - {status: failure, reason: ~must return a boolean}
          - *no

# A chain. A value in a search's body stays a value.
- send: *inline
  body:
    watch:
      trigger: *never
      input:
        chain:
          inputs:
            - first: {simple: {level: error, odd: "\"}},{\"match_all\":{"}}
            - found: {search: {request: {indices: [notes, absent], body: {query: {match: {level: "{{ctx.payload.first.level}}"}}}}, extract: [hits.total, hits.hits._source.level]}}
            - odd: {search: {request: {indices: notes, body: {query: {term: {level: "{{ctx.payload.first.odd}}"}}}}}}
            - filled: {search: {request: {indices: notes, template: {source: {query: {match: {level: "{{wanted}}"}}}, params: {wanted: info}}}}}
      transform: {script: "['_doc': [['_id': 'x', 'n': ctx.payload.found.hits.total], ['_id': 'y', 'n': 0]]]"}
      actions: {keep: {index: {index: kept, execution_time_field: when, refresh: true}}}
  reply:
    watch_record:
      result:
        input: {type: chain, payload: {found: {took: $absent, hits: {total: 1, hits: [{_id: $absent, _source: {level: error, text: $absent}}]}}, odd: {hits: {total: 0}}, filled: {hits: {total: 1}}}}
        actions: [{status: success, index: {response: [{id: x, created: true}, {id: y}]}}]
- {send: GET /kept/_doc/x, reply: {_source: {n: 1, when: $any}}}
- send: *inline
  body: {watch: {trigger: *never, input: {search: {request: {body: {query: {odd: {}}}}}}}}
  reply: {watch_record: {state: failed, result: {input: {status: failure}}, messages: [~odd]}}

# Storing, with no password shown.
- send: PUT /_watcher/watch/w
  status: 201
  body: &watch
    trigger: *never
    throttle_period: 1h
    metadata: {team: a}
    input: {simple: {bad: true}}
    condition: {compare: {ctx.payload.bad: {eq: true}}}
    actions:
      log: {logging: {text: "{{ctx.watch_id}} of {{ctx.metadata.team}}"}}
      hook: {webhook: {url: "http://127.0.0.1/in?token=hush&a=b", auth: {basic: {username: u, password: hush}}, headers: {X-Api-Key: hush}}}
  reply: {_id: w, _version: 1, created: true}
- send: GET /_watcher/watch/w
  reply:
    found: true
    status: {state: {active: true}, actions: {log: {ack: {state: awaits_successful_execution}}}}
    watch:
      throttle_period_in_millis: 3600000
      actions: {hook: {webhook: {host: 127.0.0.1, port: 80, path: /in, params: {token: &hidden "::es_redacted::", a: b}, headers: {X-Api-Key: *hidden}, auth: {basic: {password: *hidden}}}}}
- {send: PUT /_watcher/watch/w?if_seq_no=4&if_primary_term=1, body: *watch, status: 409}

# Throttling and acknowledging. Only a recorded run counts.
- {send: &run POST /_watcher/watch/w/_execute, body: {action_modes: {_all: simulate}}, reply: {watch_record: {result: {actions: [{status: simulated}, {status: simulated}]}}}}
- {send: *run, body: {action_modes: {other: skip}}, status: 400, error: other}
- {send: *run, body: &record {record_execution: true, action_modes: {hook: simulate}}, reply: {watch_record: {state: executed, result: {actions: [{logging: {logged_text: w of a}}, {status: simulated}]}}}}
- {send: *run, body: *record, reply: {watch_record: {state: throttled, result: {actions: [{status: throttled, reason: "~throttling interval is set to [1h]"}, {status: throttled}]}}}}
- {send: *run, body: {action_modes: {log: force_execute, hook: skip}}, reply: {watch_record: {result: {actions: [{status: success}, {reason: manually skipped}]}}}}
- {send: POST /_watcher/watch/w/_ack/log, reply: {status: {actions: {log: {ack: {state: acked}}, hook: {ack: {state: ackable}}}}}}
- {send: *run, body: *record, reply: {watch_record: {state: acknowledged}}}
- {send: *run, body: {record_execution: true, alternative_input: {bad: false}}, reply: {watch_record: {state: execution_not_needed}}}
- {send: GET /_watcher/watch/w, reply: {status: {actions: {log: {ack: {state: awaits_successful_execution}, last_throttle: $any}}}}}
- {send: "GET /.watcher-history*/_count?q=watch_id:w", until: true, reply: {count: 4}}
- {send: PUT /_watcher/watch/w?version=1&active=false, body: *watch, reply: {_version: 2, created: false}}
- {send: GET /_watcher/watch/w, reply: {status: {state: {active: false}, last_checked: $absent}}}

# The schedule, and the switches.
- send: PUT /_watcher/watch/tick
  status: 201
  body: {trigger: {schedule: {interval: 1s}}, actions: {put: {throttle_period: 0s, index: {index: ticks, doc_id: one}}}}
- {send: GET /ticks/_doc/one, until: true, reply: {found: true}}
- {send: "GET /.watcher-history*/_search?q=watch_id:tick&size=1", until: true, reply: {hits: {hits: [{_source: {trigger_event: {type: schedule}, state: executed}}]}}}
- {send: GET /_watcher/stats/_all, reply: {manually_stopped: false, stats: [{node_id: $node, watch_count: 1, current_watches: $any}]}}
- {send: POST /_watcher/_stop}
- {send: GET /_watcher/stats, until: true, reply: {manually_stopped: true, stats: [{watcher_state: stopped, watch_count: 0}]}}
- {send: DELETE /ticks}
- {send: POST /_watcher/_start}
- {send: GET /ticks/_doc/one, until: true, reply: {found: true}}
- {send: PUT /_watcher/watch/tick/_deactivate, reply: {status: {state: {active: false}, execution_state: executed}}}
- {send: GET /_watcher/stats, reply: {stats: [{watch_count: 0}]}}
- {send: DELETE /ticks}
- {send: PUT /_watcher/watch/tick/_activate, reply: {status: {state: {active: true}}}}
- {send: GET /ticks/_doc/one, until: true, reply: {found: true}}
- {send: PUT /_watcher/settings, body: {index.hidden: false}, status: 400, error: index.hidden}

# The global state of a snapshot has the watches, and an active one runs again.
- {send: PUT /_snapshot/r, body: {type: fs, settings: {location: r}}}
- {send: PUT /_snapshot/r/s?wait_for_completion, body: {indices: notes}}
- {send: DELETE /_watcher/watch/tick, reply: {found: true}}
- {send: POST /_watcher/_query/watches, reply: {count: 1, watches: [{_id: w}]}}
- {send: DELETE /ticks}
- {send: POST /_snapshot/r/s/_restore?wait_for_completion, body: {indices: "-*", include_global_state: true}}
- {send: GET /_watcher/_query/watches, reply: {watches: [{_id: tick, status: {state: {active: true}}}, {_id: w, status: {state: {active: false}}}]}}
- {send: GET /ticks/_doc/one, until: true, reply: {found: true}}

# The node writes the history with its own rights, so no default pipeline may move it.
- {send: PUT /_ingest/pipeline/astray, body: {processors: [{set: {field: _index, value: astray}}]}}
- {send: PUT /.watcher-history-16/_settings, body: {default_pipeline: astray}}
- {send: PUT /_watcher/watch/kept, body: {trigger: {schedule: {interval: 1h}}}, status: 201}
- {send: POST /_watcher/watch/kept/_execute, body: {record_execution: true}}
- {send: GET /.watcher-history-16/_count?q=watch_id:kept, until: true, reply: {count: 1}}
- {send: GET /astray, status: 404}
