//! Reads the index, and checks every extent once.

use std::borrow::Cow;
use std::collections::HashSet;

use super::header::{self, Header};
use super::{HOLE, Name, UNUSED, WORD};
use crate::cursor::swap_words;
use crate::source::Source;
use crate::{Error, Result};

/// Where an article lies, in bytes. Those that `Index` gives out are inside the file and apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub(super) offset: u64,
    pub(super) length: u64,
}

impl Extent {
    pub fn offset(self) -> u64 {
        self.offset
    }

    pub fn length(self) -> u64 {
        self.length
    }

    pub(super) fn end(self) -> u64 {
        self.offset + self.length
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub name: Name,
    pub extent: Extent,
}

impl Entry {
    pub fn is_hole(&self) -> bool {
        self.name == HOLE
    }
}

/// A fault in one article, or with no name, in the file as a whole.
pub struct Damage {
    pub article: Option<Name>,
    pub error: Error,
}

pub struct Index {
    pub(super) header: Header,
    pub(super) pages: Vec<Extent>,
    /// In index order. An entry that is listed in `damage` has become an empty hole.
    pub entries: Vec<Entry>,
    pub damage: Vec<Damage>,
}

const NOWHERE: Entry = Entry { name: HOLE, extent: Extent { offset: 0, length: 0 } };

impl Index {
    /// Fails only if nothing can be read. Lesser faults are collected in `damage`.
    pub fn parse(source: &Source, max_articles: u64) -> Result<Self> {
        let header = Header::parse(source)?;
        let count = header.get(header::ENTRIES);
        if count > source.size() / (4 * WORD) {
            let cause = format!("the file is too short for an index of {} entries", count as i64);
            return Err(Error::malformed(5 * WORD, cause));
        }
        Error::check_limit("max_articles", count, max_articles)?;
        let mut index = Self { header, pages: Vec::new(), entries: Vec::new(), damage: Vec::new() };
        if index.header.get(header::IS_OPEN) != 0 {
            let cause = "the file was not closed: it is still being written, or its writer failed";
            index.damage.push(Damage { article: None, error: Error::malformed(2 * WORD, cause) });
        }
        if let Err(error) = index.read_pages(source, count) {
            index.damage.push(Damage { article: None, error });
        }
        index.drop_overlaps();
        index.drop_repeated_names();
        Ok(index)
    }

    pub fn little_endian(&self) -> bool {
        self.header.little_endian
    }

    pub fn record_words(&self) -> u64 {
        self.header.get(header::RECORD_WORDS)
    }

    /// Up to `most` bytes of an article, with big-endian words whatever the file's order.
    pub fn read<'a>(&self, source: &'a Source, extent: Extent, most: u64) -> Result<Cow<'a, [u8]>> {
        let mut bytes = source.read("the article", extent.offset, extent.length.min(most))?;
        if self.little_endian() {
            swap_words(bytes.to_mut());
        }
        Ok(bytes)
    }

    fn read_pages(&mut self, source: &Source, count: u64) -> Result<()> {
        let (per_page, record) = (self.header.entries_per_page(), self.header.record_bytes());
        let mut records_in_use = HashSet::from([0]);
        for page in 0..count.div_ceil(per_page).max(1) {
            let offset = self.header.page_offset(page)?;
            let used = per_page.min(count - page * per_page) * 2 * WORD;
            let names = source.read("an index page", offset, used)?;
            let places = source.read("an index page", offset + record, used)?;
            if !(records_in_use.insert(offset) && records_in_use.insert(offset + record)) {
                return Err(Error::malformed(offset, "the chain of index pages loops"));
            }
            self.pages.push(Extent { offset, length: 2 * record });
            let places = places.as_chunks::<8>().0.as_chunks::<2>().0;
            for (slot, (&name, place)) in names.as_chunks().0.iter().zip(places).enumerate() {
                let [words, position] = place.map(|word| self.header.decode(word));
                let at = offset + record + 2 * WORD * slot as u64;
                if name == UNUSED {
                    return Err(Error::malformed(at, "the index ends before its announced length"));
                }
                match checked_extent(source, words, position, at) {
                    Ok(extent) => self.entries.push(Entry { name, extent }),
                    Err(error) => {
                        self.entries.push(Entry { name, ..NOWHERE });
                        self.discard(self.entries.len() - 1, error);
                    }
                }
            }
        }
        Ok(())
    }

    /// A bad hole loses no data, so it is emptied without complaint.
    fn discard(&mut self, slot: usize, error: Error) {
        let entry = std::mem::replace(&mut self.entries[slot], NOWHERE);
        if !entry.is_hole() {
            self.damage.push(Damage { article: Some(entry.name), error });
        }
    }

    /// Overlapping articles would let a small file pose as a huge one, and an edit damage both.
    fn drop_overlaps(&mut self) {
        let header = Extent { offset: 0, length: self.header.record_bytes() };
        let structure = self.pages.iter().chain([&header]).map(|&extent| (extent, None));
        let entries = self.entries.iter().enumerate().map(|(n, entry)| (entry.extent, Some(n)));
        let mut extents: Vec<_> = structure.chain(entries).filter(|(e, _)| e.length > 0).collect();
        extents.sort_by_key(|(extent, _)| extent.offset);
        let (mut reach, mut reaching) = (0, None);
        for (extent, slot) in extents {
            if extent.offset < reach {
                let is_hole = |slot: &usize| self.entries[*slot].is_hole();
                let hole = [slot, reaching].into_iter().flatten().find(is_hole);
                let guilty = hole.map_or([slot, reaching], |hole| [Some(hole), None]);
                for slot in guilty.into_iter().flatten() {
                    let cause = "the article overlaps another one, or the index";
                    self.discard(slot, Error::malformed(extent.offset, cause));
                }
                if hole.is_some() && hole == slot {
                    continue;
                }
                if hole.is_some() {
                    reach = 0;
                }
            }
            if extent.end() > reach {
                (reach, reaching) = (extent.end(), slot);
            }
        }
    }

    fn drop_repeated_names(&mut self) {
        let mut seen = HashSet::with_capacity(self.entries.len());
        for slot in 0..self.entries.len() {
            let Entry { name, extent } = self.entries[slot];
            if name != HOLE && !seen.insert(name) {
                self.discard(slot, Error::malformed(extent.offset, "two articles have this name"));
            }
        }
    }
}

fn checked_extent(source: &Source, words: u64, position: u64, entry: u64) -> Result<Extent> {
    let offset = position.checked_sub(1).and_then(|words| words.checked_mul(WORD));
    let (Some(offset), Some(length)) = (offset, words.checked_mul(WORD)) else {
        let (words, position) = (words as i64, position as i64);
        let cause = format!("the index gives it {words} words at position {position}");
        return Err(Error::malformed(entry, cause));
    };
    source.check_range("the article", offset, length)?;
    Ok(Extent { offset, length })
}
