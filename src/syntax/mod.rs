//! Text to syntax tree: decoding, the lexer, the generated parser, and diagnostics.
//!
//! A file goes through `decode`, `lexer`, `mark` and `parser`; `load` drives them and follows
//! includes. `mend` gives an editor a tree for a text that does not parse.

pub mod ast;
mod decode;
mod diagnostic;
mod escape;
mod explain;
mod lexer;
pub mod limits;
mod literal;
mod load;
mod mark;
mod mend;
mod parser;
mod running;
mod source;
#[cfg(test)]
pub mod tests;
mod token;
mod tree;
mod walk;
mod warn;

pub use decode::{decode, read};
pub use diagnostic::Diagnostic;
pub use escape::escape;
pub use lexer::lex_loosely;
#[cfg(test)]
pub use load::load;
pub use load::{Visit, load_visiting};
pub use mark::foreign_operator;
pub use mend::mend;
pub use parser::{parse_decls, parse_query, parse_setting};
pub use running::running_words;
pub use source::{FileId, Sources, Span};
pub use token::{Kind, Token};
