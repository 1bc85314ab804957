//! The inner loops of the nesting.
