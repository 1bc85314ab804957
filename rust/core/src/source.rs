//! A file's bytes, mapped or read on demand: the one place that maps memory.

use std::borrow::Cow;
use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, Result};

/// Bytes that stay at one address for as long as a clone of this lives.
pub type Shared = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// Positioned reads, safe to call from several threads.
pub trait ReadAt: Send + Sync {
    /// Fills the start of `buffer` and gives the count, which is 0 only at the end.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

impl ReadAt for File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::read_at(self, buffer, offset);
        #[cfg(windows)]
        return std::os::windows::fs::FileExt::seek_read(self, buffer, offset);
    }
}

#[derive(Clone)]
enum Backing {
    Memory(Shared, Option<Arc<MappedFile>>),
    Reader(Arc<dyn ReadAt>),
}

/// Watched by path rather than by descriptor, so that a year of hourly files can be open at once.
struct MappedFile {
    path: PathBuf,
    at_open: Metadata,
}

impl MappedFile {
    /// Touching a page past the end of a mapped file kills the process with SIGBUS.
    fn check_size(&self) -> Result<()> {
        match self.path.metadata() {
            Ok(now) if now.len() < self.at_open.len() && same_file(&now, &self.at_open) => {
                Err(Error::Shortened { was: self.at_open.len(), now: now.len() })
            }
            _ => Ok(()),
        }
    }
}

#[cfg(unix)]
fn same_file(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Windows refuses to shorten a mapped file, so a shorter one is another one.
#[cfg(not(unix))]
fn same_file(_: &Metadata, _: &Metadata) -> bool {
    false
}

#[derive(Clone)]
pub struct Source {
    backing: Backing,
    start: u64,
    size: u64,
}

impl Source {
    pub fn open(path: &Path, map: bool) -> Result<Self> {
        let file = File::open(path)?;
        let at_open = file.metadata()?;
        let size = at_open.len();
        if !map || size == 0 {
            return Ok(Self::from_reader(file, size));
        }
        #[allow(unsafe_code)]
        // SAFETY: another process may change the file under the map. No parser relies on reading
        // the same value twice, and each access checks the size first. Callers who cannot accept
        // the race that remains pass `map = false`.
        let map = unsafe { memmap2::MmapOptions::new().len(to_usize(size)?).map(&file)? };
        let watch = MappedFile { path: std::path::absolute(path)?, at_open };
        Ok(Self { backing: Backing::Memory(Arc::new(map), Some(Arc::new(watch))), start: 0, size })
    }

    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let size = bytes.as_ref().len() as u64;
        Self { backing: Backing::Memory(Arc::new(bytes), None), start: 0, size }
    }

    pub fn from_reader(reader: impl ReadAt + 'static, size: u64) -> Self {
        Self { backing: Backing::Reader(Arc::new(reader)), start: 0, size }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The same bytes through positioned reads, if the mapped file is still at its path. A few
    /// bytes here and there cost less so than a page fault and a read-ahead for each.
    pub fn for_scattered_reads(&self) -> Self {
        let Backing::Memory(_, Some(mapped)) = &self.backing else { return self.clone() };
        let is_ours =
            |now: io::Result<Metadata>| now.is_ok_and(|now| same_file(&now, &mapped.at_open));
        // Look before opening, in case a pipe has taken the name.
        match is_ours(mapped.path.metadata()).then(|| File::open(&mapped.path)) {
            Some(Ok(file)) if is_ours(file.metadata()) => {
                Self { backing: Backing::Reader(Arc::new(file)), ..*self }
            }
            _ => self.clone(),
        }
    }

    /// Part of this source as a source of its own: a member of an archive.
    pub fn window(&self, offset: u64, size: u64) -> Result<Self> {
        self.check_range("the member", offset, size)?;
        Ok(Self { backing: self.backing.clone(), start: self.start + offset, size })
    }

    /// Fails unless `length` bytes exist at `offset`; `what` names them in the message.
    pub fn check_range(&self, what: &'static str, offset: u64, length: u64) -> Result<()> {
        let available = self.size.saturating_sub(offset);
        if offset > self.size || length > available {
            return Err(Error::CutShort { what, offset, needed: length, available });
        }
        Ok(())
    }

    /// The bytes at `offset`: borrowed from the map, or read.
    pub fn read(&self, what: &'static str, offset: u64, length: u64) -> Result<Cow<'_, [u8]>> {
        self.check_range(what, offset, length)?;
        match &self.backing {
            Backing::Memory(bytes, _) => {
                Ok(Cow::Borrowed(&(**bytes).as_ref()[self.range_in_memory(offset, length)?]))
            }
            Backing::Reader(reader) => {
                Ok(Cow::Owned(self.fetch(reader.as_ref(), offset, length)?))
            }
        }
    }

    /// The same bytes as a range of an owner that outlives this source.
    pub fn share(&self, offset: u64, length: u64) -> Result<(Shared, Range<usize>)> {
        self.check_range("the view", offset, length)?;
        match &self.backing {
            Backing::Memory(bytes, _) => Ok((bytes.clone(), self.range_in_memory(offset, length)?)),
            Backing::Reader(reader) => {
                let bytes = self.fetch(reader.as_ref(), offset, length)?;
                let range = 0..bytes.len();
                Ok((Arc::new(bytes), range))
            }
        }
    }

    fn range_in_memory(&self, offset: u64, length: u64) -> Result<Range<usize>> {
        if let Backing::Memory(_, Some(file)) = &self.backing {
            file.check_size()?;
        }
        let first = to_usize(self.start + offset)?;
        Ok(first..first + to_usize(length)?)
    }

    fn fetch(&self, reader: &dyn ReadAt, offset: u64, length: u64) -> Result<Vec<u8>> {
        let length = to_usize(length)?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length).map_err(io::Error::from)?;
        bytes.resize(length, 0);
        let mut filled = 0;
        while filled < length {
            let position = offset + filled as u64;
            match reader.read_at(&mut bytes[filled..], self.start + position) {
                Ok(0) => return Err(Error::Shortened { was: self.size, now: position }),
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(bytes)
    }
}

fn to_usize(size: u64) -> Result<usize> {
    usize::try_from(size).map_err(|_| Error::Unsupported("too large for this platform".into()))
}
