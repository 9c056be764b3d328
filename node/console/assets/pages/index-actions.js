// The changes that can be made to an index.

import { path, write } from "../kit/api.js";
import { confirm, field } from "../kit/dialog.js";
import { address } from "../kit/widgets.js";

/** @param {string} name */
export function forceMerge(name) {
  confirm({
    title: `Force merge ${name}`,
    text: "Each copy rewrites its segments, which takes disk and CPU for a while. It suits an index that takes no more writes.",
    fields: field("Segments in each shard", { name: "segments", type: "number", min: 1, value: 1, required: true }),
    verb: "Merge",
    act: async (value) => {
      await write("POST", path`/${name}/_forcemerge?wait_for_completion=false&max_num_segments=${value("segments")}`);
      return "The merge has begun.";
    },
  });
}

/** @param {string} name */
export function reshard(name) {
  confirm({
    title: `Reshard ${name}`,
    text: "New shards are built beside the old ones, so the disks need room for both. Reads and writes go on meanwhile.",
    fields: field("Primary shards", { name: "shards", type: "number", min: 1, max: 1024, required: true }),
    verb: "Reshard",
    act: async (value) => {
      await write("POST", path`/${name}/_reshard?wait_for_completion=false`, {
        number_of_shards: Number(value("shards")),
      });
      return "The reshard has begun.";
    },
  });
}

/** @param {string} name */
export function cancelReshard(name) {
  confirm({
    title: `Stop resharding ${name}`,
    text: "The new shards are thrown away, and the index stays as it is.",
    verb: "Stop",
    act: () => write("POST", path`/${name}/_reshard/_cancel`).then(() => "The reshard is cancelled."),
  });
}

/** @param {string} name */
export function remove(name) {
  confirm({
    title: `Delete ${name}`,
    text: "Its documents are deleted from every node. Only a snapshot can bring them back.",
    fields: field("Type the name of the index", { name: "name", required: true }),
    verb: "Delete",
    isDestructive: true,
    act: async (value) => {
      if (value("name") !== name) throw new Error("That is not the name of this index.");
      await write("DELETE", path`/${name}`);
      location.hash = address("indices");
      return `${name} is deleted.`;
    },
  });
}
