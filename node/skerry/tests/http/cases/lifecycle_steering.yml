# With the default interval no poll comes, so each step here follows from a request.
- {send: PUT /lost, body: {settings: {index.lifecycle.name: late}}}
- {send: GET /*/_ilm/explain?only_errors, until: true, reply: {indices: {lost: {step: ERROR, step_info: {reason: "policy [late] does not exist"}}}}}
- {send: PUT /_ilm/policy/late, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 9}}}}}}}
- send: GET /lost/_ilm/explain
  until: true
  reply: {indices: {lost: {step: ERROR, failed_step: check-rollover-ready, is_auto_retryable_error: true, step_info: {type: illegal_argument_exception, reason: ~rollover_alias}}}}
- {send: PUT /lost/_settings, body: {index.lifecycle.rollover_alias: found}}
- {send: GET /lost/_ilm/explain, until: true, reply: {indices: {lost: {step_info: {reason: ~does not point to}}}}}
- {send: PUT /lost/_alias/found}
- {send: GET /lost/_ilm/explain, until: true, reply: {indices: {lost: {step: ERROR, step_info: {reason: ~does not match pattern}}}}}
- {send: DELETE /lost}

# Retry.
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 9}}}, warm: {min_age: 1d, actions: {readonly: {}}}}}}}
- {send: PUT /a-000002}
- {send: PUT /a-000001, body: {aliases: {a: {is_write_index: true}}, settings: {index.lifecycle.name: p, index.lifecycle.rollover_alias: a}}}
- {send: GET /a/_ilm/explain, until: true, reply: {indices: {a-000001: {step: ERROR, step_info: {type: resource_already_exists_exception}}}}}
- {send: DELETE /a-000002}
- {send: POST /a-000001/_ilm/retry, reply: {acknowledged: true}}
- {send: GET /a/_ilm/explain, until: true, reply: {indices: {a-000001: {step: check-rollover-ready, failed_step: $absent}}}}
- {send: POST /a-000001/_ilm/retry, status: 400, error: has not encountered an error}

# policy-edited: the same actions are taken up at once. With others, explain says what holds the index back.
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 8}}}}}}}
- {send: GET /a/_ilm/explain, until: true, reply: {indices: {a-000001: {phase_execution: {version: 2}, step_info: {message: "~max_docs: 8"}}}}}
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {delete: {actions: {delete: {}}}}}}}
- {send: GET /a/_ilm/explain, reply: {indices: {a-000001: {step: check-rollover-ready, step_info: {message: "~under version [2] of the policy [p]"}}}}}
- {send: POST /_ilm/move/a-000001, body: {current_step: {phase: hot, action: complete, name: complete}, next_step: {phase: delete}}, status: 400, error: is not on current step}
- {send: POST /_ilm/move/a-000001, body: {current_step: &rolling {phase: hot, action: rollover, name: check-rollover-ready}, next_step: {phase: warm}}, status: 400, error: does not exist}
- {send: POST /_ilm/move/a-000001, body: {current_step: {phase: hot}, next_step: {phase: delete}}, status: 400, error: current_step}
- {send: POST /_ilm/move/a-000001, body: {current_step: *rolling, next_step: {phase: delete}}}
- {send: HEAD /a-000001, until: true, status: 404}

# A rollover by hand ends the wait too. So does a move to the attempt.
- {send: PUT /_ilm/policy/p, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 9}}}, delete: {actions: {delete: {}}}}}}}
- {send: PUT /_index_template/s, body: {index_patterns: s, data_stream: {}, template: {settings: {index.lifecycle.name: p}}}}
- {send: POST /s/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: POST /s/_rollover}
- {send: HEAD /$kept, until: true, status: 404}
- {send: POST /s/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: POST /_ilm/move/$kept, until: true, body: {current_step: *rolling, next_step: {phase: hot, action: rollover, name: attempt-rollover}}}
- {send: HEAD /$kept, until: true, status: 404}

# Stop and start.
- {send: GET /_ilm/status, reply: {operation_mode: RUNNING}}
- {send: POST /s/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: POST /_ilm/stop}
- {send: GET /_ilm/status, reply: {operation_mode: STOPPED}}
- {send: POST /s/_rollover}
- {send: GET /$kept/_ilm/explain, reply: {indices: {$kept: {step_info: {message: ~policies are stopped}}}}}
- {send: POST /_ilm/start}
- {send: HEAD /$kept, until: true, status: 404}

# A stream's write index is never made read-only.
- {send: PUT /_ilm/policy/still, body: {policy: {phases: {warm: {actions: {readonly: {}}}}}}}
- {send: POST /s/_ilm/remove}
- {send: PUT /s/_settings, body: {index.lifecycle.name: still}}
- {send: POST /s/_doc, body: {"@timestamp": 1}, status: 201, keep: _index}
- {send: GET /s/_ilm/explain, until: true, reply: {indices: {$kept: {step: check-not-write-index, step_info: {message: ~waiting for a rollover}}}}}
- {send: POST /s/_doc, body: {"@timestamp": 1}, status: 201}

# A rollover that is added takes the write index back to the hot phase.
- {send: PUT /_ilm/policy/still, body: {policy: {phases: {hot: {actions: {rollover: {max_docs: 9}}}, warm: {actions: {readonly: {}}}}}}}
- {send: GET /s/_ilm/explain, until: true, reply: {indices: {$kept: {phase: hot, step: check-rollover-ready}}}}
- {send: POST /$kept/_close}
- {send: GET /$kept/_ilm/explain, reply: {indices: {$kept: {step_info: {message: ~the index is closed}}}}}
