//! The contents of `assets`, built into the binary.

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../assets/", $name)))),*]
    };
}

/// Each file's path under `/_console`, and its text.
pub const FILES: &[(&str, &str)] = embed![
    "icon.svg",
    "index.html",
    "kit/api.js",
    "kit/chart.js",
    "kit/dialog.js",
    "kit/dom.js",
    "kit/format.js",
    "kit/json.js",
    "kit/part.js",
    "kit/script.js",
    "kit/storage.js",
    "kit/table.js",
    "kit/widgets.js",
    "main.js",
    "pages/activity.js",
    "pages/documents.js",
    "pages/fields.js",
    "pages/histogram.js",
    "pages/index-actions.js",
    "pages/index.js",
    "pages/indices.js",
    "pages/overview.js",
    "pages/rates.js",
    "pages/requests.js",
    "pages/search.js",
    "pages/shard.js",
    "pages/shards.js",
    "pages/snapshot-actions.js",
    "pages/snapshots.js",
    "styles/frame.css",
    "styles/pages.css",
    "styles/parts.css",
];
