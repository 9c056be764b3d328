//! The names of a shard's files.
//!
//! They live in a subdirectory `copy-N`. The highest one that holds a commit is the shard, so writing a commit
//! into a new one replaces the whole shard in one step.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, str::FromStr};

use skerry_base::env::FileSystem;

/// A file of a shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Name {
    /// By generation.
    Commit(u64),
    /// By the index of its first entry.
    Log(u64),
    Segment(u64),
    /// In place of all segments.
    Stubs,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Commit(number) => write!(f, "commit-{number}"),
            Self::Log(number) => write!(f, "log-{number}"),
            Self::Segment(number) => write!(f, "segment-{number}"),
            Self::Stubs => f.write_str("stubs"),
        }
    }
}

impl FromStr for Name {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let name = match text.split_once('-').map(|(kind, number)| (kind, number.parse())) {
            Some(("commit", Ok(number))) => Self::Commit(number),
            Some(("log", Ok(number))) => Self::Log(number),
            Some(("segment", Ok(number))) => Self::Segment(number),
            None => Self::Stubs,
            _ => return Err(()),
        };
        if name.to_string() == text { Ok(name) } else { Err(()) }
    }
}

/// One `copy-N`.
#[derive(Clone)]
pub(crate) struct Directory {
    pub files: Arc<dyn FileSystem>,
    shard: PathBuf,
    number: u64,
}

impl Directory {
    /// The shard under `path`, if there is one.
    pub fn current(files: &Arc<dyn FileSystem>, path: &Path) -> io::Result<Option<Self>> {
        for copy in Self::all(files, path)?.into_iter().rev() {
            if copy.names()?.iter().any(|name| matches!(name, Name::Commit(_))) {
                return Ok(Some(copy));
            }
        }
        Ok(None)
    }

    /// An empty directory, which becomes the shard when it gets a commit. Unfinished earlier ones are removed.
    pub fn next(files: &Arc<dyn FileSystem>, path: &Path) -> io::Result<Self> {
        let (all, current) = (Self::all(files, path)?, Self::current(files, path)?.map(|copy| copy.number));
        all.iter().filter(|copy| Some(copy.number) > current).try_for_each(Self::remove_all)?;
        let number = all.last().map_or(1, |copy| copy.number + 1);
        let next = Self { files: Arc::clone(files), shard: path.to_owned(), number };
        files.create_dir(&next.root())?;
        Ok(next)
    }

    /// Removes the shards that this one replaced, and unfinished ones.
    pub fn remove_others(&self) -> io::Result<()> {
        let all = Self::all(&self.files, &self.shard)?;
        all.iter().filter(|copy| copy.number != self.number).try_for_each(Self::remove_all)
    }

    pub fn path(&self, name: Name) -> PathBuf {
        self.root().join(name.to_string())
    }

    /// In order of kind and number.
    pub fn names(&self) -> io::Result<Vec<Name>> {
        let mut names: Vec<Name> = self.files.list(&self.root())?.iter().filter_map(|name| name.parse().ok()).collect();
        names.sort_unstable();
        Ok(names)
    }

    /// A missing file is no error: a small segment may never have been written.
    pub fn remove(&self, name: Name) -> io::Result<()> {
        match self.files.remove(&self.path(name)) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }

    /// Removes what interrupted writes left behind.
    pub fn remove_temporaries(&self) -> io::Result<()> {
        let names = self.files.list(&self.root())?;
        names
            .iter()
            .filter(|name| name.ends_with(".tmp"))
            .try_for_each(|name| self.files.remove(&self.root().join(name)))
    }

    pub fn space(&self) -> io::Result<skerry_base::env::Space> {
        self.files.space(&self.root())
    }

    pub fn sync(&self) -> io::Result<()> {
        self.files.sync_dir(&self.root())
    }

    fn root(&self) -> PathBuf {
        self.shard.join(format!("copy-{}", self.number))
    }

    fn remove_all(&self) -> io::Result<()> {
        self.files.remove_dir(&self.root())
    }

    fn all(files: &Arc<dyn FileSystem>, path: &Path) -> io::Result<Vec<Self>> {
        let names = match files.list(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            listed => listed?,
        };
        let mut numbers: Vec<u64> = names.iter().filter_map(|name| name.strip_prefix("copy-")?.parse().ok()).collect();
        numbers.sort_unstable();
        Ok(numbers
            .into_iter()
            .map(|number| Self { files: Arc::clone(files), shard: path.to_owned(), number })
            .collect())
    }
}
