// The text of the request editor: lines such as `GET /path`, each followed by its body.

/** @typedef {{method: string, target: string, body: string, line: number}} Written */

const REQUEST_LINE = /^\s*(GET|HEAD|POST|PUT|DELETE)(?:\s+(.*?))?\s*$/i;
const COMMENT = /^\s*(#|\/\/)/;
/** Reads that mean the same by POST. On another path, such as a document's, POST would write. */
const READS_BY_POST = /^(\/(_all|[^_/?][^/?]*))?\/_(search|msearch|count|mget|field_caps)(\/template)?(\?|$)/;

/** @param {string} text @returns {Written[]} */
function parse(text) {
  /** @type {Written[]} */
  const requests = [];
  let isQuoted = false;
  text.split(/\r\n?|\n/).forEach((content, line) => {
    if (!isQuoted && (COMMENT.test(content) || content.trim() === "")) return;
    const [match, current] = [!isQuoted && REQUEST_LINE.exec(content), requests.at(-1)];
    if (match) {
      const target = `/${(match[2] ?? "").replace(/\s+(#|\/\/).*/, "").replace(/^\/+/, "")}`;
      requests.push({ method: match[1].toUpperCase(), target, body: "", line });
    } else if (current) {
      current.body += `${content}\n`;
      if (content.split('"""').length % 2 === 0) isQuoted = !isQuoted;
    } else {
      // Stray text is at fault only if the cursor is in it.
      requests.push({ method: "", target: "", body: "", line });
    }
  });
  return requests;
}

/** The request that the cursor is in. @param {string} text @param {number} cursor */
export function requestAt(text, cursor) {
  const [requests, line] = [parse(text), text.slice(0, cursor).split("\n").length - 1];
  const found = requests.findLast((request) => request.line <= line) ?? requests.at(0);
  if (!found) throw new Error("Write a request first, such as GET /_cluster/health.");
  if (!found.method) throw new Error(`Line ${found.line + 1} must start with GET, HEAD, POST, PUT or DELETE.`);
  return found;
}

/** The request in a form that a browser can send. @param {Written} request */
export function forBrowser({ method, target: written, body: typed }) {
  const body = typed.replace(/"""([\s\S]*?)"""/g, (_, text) => JSON.stringify(text)) || undefined;
  const target = written.replaceAll("#", "%23").replaceAll("\\", "%5C");
  const add = (/** @type {string} */ params) => `${target}${target.includes("?") ? "&" : "?"}${params}`;
  const pretty = /[?&]pretty\b/.test(target) ? "" : "pretty";
  if (!body || !["GET", "HEAD"].includes(method)) return { method, target: add(pretty), body };
  if (method === "GET" && READS_BY_POST.test(target)) return { method: "POST", target: add(pretty), body };
  const inline = new URLSearchParams({ source: body, source_content_type: "application/json" });
  return { method, target: add(pretty ? `${inline}&${pretty}` : String(inline)), body: undefined };
}
