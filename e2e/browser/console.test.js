// Uses each page against three real nodes, one of which is then stopped. The tests build on each other, in order.

import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { after, afterEach, before, test } from "node:test";
import { startBrowser } from "./browser.js";
import { eventually, startCluster } from "./cluster.js";
import { fill, MARKUP, ODD_INDEX } from "./fixture.js";

/** @import {Browser, Locator, Page} from "playwright-core" */

const MEMBERS = [
  { name: "first", zone: "north" },
  { name: "second", zone: `south${MARKUP}` },
  { name: `third${MARKUP}`, zone: "west" },
];
const THIRD = MEMBERS[2].name;

/** @type {Awaited<ReturnType<typeof startCluster>>} */
let cluster;
/** @type {Browser} */
let browser;
/** @type {Page} */
let page;
/** @type {string[]} Script errors, breaches of the content security policy, and requests to other hosts */
const faults = [];

before(async () => {
  cluster = await startCluster(process.env.SKERRY ?? "skerry", MEMBERS);
  browser = await startBrowser();
  await fill(cluster.call);
  page = await newPage();
});

after(async () => {
  await browser?.close();
  await cluster?.stop();
});

afterEach(async (context) => {
  const folder = process.env.SCREENSHOTS;
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${context.name.replace(/\W+/g, "-")}.png`) });
});

async function newPage(username = "elastic") {
  const httpCredentials = { username, password: cluster.password };
  const made = await browser.newPage({ httpCredentials, timezoneId: "UTC", viewport: { width: 1360, height: 860 } });
  made.setDefaultTimeout(60_000);
  made.on("pageerror", (error) => faults.push(error.message));
  made.on("console", (line) => /Content Security|Trusted/i.test(line.text()) && faults.push(line.text()));
  made.on("request", (sent) => cluster.nodes.some(({ url }) => sent.url().startsWith(url)) || faults.push(sent.url()));
  return made;
}

/** A test, after which no data may have become an element. @param {string} name @param {() => Promise<void>} steps */
function scene(name, steps) {
  test(name, async () => {
    await page.goto("about:blank");
    await steps();
    assert.equal(await page.locator("main img, dialog img").count(), 0);
    assert.deepEqual(faults.splice(0), []);
  });
}

/** @param {string} address */
const visit = (address, on = page, node = 0) => on.goto(`${cluster.nodes[node].url}/_console#/${address}`);
/** @param {string} name */
const part = (name, on = page) => on.getByRole("region", { name, exact: true });
/** @param {Locator} within @param {string | RegExp} text */
const shows = (within, text) => within.getByText(text).first().waitFor();
/** @param {Locator | Page} within @param {string} name */
const press = (within, name) => within.getByRole("button", { name, exact: true }).first().click();
/** @param {Locator} within @param {string} hasText */
const row = (within, hasText) => within.getByRole("row").filter({ hasText });
const dialog = () => page.getByRole("dialog").last();
/** @param {string} label */
const tile = (label) =>
  page
    .locator(".tiles > div")
    .filter({ has: page.getByText(label, { exact: true }) })
    .locator("b");
/** @param {Locator} locator @param {string[]} texts */
const reads = (locator, ...texts) => eventually(async () => assert.deepEqual(await locator.allTextContents(), texts));
/** @param {string} line @param {unknown} expected */
const answers = (line, expected) => eventually(async () => assert.deepEqual(await cluster.call(line), expected));

test("the files need a login, and allow nothing from elsewhere", async () => {
  assert.equal((await fetch(`${cluster.nodes[0].url}/_console`)).status, 401);
  assert.match((await visit("overview"))?.headers()["content-security-policy"] ?? "", /^default-src 'none'/);
});

scene("overview", async () => {
  await visit("overview");
  await reads(tile("Health"), "Green");
  await reads(tile("Nodes"), "3");
  await reads(tile("Documents"), "302");
  await shows(row(part("Nodes"), THIRD), "west");
  await shows(part("Nodes"), "master");
  const rate = (/** @type {string} */ name) => page.getByRole("figure", { name }).locator(".legend b").first();
  for (const [chart, request] of [
    ["Indexing", "PUT /scratch/_doc/1"],
    ["Search", "POST /trips/_search"],
  ]) {
    await eventually(async () => {
      await cluster.call(request, {});
      assert.ok(Number.parseFloat(await rate(chart).innerText()) > 0);
    });
  }
  assert.match(await rate("Memory").innerText(), /\d [KMG]?B$/);
  assert.match(await rate("Disk").innerText(), /\d%$/);
});

scene("keys and themes", async () => {
  await visit("overview");
  await page.keyboard.type("gi");
  await shows(part("All indices"), "scratch");
  await page.keyboard.type("/trip");
  await reads(part("All indices").getByRole("link"), "trips");
  await page.keyboard.press("Tab");
  await page.keyboard.type("?");
  await shows(dialog(), "Send a request");
  await page.keyboard.press("Escape");
  const ground = () => page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
  const light = await ground();
  await press(page, "Theme: system");
  await press(page, "Theme: light");
  await page.reload();
  assert.notEqual(await ground(), light);
  await press(page, "Theme: dark");
  assert.equal(await ground(), light);
});

scene("the shard map moves a shard", async () => {
  const [{ node: from }] = await cluster.call("GET /_cat/shards/scratch?format=json");
  const to = from === "first" ? "second" : "first";
  await visit("shards");
  await shows(part("Shard map"), `south${MARKUP}`);
  await reads(page.locator(".map thead tr:last-child b"), ...MEMBERS.map(({ name }) => name));
  assert.equal(await row(part("Shard map"), "trips").getByRole("button").count(), 6);

  await row(part("Shard map"), "trips").getByRole("button").first().focus();
  await page.keyboard.press("ArrowUp");
  await page.keyboard.press("Enter");
  await press(dialog().locator(".candidate").filter({ hasText: to }), "Move here");
  await press(dialog(), "Move");
  await page.getByRole("button", { name: `scratch shard 0, primary, started on ${to}` }).waitFor();
});

scene("an index is shown, merged, resharded and deleted", async () => {
  await visit("indices");
  await shows(row(part("All indices"), "trips"), "300");
  await shows(row(part("All indices"), "trips"), "hot");
  await press(page, "Documents");
  await reads(part("All indices").getByRole("link").first(), "trips");
  await page.getByRole("link", { name: ODD_INDEX }).click();
  await shows(row(part("Mapping"), MARKUP), "keyword");
  await reads(tile("Documents"), "2");
  await reads(part("Segments").getByText("primary"), " primary", " primary");

  await press(page, "Force merge");
  await press(dialog(), "Merge");
  await reads(part("Segments").getByText("primary"), " primary");
  await press(page, "Reshard");
  await dialog().getByLabel("Primary shards").fill("2");
  await press(dialog(), "Reshard");
  await reads(tile("Shards"), "2");

  await visit("indices?name=scratch");
  await press(page, "Delete");
  await dialog().getByLabel("Type the name").fill("trips");
  await press(dialog(), "Delete");
  await shows(dialog(), "not the name of this index");
  await cluster.call("GET /scratch");
  await dialog().getByLabel("Type the name").fill("scratch");
  await page.keyboard.press("Enter");
  await reads(part("All indices").getByRole("link"), ODD_INDEX, "trips");

  await visit("indices?name=trips");
  await shows(part("Lifecycle"), "ageing");
});

scene("snapshots are taken, restored and deleted", async () => {
  await visit("snapshots");
  const repository = part("Repository backups");
  await press(repository, "Take a snapshot");
  await dialog().getByLabel("Name").fill("Not allowed");
  await press(dialog(), "Take");
  await shows(dialog(), "That did not work");
  await dialog().getByLabel("Name").fill("by-hand");
  await press(dialog(), "Take");
  await shows(row(repository, "by-hand"), "success");

  await press(row(repository, "by-hand"), "Restore");
  await dialog().getByLabel("Indices").fill("trips");
  await press(dialog(), "Restore");
  await answers("GET /restored-trips/_count?filter_path=count", { count: 300 });
  await cluster.call("GET /_cluster/health?wait_for_status=green");
  await cluster.call("DELETE /restored-trips");

  await press(row(part("Snapshot policies"), "nightly"), "Run now");
  await press(dialog(), "Run");
  await part("Snapshot policies").locator(".badge.good").waitFor();
  await press(row(repository, "by-hand"), "Delete");
  await press(dialog(), "Delete");
  await row(repository, "by-hand").waitFor({ state: "detached" });
  await shows(row(part("Lifecycle policies"), "ageing"), "after 90d");
});

scene("activity shows progress and cancels a task", async () => {
  const slowly = { source: { index: "trips", size: 30 }, dest: { index: "copied" } };
  const { task } = await cluster.call("POST /_reindex?wait_for_completion=false&requests_per_second=0.01", slowly);
  /** @param {string | null} rate */
  const limit = (rate) =>
    cluster.call("PUT /_cluster/settings", { transient: { "indices.recovery.max_bytes_per_sec": rate } });
  await limit("10b");
  const { snapshots } = await cluster.call("GET /_snapshot/backups/nightly*");
  const renamed = { indices: "trips", rename_pattern: ".+", rename_replacement: "crawling" };
  await cluster.call(`POST /_snapshot/backups/${snapshots[0].snapshot}/_restore`, renamed);

  await visit("activity");
  await shows(row(part("Recoveries"), "crawling"), /\d%/);
  await shows(row(part("Tasks"), "reindex"), "10%");
  await press(row(part("Tasks"), "reindex"), "Cancel");
  await press(dialog(), "Stop the task");
  await answers(`GET /_tasks/${task}?filter_path=completed`, { completed: true });
  await cluster.call("DELETE /crawling,copied");
  await limit(null);
});

scene("search", async () => {
  await visit("search?index=trips");
  const total = part("Documents").getByRole("heading");
  await reads(total, "300 documents");
  await reads(page.locator(".twist").first(), "2026-03-01 04:59:00");
  await press(page, "Next");
  await reads(page.locator(".twist").first(), "2026-03-01 04:09:00");

  await press(page, "Top values of port");
  await press(row(dialog(), MARKUP), "Filter");
  await reads(total, "100 documents");
  await page.getByLabel("Query").fill("knots:>=290");
  await page.keyboard.press("Enter");
  await reads(total, "10 documents");
  await press(part("Fields"), "port");
  await reads(part("Documents").getByRole("columnheader"), "@timestamp", "port");
  await page.locator(".bars button").first().click();
  await reads(total, "1 document");
  await page.goBack();
  await reads(total, "10 documents");
  await page.getByLabel("Query").fill("knots:(");
  await page.keyboard.press("Enter");
  await shows(part("Documents"), "That did not work");

  await visit(`search?${new URLSearchParams({ index: ODD_INDEX })}`);
  await press(part("Documents"), MARKUP);
  await shows(page.locator(".whole"), "9007199254740993");
  assert.ok((await page.locator(".whole pre").innerText()).includes(`"${MARKUP}": "${MARKUP}"`));
});

scene("the request editor", async () => {
  await visit("requests");
  /** @param {string} text @param {string | RegExp} expected */
  async function send(text, expected) {
    await page.getByRole("textbox").fill(text);
    await page.keyboard.press("Control+Enter");
    await shows(part("Reply"), expected);
  }
  await send(
    '\uFEFFGET /\r\n\r\n# the last one counts\r\nget trips/_count\r\n{"query": {"term": {"knots": 7}}}\r\n',
    '"count" : 1,',
  );
  await send("GET /_cat/nodes?h=name", THIRD);
  await send(
    'POST /_bulk?refresh\n{"index": {"_index": "notes", "_id": "1"}}\n\n{"text": """a "b"\nGET c"""}',
    '"created"',
  );
  await answers("GET /notes/_source/1", { text: 'a "b"\nGET c' });
  // Sent as a POST, it would overwrite the document.
  await send('GET /notes/_doc/1\n{"text": "other"}', "400");
  await answers("GET /notes/_source/1", { text: 'a "b"\nGET c' });
  await send('GET /_analyze\n{"text": "Low Tide"}', '"tide"');
  await send("nonsense", "Line 1 must start with GET");
  await send("GET /notes/_count?q=password", '"count" : 0,');

  await page.reload();
  assert.equal(await part("History").getByRole("listitem").count(), 5);
  assert.doesNotMatch(await page.evaluate(() => JSON.stringify(localStorage)), /password/);
  await part("History").getByText("GET /_cat/nodes").click();
  await press(page, "Send");
  await shows(part("Reply"), THIRD);
});

scene("a refusal stays within its part", async () => {
  /** @param {number} status */
  const refusal = (status) => ({ status, json: { error: { reason: `refused ${MARKUP}` }, status } });
  await page.route("**/_tasks?*", (route) => route.fulfill(refusal(403)));
  await page.route("**/_recovery?*", (route) => route.fulfill(refusal(429)));
  await visit("activity");
  await shows(part("Tasks"), `Your login does not allow this. refused ${MARKUP}`);
  await shows(part("Recoveries"), "The cluster is too busy.");
  await shows(part("Running snapshots"), "No snapshot is running.");
  await page.unrouteAll();
  await shows(part("Recoveries"), "No shard is being copied");
});

scene("a user has only their own rights", async () => {
  await cluster.call("PUT /_security/role/reading", { indices: [{ names: ["trips"], privileges: ["read"] }] });
  await cluster.call("PUT /_security/user/reader", { password: cluster.password, roles: ["reading"] });
  const own = await newPage("reader");
  await visit("overview", own);
  await shows(own.locator("aside"), "Logged in as reader");
  await shows(part("Health", own), "Your login does not allow this.");
  await visit("search", own);
  await reads(part("Documents", own).getByRole("heading"), "300 documents");
  await visit("indices?name=trips", own);
  await press(own, "Delete");
  await own.getByLabel("Type the name").fill("trips");
  await own.keyboard.press("Enter");
  await shows(own.getByRole("dialog"), "Your login does not allow this.");
  await own.close();
});

scene("a node stops", async () => {
  await cluster.call("PUT /alone", { settings: { number_of_replicas: 0, "routing.allocation.require.zone": "west" } });
  await cluster.call("PUT /trips/_settings", { "index.unassigned.node_left.delayed_timeout": "1h" });
  const onThird = await newPage();
  await visit("indices", onThird, 2);
  await shows(part("All indices", onThird), "alone");
  await visit("overview");
  await reads(tile("Nodes"), "3");

  await cluster.nodes[2].kill();
  await reads(tile("Health"), "Red");
  await reads(tile("Nodes"), "2");
  await shows(part("Problems"), "alone");
  await row(part("Nodes"), THIRD).waitFor({ state: "detached" });
  await shows(part("All indices", onThird), "The node does not answer.");
  await shows(part("All indices", onThird), "trips");

  await page.getByRole("link", { name: /unassigned shards/ }).click();
  await page
    .getByRole("button", { name: /trips shard \d, replica, unassigned/ })
    .first()
    .click();
  await shows(dialog(), "waits for its node to return");
  await page.keyboard.press("Escape");
  await press(page, "alone shard 0, primary, unassigned");
  await shows(dialog(), "away from the cluster");
  await press(dialog(), "Close");

  await visit("search?index=trips,alone");
  await shows(part("Documents"), "1 of 4 shards did not answer.");
  await shows(part("Documents"), "300 documents");
  await visit("indices");
  await shows(row(part("All indices"), "alone"), "red");
});
