//! Finds the lines of a table, so that they can be parsed on every core.

use rayon::prelude::*;

use crate::{Error, Result};

const ROWS_PER_TASK: usize = 4096;

/// The line that starts at `start`, without its ending, and where the next one starts.
#[inline]
pub fn line_at(text: &[u8], start: usize, max_line_bytes: usize) -> Result<(&[u8], usize)> {
    let rest = text.get(start..).unwrap_or_default();
    let searched = &rest[..rest.len().min(max_line_bytes.saturating_add(1))];
    let length = memchr::memchr(b'\n', searched).unwrap_or(searched.len());
    Error::check_limit("max_line_bytes", length as u64, max_line_bytes as u64)?;
    let line = &rest[..length];
    Ok((line.strip_suffix(b"\r").unwrap_or(line), text.len().min(start + length + 1)))
}

/// The lines from `next` on that are not blank, each with its offset.
struct Filled<'a> {
    text: &'a [u8],
    next: usize,
    max_line_bytes: usize,
}

impl<'a> Filled<'a> {
    #[inline]
    fn advance(&mut self) -> Result<Option<(&'a [u8], usize)>> {
        while self.next < self.text.len() {
            let start = self.next;
            let (line, next) = line_at(self.text, start, self.max_line_bytes)?;
            self.next = next;
            if !line.trim_ascii_end().is_empty() {
                return Ok(Some((line, start)));
            }
        }
        Ok(None)
    }
}

/// Lines that are known to be there, so their count is safe to allocate for.
pub struct Rows<'a> {
    text: &'a [u8],
    task_starts: Vec<usize>,
    pub count: usize,
    /// Where the line after the last row starts.
    pub end: usize,
}

impl<'a> Rows<'a> {
    /// Up to `most` lines from `start` on. Blank lines do not count.
    pub fn find(text: &'a [u8], start: usize, most: usize, max_line_bytes: usize) -> Result<Self> {
        let mut lines = Filled { text, next: start, max_line_bytes };
        let (mut task_starts, mut count) = (Vec::new(), 0);
        while count < most {
            let Some((_, offset)) = lines.advance()? else { break };
            if count % ROWS_PER_TASK == 0 {
                task_starts.push(offset);
            }
            count += 1;
        }
        Ok(Self { text, task_starts, count, end: lines.next })
    }

    /// Calls `parse` on each line and its row of `table`. The error is that of the first bad line.
    pub fn parse_into<T: Send>(
        &self,
        table: &mut [T],
        parse: impl Fn(&[u8], &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Some(columns @ 1..) = table.len().checked_div(self.count) else { return Ok(()) };
        let tasks = table.par_chunks_mut(ROWS_PER_TASK * columns).zip(&self.task_starts);
        let failure = tasks.find_map_first(|(rows, &next)| {
            let mut lines = Filled { text: self.text, next, max_line_bytes: usize::MAX };
            let outcome = rows.chunks_exact_mut(columns).try_for_each(|row| {
                let (line, offset) = lines.advance()?.unwrap_or_default();
                parse(line, row).map_err(|error| error.shifted(offset as u64))
            });
            outcome.err()
        });
        failure.map_or(Ok(()), Err)
    }
}
