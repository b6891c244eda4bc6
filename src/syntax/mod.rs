//! Text to syntax tree: decoding, the lexer, the generated parser, and diagnostics.

pub mod ast;
mod diagnostic;
mod source;

pub use diagnostic::Diagnostic;
pub use source::{FileId, Sources, Span};
