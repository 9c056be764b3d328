// Calls to the node that served the page. The browser adds the user's login.

const PATIENCE_MILLIS = 30_000;

/** A request that was refused, or that got no answer, which has the status 0. */
export class Failure extends Error {
  /** @param {number} status @param {string} reason */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/**
 * A template tag for a path, whose values each stay one part of it.
 * @param {TemplateStringsArray} literals
 * @param {(string | number)[]} values
 */
export function path(literals, ...values) {
  // A browser resolves these even when they are escaped, and the request would go to another route.
  const dots = values.find((value) => value === "." || value === "..");
  if (dots) throw new Error(`A browser cannot send the name [${dots}].`);
  return String.raw({ raw: literals }, ...values.map(encodeURIComponent));
}

/**
 * Sends a request, and gives the reply whatever its status.
 * @param {string} method
 * @param {string} target A path that starts with a slash
 * @param {string} [body]
 * @param {AbortSignal} [signal]
 */
export async function exchange(method, target, body, signal) {
  const headers = { "X-Opaque-Id": "console", ...(body ? { "Content-Type": "application/json" } : {}) };
  try {
    // Not a relative URL: that would inherit a password from the address bar, which `fetch` refuses.
    const reply = await fetch(location.origin + target, { method, headers, body, signal, cache: "no-store" });
    return { status: reply.status, type: reply.headers.get("Content-Type") ?? "", text: await reply.text() };
  } catch {
    if (signal?.aborted) throw new Failure(0, `It took more than ${PATIENCE_MILLIS / 1000} s.`);
    throw new Failure(0, method === "GET" ? "" : "The request may or may not have reached it.");
  }
}

/**
 * Asks for something. With a body it is a POST, since a browser sends none with GET.
 * @template Reply
 * @param {string} target
 * @param {object} [body]
 * @param {(text: string) => Reply} parse
 * @returns {Promise<Reply>}
 */
export async function read(target, body, parse = JSON.parse) {
  const signal = AbortSignal.timeout(PATIENCE_MILLIS);
  return parse(checked(await exchange(body ? "POST" : "GET", target, JSON.stringify(body), signal)));
}

/** Changes something, however long that takes. @param {string} method @param {string} target @param {object} [body] */
export async function write(method, target, body) {
  checked(await exchange(method, target, JSON.stringify(body)));
}

/** For a detail that a part can do without. @template Reply @param {Promise<Reply>} reply */
export function optional(reply) {
  return reply.catch(() => undefined);
}

/** @param {{status: number, text: string}} reply */
function checked({ status, text }) {
  if (status < 300) return text;
  throw new Failure(status, reasonIn(text));
}

/** @param {string} text */
function reasonIn(text) {
  try {
    const { error } = JSON.parse(text);
    return String(error.root_cause?.[0]?.reason ?? error.reason ?? error);
  } catch {
    // A proxy answers in its own way.
    return text.slice(0, 300);
  }
}
