//! The integration tests. They are modules of one binary, because linking is slow.

mod support;

mod cli;
