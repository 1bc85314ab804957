//! Fortran sequential files.
