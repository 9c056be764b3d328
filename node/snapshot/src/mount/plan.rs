//! From a request and a snapshot to the index that it would mount.

use std::sync::Arc;

use skerry_base::{
    Error, IndexUuid, Result,
    settings::{Changes, Value},
};
use skerry_master::indices::reconfigure;
use skerry_state::{
    Block, Index, IndexName, MountKind, NOT_MOUNTED, Origin, StateError,
    index_settings::{REPLICAS, TIERS, under_full_names},
};

use super::Mount;
use crate::{
    RestoreRequest, SnapshotError,
    restore::{self, Arriving, Source},
};

pub(super) fn arriving(snapshot: &Source, mount: &Mount, ignored: Vec<String>, uuid: IndexUuid) -> Result<Arriving> {
    let refuse = |why| {
        let snapshot = format!("{}:{}", mount.repository, mount.snapshot);
        Error::from(SnapshotError::Unmountable { snapshot, index: mount.index.clone(), why })
    };
    let source = snapshot.definitions.indices.iter().find(|index| *index.name == mount.index);
    let source = source.ok_or_else(|| StateError::IndexNotFound(mount.index.clone()))?;
    if let Some(Origin { repository, snapshot, index, .. }) = source.mounted() {
        return Err(refuse(format!("it was itself mounted; mount [{index}] from [{repository}:{}]", snapshot.name)));
    }
    let shards = snapshot.shards_of(source);
    if shards.iter().any(Option::is_none) {
        return Err(refuse("the snapshot lacks some of its shards".to_owned()));
    }
    let kind = if mount.is_partial { MountKind::SharedCache } else { MountKind::FullCopy };
    let origin = Origin { mount: Some(kind), ..restore::origin(&snapshot.repository, &snapshot.entry, source) };
    let mut index = Index { uuid, is_closed: false, origin: Some(Arc::new(origin)), ..Index::clone(source) };
    index.aliases.clear();
    if let Some(name) = &mount.renamed {
        (index.name, index.provided_name) = (IndexName::new(name)?, None);
    }
    let request = RestoreRequest { ignore_index_settings: ignored, ..RestoreRequest::default() };
    let mut changes = restore::changes(source, &request);
    changes.extend(own_settings(source, kind));
    changes.extend(under_full_names(mount.settings.clone())?);
    reconfigure(&mut index, source.settings.with(&changes)?, &snapshot.files)?;
    Ok(Arriving { index, shards })
}

/// What a mount changes unless it is told otherwise.
fn own_settings(source: &Index, kind: MountKind) -> Changes {
    let tiers = match kind {
        MountKind::FullCopy => "data_cold,data_warm,data_hot",
        MountKind::SharedCache => "data_frozen",
    };
    let given = source.settings.given().0.keys();
    let dropped = given.filter(|name| NOT_MOUNTED.iter().any(|start| name.starts_with(start)));
    let set = [(REPLICAS.name, "0"), (TIERS.name, tiers), (Block::Write.setting().name, "true")];
    let set = set.map(|(name, value)| (name.to_owned(), Some(Value::Text(value.to_owned()))));
    dropped.map(|name| (name.clone(), None)).chain(set).collect()
}
