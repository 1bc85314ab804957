//! Numbers in Fortran's text: one list-directed reader, one fixed-column reader, one writer.

pub mod fixed;
pub mod list;
pub mod number;
pub mod rows;
pub mod write;
