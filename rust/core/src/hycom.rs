//! The records of a HYCOM `.a` file.
