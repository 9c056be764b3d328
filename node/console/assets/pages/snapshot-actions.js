// Taking, restoring and deleting snapshots.

import { path, write } from "../kit/api.js";
import { confirm, field } from "../kit/dialog.js";
import { counted, moment } from "../kit/format.js";

/** @import {Snapshot} from "./snapshots.js" */

const MOST_NAMED = 5;

/** @param {string} list */
const names = (list) => list.split(",").map((name) => name.trim());

/** @param {string} repository */
export function takeSnapshot(repository) {
  const name = `manual-${moment(Date.now()).replace(/\W/g, "-")}`;
  confirm({
    title: `Take a snapshot in ${repository}`,
    text: "Only files that the repository lacks are uploaded.",
    fields: [
      field("Name", { name: "name", value: name, required: true }),
      field("Indices", { name: "indices", value: "*", required: true }, "Names and patterns, with commas between."),
    ],
    verb: "Take",
    act: async (value) => {
      await write("PUT", path`/_snapshot/${repository}/${value("name")}`, { indices: names(value("indices")) });
      return "The snapshot has begun.";
    },
  });
}

/** @param {Snapshot} snapshot */
export function restore({ repository, snapshot, indices }) {
  const some = indices.slice(0, MOST_NAMED).join(", ") + (indices.length > MOST_NAMED ? ", …" : "");
  confirm({
    title: `Restore ${snapshot}`,
    text: `It holds ${counted(indices.length, "index", "indices")}: ${some}`,
    fields: [
      field("Indices", { name: "indices", value: "*", required: true }, "Names and patterns, with commas between."),
      field(
        "Prefix of the new names",
        { name: "prefix", value: "restored-" },
        "With none, indices keep their names and aliases, and a closed index of the same name is deleted.",
      ),
    ],
    verb: "Restore",
    act: async (value) => {
      const prefix = value("prefix").replace(/[$\\]/g, "\\$&");
      // An alias on both the original and its copy would show each document twice.
      const renamed = prefix
        ? { rename_pattern: "^.+$", rename_replacement: `${prefix}$0`, include_aliases: false }
        : {};
      const body = { indices: names(value("indices")), ...renamed };
      await write("POST", path`/_snapshot/${repository}/${snapshot}/_restore`, body);
      return "The restore has begun. Activity shows its progress.";
    },
  });
}

/** @param {Snapshot} snapshot */
export function removeSnapshot({ repository, snapshot }) {
  confirm({
    title: `Delete ${snapshot}`,
    text: `It is deleted from ${repository} for good. Other snapshots keep the files that they share with it.`,
    verb: "Delete",
    isDestructive: true,
    act: () => write("DELETE", path`/_snapshot/${repository}/${snapshot}`).then(() => `${snapshot} is deleted.`),
  });
}

/** @param {string} id */
export function runPolicy(id) {
  confirm({
    title: `Run ${id}`,
    text: "The policy takes a snapshot now. Its schedule stays as it is.",
    verb: "Run",
    act: () => write("POST", path`/_slm/policy/${id}/_execute`).then(() => "The snapshot has begun."),
  });
}

/** @param {string} id */
export function verifyPolicy(id) {
  confirm({
    title: `Restore drill of ${id}`,
    text: "The policy's newest snapshot is restored shard by shard into a hidden index, checked, and thrown away.",
    verb: "Start",
    act: () => write("POST", path`/_slm/policy/${id}/_verify`).then(() => "The drill has begun."),
  });
}
