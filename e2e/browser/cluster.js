// Three real nodes on loopback, with a password.

import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MILLIS = 120_000;

/** Tries until `attempt` does not throw. @template T @param {() => Promise<T>} attempt */
export async function eventually(attempt) {
  const deadline = Date.now() + PATIENCE_MILLIS;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

/** @param {number} amount */
async function freePorts(amount) {
  const servers = Array.from({ length: amount }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => /** @type {import("node:net").AddressInfo} */ (server.address()).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/**
 * @param {string} binary
 * @param {{name: string, zone: string}[]} members
 * @param {number[]} [ports] Two for each member
 */
export async function startCluster(binary, members, ports) {
  const [folder, password] = [mkdtempSync(join(tmpdir(), "skerry-console-")), randomUUID()];
  const own = ports ?? (await freePorts(2 * members.length));
  const nodes = members.map(({ name, zone }, at) => {
    const settings = {
      "cluster.name": "harbour",
      "node.name": name,
      "node.attr.zone": zone,
      "http.port": own[2 * at],
      "transport.port": own[2 * at + 1],
      "path.data": join(folder, `data-${at}`),
      "path.repo": join(folder, "backups"),
      "discovery.seed_hosts": members.map((_, other) => `127.0.0.1:${own[2 * other + 1]}`),
      "cluster.initial_master_nodes": members.map((member) => member.name),
      // Neither a full disk nor a busy CPU on this machine may change what the pages show.
      "cluster.routing.allocation.disk.threshold_enabled": false,
      "cluster.fault_detection.follower_check.timeout": "20s",
      "cluster.fault_detection.leader_check.timeout": "20s",
    };
    const flags = Object.entries(settings).flatMap(([key, value]) => ["-E", `${key}=${value}`]);
    const log = join(folder, `${at}.log`);
    const env = { ELASTIC_PASSWORD: password };
    const child = spawn(binary, flags, { env, stdio: ["ignore", "ignore", openSync(log, "w")] });
    const exit = once(child, "exit");
    const kill = () => {
      child.kill("SIGKILL");
      return exit;
    };
    return { name, url: `http://127.0.0.1:${own[2 * at]}`, log, kill };
  });

  /** Sends a request such as `GET /` to the first node, and fails unless it succeeds. @param {string} line @param {object | string} [body] */
  async function call(line, body) {
    const [method, path] = line.split(" ");
    const headers = { authorization: `Basic ${btoa(`elastic:${password}`)}`, "content-type": "application/json" };
    const sent = typeof body === "string" ? body : JSON.stringify(body);
    const reply = await fetch(nodes[0].url + path, { method, headers, body: sent });
    const text = await reply.text();
    if (!reply.ok) throw new Error(`${line}: ${reply.status} ${text}`);
    return JSON.parse(text);
  }

  async function stop() {
    await Promise.all(nodes.map((node) => node.kill()));
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    await eventually(() => call(`GET /_cluster/health?wait_for_nodes=${members.length}&timeout=1s`));
  } catch (error) {
    for (const { log } of nodes) console.error(readFileSync(log, "utf8"));
    await stop();
    throw error;
  }
  return { nodes, password, call, stop };
}
