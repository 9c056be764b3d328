//! The cache's file: slots, each a checksum and a block.
//!
//! The checksum also covers which block it is. So a slot that is given to another block while it is read looks like a
//! damaged one, and no reader needs to hold it.

use std::{
    hash::{Hash, Hasher},
    io,
    path::PathBuf,
    sync::Arc,
};

use bytes::Bytes;
use parking_lot::Mutex;
use skerry_base::env::{File, FileSystem};
use xxhash_rust::xxh3::Xxh3;

use crate::{BLOCK, FileKey};

const CHECKSUM: usize = 8;
pub(crate) const SLOT: u64 = CHECKSUM as u64 + BLOCK;

pub(crate) struct Disk {
    files: Arc<dyn FileSystem>,
    path: PathBuf,
    /// Made by the first write, and never synced: no later run reads it.
    file: Mutex<Option<Arc<dyn File>>>,
}

impl Disk {
    pub fn new(files: Arc<dyn FileSystem>, path: PathBuf) -> Self {
        Self { files, path, file: Mutex::default() }
    }

    /// The size of the volume.
    pub fn total_bytes(&self) -> io::Result<u64> {
        Ok(self.files.space(self.path.parent().unwrap_or(&self.path))?.total)
    }

    /// `None` if the slot has anything else.
    pub fn read(&self, slot: u64, key: FileKey, block: u64, len: usize) -> Option<Bytes> {
        let file = self.file.lock().clone()?;
        let mut bytes = file.read_at(slot * SLOT, CHECKSUM + len).ok()?;
        (bytes.split_to(CHECKSUM)[..] == checksum(key, block, &bytes)).then_some(bytes)
    }

    pub fn write(&self, slot: u64, key: FileKey, block: u64, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut *self.file.lock() {
            Some(file) => Arc::clone(file),
            none => Arc::clone(none.insert(self.files.create(&self.path)?)),
        };
        file.write_at(slot * SLOT, &[&checksum(key, block, bytes)[..], bytes].concat())
    }

    /// Removes the file, or one that an earlier run left, if `is_unused` holds while no write can begin.
    pub fn remove_if(&self, is_unused: impl FnOnce() -> bool) {
        let mut file = self.file.lock();
        if is_unused() {
            *file = None;
            // Mostly there is none. One that stays is replaced by the next write.
            drop(self.files.remove(&self.path));
        }
    }
}

fn checksum(key: FileKey, block: u64, bytes: &[u8]) -> [u8; CHECKSUM] {
    let mut hasher = Xxh3::new();
    (key, block).hash(&mut hasher);
    hasher.update(bytes);
    hasher.finish().to_le_bytes()
}
