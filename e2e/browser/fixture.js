// What the cluster holds when the tests begin.

/** If a page ever parses this, it has an element that no page should have. */
export const MARKUP = "<img src=x onerror=alert(1)>";
/** An index's name cannot hold a tag, but it can hold an entity and what means something in a URL. */
export const ODD_INDEX = "a&lt;b&gt;+50%'ø";

/** @param {(line: string, body?: object | string) => Promise<unknown>} call */
export async function fill(call) {
  await call("PUT /_snapshot/backups", { type: "fs", settings: { location: "backups" } });
  await call("PUT /_slm/policy/nightly", { schedule: "365d", name: "nightly", repository: "backups" });
  const phases = { hot: { actions: {} }, delete: { min_age: "90d", actions: { delete: {} } } };
  await call("PUT /_ilm/policy/ageing", { policy: { phases } });

  await call("PUT /trips", {
    settings: { number_of_shards: 3, "lifecycle.name": "ageing" },
    mappings: { properties: { port: { type: "keyword" } } },
  });
  const trips = Array.from({ length: 300 }, (_, knots) => {
    const trip = { "@timestamp": new Date(Date.UTC(2026, 2, 1, 0, knots)), knots, port: knots % 3 ? "north" : MARKUP };
    return `{"index":{}}\n${JSON.stringify(trip)}\n`;
  });
  await call("POST /trips/_bulk?refresh", trips.join(""));

  const odd = `/${encodeURIComponent(ODD_INDEX)}`;
  await call(`PUT ${odd}`, { mappings: { properties: { [MARKUP]: { type: "keyword" } } } });
  await call(
    `PUT ${odd}/_doc/${encodeURIComponent(MARKUP)}?refresh`,
    `{"${MARKUP}": "${MARKUP}", "id": 9007199254740993}`,
  );
  await call(`PUT ${odd}/_doc/second?refresh`, {});

  await call("PUT /scratch", { settings: { number_of_replicas: 0, refresh_interval: -1 } });
  await call("GET /_cluster/health?wait_for_status=green&wait_for_no_relocating_shards&timeout=2m");
  // A shard that a test moves must stay there.
  await call("PUT /_cluster/settings", { persistent: { "cluster.routing.rebalance.enable": "none" } });
}
