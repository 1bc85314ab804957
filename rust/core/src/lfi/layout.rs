//! Decides where articles go, and writes the header and index that say so. The caller moves bytes.

use std::collections::HashMap;

use super::header::{self, Header};
use super::{Entry, Extent, HOLE, Index, Name, UNUSED, WORD};
use crate::{Error, Result};

pub struct Layout {
    header: Header,
    pages: Vec<Extent>,
    entries: Vec<Entry>,
    slots: HashMap<Name, usize>,
    holes: Vec<usize>,
    /// The first byte after everything.
    end: u64,
}

impl Layout {
    /// An empty file. The model's own library wants records of a multiple of 512 words.
    pub fn new(record_words: u64) -> Result<Self> {
        if !(512..=1 << 20).contains(&record_words) || !record_words.is_multiple_of(512) {
            return Err(Error::Invalid("a record must be a multiple of 512 words long".into()));
        }
        let header = Header::new(record_words);
        let page = Extent { offset: header.record_bytes(), length: 2 * header.record_bytes() };
        Ok(Self::assemble(header, vec![page], Vec::new()))
    }

    /// The layout of an undamaged file.
    pub fn of(index: &Index) -> Result<Self> {
        let (header, mut pages) = (index.header.clone(), index.pages.clone());
        let length = 2 * header.record_bytes();
        let first_article = index.entries.iter().filter(|entry| entry.extent.length > 0);
        let room = first_article.map(|entry| entry.extent.offset).min().unwrap_or(1 << 30);
        if !index.damage.is_empty() || header.reserved_pages() > (room / length).max(1) {
            return Err(Error::Invalid("a file with a damaged index cannot be edited".into()));
        }
        for page in pages.len() as u64..header.reserved_pages() {
            pages.push(Extent { offset: header.page_offset(page)?, length });
        }
        Ok(Self::assemble(header, pages, index.entries.clone()))
    }

    fn assemble(header: Header, pages: Vec<Extent>, entries: Vec<Entry>) -> Self {
        let extents = pages.iter().chain(entries.iter().map(|entry| &entry.extent));
        let end = extents.map(|extent| extent.end()).max().unwrap_or(0);
        let (holes, live): (Vec<_>, _) = (0..entries.len()).partition(|&n| entries[n].is_hole());
        let slots = live.into_iter().map(|slot| (entries[slot].name, slot)).collect();
        Self { header, pages, entries, slots, holes, end }
    }

    pub fn articles(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| !entry.is_hole())
    }

    pub fn find(&self, name: &Name) -> Option<Extent> {
        self.slots.get(name).map(|&slot| self.entries[slot].extent)
    }

    /// Makes room for a new or changed article: its old place, the tightest hole, or the end.
    pub fn place(&mut self, name: Name, words: u64) -> Result<Extent> {
        check_name(&name)?;
        if !(1..1 << 48).contains(&words) {
            return Err(Error::Invalid("an article needs at least one word".into()));
        }
        let length = words * WORD;
        let room = |slot: &usize| self.entries[*slot].extent.length;
        let own = self.slots.get(&name).copied().filter(|slot| room(slot) >= length);
        let hole =
            || self.holes.iter().copied().filter(|slot| room(slot) >= length).min_by_key(room);
        let slot = match own.or_else(hole) {
            Some(slot) => slot,
            None => self.append(length)?,
        };
        self.remove(&name);
        self.holes.retain(|&hole| hole != slot);
        self.slots.insert(name, slot);
        let entry = &mut self.entries[slot];
        (entry.name, entry.extent.length) = (name, length);
        Ok(entry.extent)
    }

    /// The article that needs a new index page is stored before that page.
    fn append(&mut self, length: u64) -> Result<usize> {
        let extent = Extent { offset: self.end, length };
        let page = self.entries.len() as u64 / self.header.entries_per_page();
        if page < self.pages.len() as u64 {
            self.end = extent.end();
        } else {
            let pointer = self.header.pointer_to(page);
            let pointer = pointer.ok_or(Error::Invalid("the file's index is full".into()))?;
            let record = self.header.record_bytes();
            let page = Extent { offset: extent.end().next_multiple_of(record), length: 2 * record };
            self.header.set(pointer, page.offset / record + 1);
            self.pages.push(page);
            self.end = page.end();
        }
        self.entries.push(Entry { name: HOLE, extent });
        Ok(self.entries.len() - 1)
    }

    /// Whether there was such an article.
    pub fn remove(&mut self, name: &Name) -> bool {
        let Some(slot) = self.slots.remove(name) else { return false };
        self.entries[slot].name = HOLE;
        self.holes.push(slot);
        true
    }

    pub fn rename(&mut self, old: &Name, new: Name) -> Result<()> {
        check_name(&new)?;
        if self.slots.contains_key(&new) {
            return Err(Error::Invalid("the new name is taken".into()));
        }
        let slot = self.slots.remove(old).ok_or(Error::Invalid("no such article".into()))?;
        self.entries[slot].name = new;
        self.slots.insert(new, slot);
        Ok(())
    }

    /// The same file with no article, in the same byte order and with the same dates.
    pub fn emptied(&self) -> Self {
        let mut header = Header::new(self.header.get(header::RECORD_WORDS));
        header.little_endian = self.header.little_endian;
        for word in header::CREATED..header::RESERVED_PAGES {
            header.set(word, self.header.get(word));
        }
        let page = Extent { offset: header.record_bytes(), length: 2 * header.record_bytes() };
        Self::assemble(header, vec![page], Vec::new())
    }

    pub fn little_endian(&self) -> bool {
        self.header.little_endian
    }

    /// The size of the finished file, which is a whole number of records.
    pub fn file_bytes(&self) -> u64 {
        self.end.next_multiple_of(self.header.record_bytes())
    }

    /// The header and the index pages, each with its offset. `now` is (yyyymmdd, hhmmss).
    pub fn structure(&self, now: (u64, u64)) -> Vec<(u64, Vec<u8>)> {
        let per_page = self.header.entries_per_page() as usize;
        let mut entries = self.entries.chunks(per_page);
        let pages = self.pages.iter().map(|page| {
            let entries = entries.next().unwrap_or_default();
            let mut bytes: Vec<u8> = entries.iter().flat_map(|entry| entry.name).collect();
            bytes.extend(UNUSED.repeat(per_page - entries.len()));
            for Extent { offset, length } in entries.iter().map(|entry| entry.extent) {
                bytes.extend(self.header.encode(length / WORD));
                bytes.extend(self.header.encode(offset / WORD + 1));
            }
            bytes.resize(page.length as usize, 0);
            (page.offset, bytes)
        });
        [(0, self.counted_header(now).to_bytes())].into_iter().chain(pages).collect()
    }

    fn counted_header(&self, (date, time): (u64, u64)) -> Header {
        let mut counted = self.header.clone();
        let lengths = || self.articles().map(|entry| entry.extent.length / WORD);
        let records = self.file_bytes() / counted.record_bytes();
        counted.set(header::RECORDS, records);
        counted.set(header::RECORDS_USED, if self.entries.is_empty() { 0 } else { records });
        counted.set(header::ENTRIES, self.entries.len() as u64);
        counted.set(header::ENTRIES_PER_PAGE, counted.entries_per_page());
        counted.set(header::RESERVED_PAGES, counted.reserved_pages());
        counted.set(header::HOLES, self.holes.len() as u64);
        counted.set(header::SHORTEST, lengths().min().unwrap_or(i64::MAX as u64));
        counted.set(header::LONGEST, lengths().max().unwrap_or(0));
        counted.set(header::TOTAL_LENGTH, lengths().sum());
        for stamp in [header::CREATED, header::FIRST_CHANGED, header::LAST_CHANGED] {
            // The model's library refuses a file whose creation date is not plausible.
            if stamp == header::LAST_CHANGED || !(19000000..21000000).contains(&counted.get(stamp))
            {
                counted.set(stamp, date);
                counted.set(stamp + 1, time);
            }
        }
        counted
    }
}

fn check_name(name: &Name) -> Result<()> {
    if [HOLE, UNUSED].contains(name) {
        return Err(Error::Invalid("this name is reserved by the LFI format".into()));
    }
    Ok(())
}
