//! The LFI container.
