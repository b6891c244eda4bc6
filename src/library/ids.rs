//! The errors that keep the members of `Ids(n)` interchangeable.
//!
//! A search may take states that differ by a renaming of ids for one. That is right only as long as
//! no program can prefer one id to another, so every site that would reveal their order refuses.

use super::error::{Failure, RuntimeError};
use crate::budget::Budget;
use crate::value::{Text, Value};

pub fn no_order() -> RuntimeError {
    RuntimeError::other(
        "ids are interchangeable, so they have no order; compare them with `=`, or use numbers",
    )
}

pub fn no_list() -> RuntimeError {
    RuntimeError::other(
        "ids are interchangeable, so a set of them has no order to be listed in; \
         go through it with `each` or `Choose`",
    )
}

/// A value as text that the program can go on to read.
pub fn spell(value: &Value, bare: bool, budget: &Budget) -> Result<Text, Failure> {
    if value.has_ids() {
        let why = "ids are interchangeable, so a string cannot tell which one it is; \
                   print it as part of a tuple, as in Println((\"asks\", id))";
        return Err(RuntimeError::other(why).into());
    }
    Ok(value.render(bare, budget)?.into())
}
