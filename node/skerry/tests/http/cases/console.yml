- send: GET /_console
  headers: {accept: "text/html,application/xhtml+xml,*/*;q=0.8"}
  reply_headers: {content-type: text/html; charset=UTF-8, x-content-type-options: nosniff}
- {send: GET /_console/, reply_headers: {content-type: text/html; charset=UTF-8}}
- {send: GET /_console/kit/dom.js, reply_headers: {content-type: text/javascript; charset=UTF-8}}
- {send: GET /_console/styles/frame.css, reply_headers: {content-type: text/css; charset=UTF-8}}
- {send: GET /_console/icon.svg, reply_headers: {content-type: image/svg+xml}}
- {send: GET /_console/..%2FCargo.toml, status: 404, error: "no file [../Cargo.toml]", reply_headers: {content-type: application/json}}
