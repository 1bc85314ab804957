//! The one error type. Messages never quote a file's content, which may be private.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file ends before something that it announces.
    #[error(
        "{what} needs {needed} bytes, but only {available} are there; \
         the file is cut short or still being written"
    )]
    CutShort { what: &'static str, offset: u64, needed: u64, available: u64 },
    /// A part of the file ends before something that it announces.
    #[error("{what} needs {needed} bytes, but only {available} are there")]
    Truncated { what: &'static str, offset: u64, needed: u64, available: u64 },
    /// The bytes at `offset` contradict the format.
    #[error("{cause}")]
    Malformed { offset: u64, cause: String },
    /// A valid form of the format that this crate does not implement.
    #[error("{0}")]
    Unsupported(String),
    /// `limit` is the name of one of the caller's limits.
    #[error("{limit} is {allowed}, but the file asks for {asked}")]
    Limit { limit: &'static str, asked: u64, allowed: u64 },
    /// The caller gave values or options that the target cannot hold.
    #[error("{0}")]
    Invalid(String),
    #[error("the file was shortened from {was} to {now} bytes while it was open")]
    Shortened { was: u64, now: u64 },
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    pub fn malformed(offset: u64, cause: impl Into<String>) -> Self {
        Self::Malformed { offset, cause: cause.into() }
    }

    /// Where the fault lies, in bytes.
    pub fn offset(&self) -> Option<u64> {
        match self {
            Self::CutShort { offset, .. }
            | Self::Truncated { offset, .. }
            | Self::Malformed { offset, .. } => Some(*offset),
            _ => None,
        }
    }

    /// The same error, for data that start `start` bytes into the file.
    #[must_use]
    pub fn shifted(mut self, start: u64) -> Self {
        if let Self::Truncated { offset, .. } | Self::Malformed { offset, .. } = &mut self {
            *offset = offset.saturating_add(start);
        }
        self
    }

    pub fn check_limit(limit: &'static str, asked: u64, allowed: u64) -> Result<()> {
        if asked > allowed { Err(Self::Limit { limit, asked, allowed }) } else { Ok(()) }
    }
}
