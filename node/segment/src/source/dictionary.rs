//! zstd, with or without a dictionary. With one, a block a quarter the size compresses as well, and a fetch reads less.

use std::{
    cell::RefCell,
    io,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use parking_lot::{Mutex, MutexGuard};
use zstd::zstd_safe::{self, CCtx, CDict, DCtx, DDict, zstd_sys};

use crate::{Result, error::damaged};

const LEVEL: i32 = 1;
const TIGHT_LEVEL: i32 = 6;
const DICTIONARY_LEN: usize = 32 << 10;
/// How much source a dictionary is trained on.
pub const SAMPLE_LEN: usize = 1 << 20;
/// Each round of training takes one block in so many. The first is soon done, but may see only one burst of a log.
const STRIDES: [usize; 2] = [1, 12];
/// Training takes the sample in pieces of this length.
const PIECE: usize = 2048;

thread_local! {
    /// One for each thread, so that a builder needs none.
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// What sources have in common. zstd's tables for it are made when first needed.
pub struct SourceDictionary {
    pub bytes: Bytes,
    encoder: OnceLock<CDict<'static>>,
    decoder: OnceLock<Option<DDict<'static>>>,
}

/// Trains the dictionary that the builders of a shard use. Clones share it.
#[derive(Clone, Default)]
pub struct SharedDictionary(Arc<Mutex<Training>>);

#[derive(Default)]
struct Training {
    dictionary: Option<Arc<SourceDictionary>>,
    /// A place in [`STRIDES`].
    round: usize,
    blocks: usize,
    sample: Vec<u8>,
}

impl SharedDictionary {
    /// Frees it. Builders that grow large then train another, on the sources of their own time.
    pub fn forget(&self) {
        *self.0.lock() = Training::default();
    }

    /// Takes in a block, and gives the best dictionary so far.
    pub(crate) fn learn(&self, block: &[u8]) -> Option<Arc<SourceDictionary>> {
        let mut training = self.0.lock();
        training.blocks += 1;
        if STRIDES.get(training.round).is_some_and(|&stride| training.blocks.is_multiple_of(stride)) {
            training.sample.extend_from_slice(&block[..block.len().min(SAMPLE_LEN / 4)]);
        }
        if training.sample.len() >= SAMPLE_LEN {
            training.round += 1;
            let sample = std::mem::take(&mut training.sample);
            let trained = MutexGuard::unlocked(&mut training, || SourceDictionary::train(&sample));
            training.dictionary = trained.map(Arc::new).or(training.dictionary.take());
        }
        training.dictionary.clone()
    }
}

impl SourceDictionary {
    pub fn new(bytes: Bytes) -> Self {
        Self { bytes, encoder: OnceLock::new(), decoder: OnceLock::new() }
    }

    /// `None` if zstd finds nothing to learn.
    pub fn train(sample: &[u8]) -> Option<Self> {
        let (lengths, mut bytes) = (vec![PIECE; sample.len() / PIECE], vec![0u8; DICTIONARY_LEN]);
        // The safe wrapper searches for these numbers, which takes five times as long and gains nothing.
        let parameters = zstd_sys::ZDICT_fastCover_params_t {
            k: 500,
            d: 8,
            f: 17,
            steps: 0,
            nbThreads: 0,
            splitPoint: 1.0,
            accel: 2,
            shrinkDict: 0,
            shrinkDictMaxRegression: 0,
            zParams: zstd_sys::ZDICT_params_t { compressionLevel: LEVEL, notificationLevel: 0, dictID: 0 },
        };
        let count = lengths.len().try_into().ok()?;
        // SAFETY: `bytes` has the length that is given, and `lengths` add up to no more than that of `sample`.
        let len = unsafe {
            let (out, from) = (bytes.as_mut_ptr().cast(), sample.as_ptr().cast());
            zstd_sys::ZDICT_trainFromBuffer_fastCover(out, bytes.len(), from, lengths.as_ptr(), count, parameters)
        };
        // An error is a huge length. A dictionary without an id saves four bytes in each block.
        bytes.get_mut(..len)?.get_mut(4..8)?.fill(0);
        bytes.truncate(len);
        Some(Self::new(bytes.into()))
    }
}

/// Appends the compressed `block` to `out`.
pub fn compress(block: &[u8], dictionary: Option<&SourceDictionary>, out: &mut Vec<u8>) -> io::Result<()> {
    append(block, out, |context, tail| match dictionary {
        Some(SourceDictionary { bytes, encoder, .. }) => {
            context.compress_using_cdict(tail, block, encoder.get_or_init(|| CDict::create(bytes, LEVEL)))
        }
        None => context.compress(tail, block, LEVEL),
    })
}

/// Likewise, in more time and less room.
pub fn compress_tightly(block: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    append(block, out, |context, tail| context.compress(tail, block, TIGHT_LEVEL))
}

fn append(
    block: &[u8],
    out: &mut Vec<u8>,
    write: impl FnOnce(&mut CCtx<'static>, &mut io::Cursor<&mut Vec<u8>>) -> zstd_safe::SafeResult,
) -> io::Result<()> {
    out.reserve(zstd_safe::compress_bound(block.len()));
    let end = out.len() as u64;
    let mut tail = io::Cursor::new(out);
    tail.set_position(end);
    let written = COMPRESSOR.with_borrow_mut(|context| write(context, &mut tail));
    written.map(drop).map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))
}

pub fn decompress(
    compressed: &[u8],
    dictionary: Option<&SourceDictionary>,
    raw_len: u32,
    block: &mut Vec<u8>,
) -> Result<()> {
    block.clear();
    block.reserve(raw_len as usize);
    let decoder = dictionary.map(|SourceDictionary { bytes, decoder, .. }| {
        decoder.get_or_init(|| DDict::try_create(bytes)).as_ref().ok_or_else(|| damaged("a dictionary is unreadable"))
    });
    let decoder = decoder.transpose()?;
    let written = DECOMPRESSOR.with_borrow_mut(|context| match decoder {
        Some(decoder) => context.decompress_using_ddict(block, compressed, decoder),
        None => context.decompress(block, compressed),
    });
    written
        .map(drop)
        .map_err(|code| damaged(format!("a block does not decompress: {}", zstd_safe::get_error_name(code))))
}

/// Decompresses what says its own length.
pub fn decompress_frame(compressed: &[u8]) -> io::Result<Vec<u8>> {
    let (len, mut block) = (zstd_safe::get_frame_content_size(compressed).ok().flatten(), Vec::new());
    let read = decompress(compressed, None, len.and_then(|len| len.try_into().ok()).unwrap_or(0), &mut block);
    read.map(|()| block).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error.to_string()))
}
