//! The container: a body of sections, a CRC-32 for each 64 KiB of it, and a footer.
//!
//! The footer is the table's offset (8 bytes), the body's length (8), the format version (4), a CRC-32 of the
//! checksums and those three numbers (4), and the magic bytes. All are little-endian.

mod checked;
mod output;
mod spool;
mod tail;

pub use checked::{CheckedFile, owned};
pub use output::{Output, write_file};
pub use spool::{Scratch, Spool};
pub use tail::Tail;

const CHUNK: u64 = 64 * 1024;
const MAGIC: &[u8; 8] = b"SKERRYSG";
const FOOTER_LEN: u64 = 32;
