//! Record 1: the counters, and the pointers to the index pages.

use super::WORD;
use crate::source::Source;
use crate::{Error, Result};

pub const RECORD_WORDS: usize = 1;
pub const NAME_BYTES: usize = 2;
pub const IS_OPEN: usize = 3;
pub const HEADER_WORDS: usize = 4;
pub const RECORDS: usize = 5;
pub const ENTRIES: usize = 6;
pub const SHORTEST: usize = 7;
pub const LONGEST: usize = 8;
pub const TOTAL_LENGTH: usize = 9;
pub const ENTRIES_PER_PAGE: usize = 13;
/// Each of these three is a date, yyyymmdd, followed by a time, hhmmss.
pub const CREATED: usize = 14;
pub const LAST_CHANGED: usize = 16;
pub const FIRST_CHANGED: usize = 18;
pub const RESERVED_PAGES: usize = 20;
pub const HOLES: usize = 21;
pub const RECORDS_USED: usize = 22;

const COUNTERS: usize = 22;
/// Far above the few thousand words in use, and small enough to hold in memory unasked.
const LONGEST_RECORD: u64 = 1 << 22;

#[derive(Clone)]
pub struct Header {
    words: Vec<u64>,
    pub little_endian: bool,
}

impl Header {
    pub fn new(record_words: u64) -> Self {
        let mut header = Self { words: vec![0; record_words as usize], little_endian: false };
        header.set(RECORD_WORDS, record_words);
        header.set(NAME_BYTES, 16);
        header.set(HEADER_WORDS, COUNTERS as u64);
        header.set(RESERVED_PAGES, 1);
        header
    }

    pub fn parse(source: &Source) -> Result<Self> {
        if source.read("the LFI header", 0, source.size().min(8))?.as_ref() == b"LFI_ALTM" {
            let cause = "this is an index over other LFI files (LFI_ALTM); open those instead";
            return Err(Error::Unsupported(cause.into()));
        }
        let counters = source.read("the LFI header", 0, COUNTERS as u64 * WORD)?;
        let is_lfi = |header: &Self| {
            (header.get(NAME_BYTES), header.get(HEADER_WORDS)) == (16, COUNTERS as u64)
        };
        let orders = [false, true].map(|little_endian| Self::from_bytes(&counters, little_endian));
        let Some(start) = orders.into_iter().find(is_lfi) else {
            let cause = "not an LFI file: words 2 and 4 of the header should be 16 and 22";
            return Err(Error::malformed(WORD, cause));
        };
        let length = start.get(RECORD_WORDS);
        if !(COUNTERS as u64..=LONGEST_RECORD).contains(&length) || length % 2 == 1 {
            let cause = format!("the record length is {} words", length as i64);
            return Err(Error::malformed(0, cause));
        }
        let record = source.read("the LFI header", 0, length * WORD)?;
        let mut header = Self::from_bytes(&record, start.little_endian);
        // The map may have changed between the two reads: keep what was checked.
        header.set(RECORD_WORDS, length);
        Ok(header)
    }

    fn from_bytes(bytes: &[u8], little_endian: bool) -> Self {
        let mut header = Self { words: Vec::new(), little_endian };
        header.words = bytes.as_chunks().0.iter().map(|&word| header.decode(word)).collect();
        header
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.words.iter().flat_map(|&word| self.encode(word)).collect()
    }

    pub fn decode(&self, word: [u8; 8]) -> u64 {
        if self.little_endian { u64::from_le_bytes(word) } else { u64::from_be_bytes(word) }
    }

    pub fn encode(&self, word: u64) -> [u8; 8] {
        if self.little_endian { word.to_le_bytes() } else { word.to_be_bytes() }
    }

    pub fn get(&self, word: usize) -> u64 {
        self.words[word - 1]
    }

    pub fn set(&mut self, word: usize, value: u64) {
        self.words[word - 1] = value;
    }

    pub fn record_bytes(&self) -> u64 {
        self.get(RECORD_WORDS) * WORD
    }

    pub fn entries_per_page(&self) -> u64 {
        self.get(RECORD_WORDS) / 2
    }

    /// The pages that follow the header. Later ones are found through pointers.
    pub fn reserved_pages(&self) -> u64 {
        self.get(RESERVED_PAGES).max(1)
    }

    /// The word that points to `page`, if there is room for one. They run back from the last word.
    pub fn pointer_to(&self, page: u64) -> Option<usize> {
        let word = self.get(RECORD_WORDS).checked_sub(page.checked_sub(self.reserved_pages())?)?;
        (word > COUNTERS as u64).then_some(word as usize)
    }

    /// The byte at which `page` starts.
    pub fn page_offset(&self, page: u64) -> Result<u64> {
        if page < self.reserved_pages() {
            return Ok((1 + 2 * page) * self.record_bytes());
        }
        let fault = |word: usize, cause| Error::malformed((word as u64 - 1) * WORD, cause);
        let word =
            self.pointer_to(page).ok_or(fault(ENTRIES, "too many entries for one header"))?;
        (self.get(word).checked_sub(1))
            .and_then(|records| records.checked_mul(self.record_bytes()))
            .ok_or(fault(word, "an index page is announced, but the pointer to it is not valid"))
    }
}
