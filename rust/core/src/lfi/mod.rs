//! The LFI container: named articles of 8-byte words, found through pages of an index.
//!
//! The file is a run of records of equal length. Record 1 is the header. An index page is a record
//! of 16-byte names and a record of (length, position) pairs. Words and records count from 1.

mod header;
mod index;
mod layout;

pub use index::{Damage, Entry, Extent, Index};
pub use layout::Layout;

pub const WORD: u64 = 8;

/// An article's name, padded with blanks.
pub type Name = [u8; 16];

/// The name of an entry whose article was deleted or moved. It keeps its extent, for reuse.
const HOLE: Name = [b' '; 16];
const UNUSED: Name = *b"**FIN D'INDEX** ";
