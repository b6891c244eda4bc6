//! A deployment's keys: making them, and turning them into mutual TLS.
//!
//! Each deployment has an authority of its own. Each certificate names one place, so a place cannot
//! pass for another.

mod issue;
mod names;
mod tls;

pub use issue::{KeyOrder, make_keys};
pub use names::{is_certificate_of, tls_name};
pub use tls::Tls;
