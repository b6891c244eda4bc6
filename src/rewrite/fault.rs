//! Runtime errors, and the other ways in which a site call can give no value.
//!
//! An error has two texts: the line that Orc prints, which `OUTPUT` blocks expect to the letter, and
//! a sentence for the reader of a trace.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::sync::Arc;

use super::value::Value;
use crate::budget::StopReason;

/// How much of a value a message shows.
const SHOWN_CHARS: usize = 60;

/// A runtime error. It halts the call that met it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fault(Arc<Texts>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Texts {
    class: Cow<'static, str>,
    orc: String,
    plain: String,
}

/// Why a site call gave no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Halt,
    Fault(Fault),
    /// A limit was hit. This is no behaviour of the program, so the search cannot go on.
    Stop(StopReason),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Failure::Fault(fault)
    }
}

impl From<StopReason> for Failure {
    fn from(reason: StopReason) -> Failure {
        Failure::Stop(reason)
    }
}

impl Fault {
    #[cold]
    fn new(class: &'static str, orc: String, plain: String) -> Fault {
        Fault(Arc::new(Texts { class: class.into(), orc, plain }))
    }

    /// The texts from which [`Fault::from_parts`] makes the same error again.
    pub fn parts(&self) -> [&str; 3] {
        [&self.0.class, &self.0.orc, &self.0.plain]
    }

    pub fn from_parts([class, orc, plain]: [String; 3]) -> Fault {
        Fault(Arc::new(Texts { class: class.into(), orc, plain }))
    }

    /// Orc's line for the error, without a line break.
    pub fn orc_line(&self) -> String {
        format!("Error: orc.error.runtime.{}: {}", self.0.class, self.0.orc)
    }

    pub fn arity(expected: usize, got: usize) -> Fault {
        let plural = if expected == 1 { "" } else { "s" };
        Fault::new(
            "ArityMismatchException",
            format!("Arity mismatch, expected {expected} arguments, got {got} arguments."),
            format!("the call needs {expected} argument{plural}, but has {got}"),
        )
    }

    /// `position` counts from 0. `expected` reads like "an integer".
    pub fn argument(position: usize, expected: &str, got: &Value) -> Fault {
        let got = got.brief(SHOWN_CHARS);
        Fault::new(
            "ArgumentTypeMismatchException",
            format!("Expected {expected} for argument {position}, got {got} instead"),
            format!("argument {} should be {expected}, but is {got}", position + 1),
        )
    }

    pub fn no_member(receiver: &Value, name: &str) -> Fault {
        let receiver = receiver.brief(SHOWN_CHARS);
        Fault::new(
            "NoSuchMemberException",
            format!("Value {receiver} does not have a '{name}' member"),
            format!("{receiver} has no member `{name}`"),
        )
    }

    pub fn uncallable(target: &Value) -> Fault {
        let target = target.brief(SHOWN_CHARS);
        Fault::new(
            "UncallableValueException",
            format!("Value not callable: {target}"),
            format!("{target} is called, but is neither a def nor a site"),
        )
    }

    pub fn tuple_index(index: &Value, length: usize) -> Fault {
        let index = index.brief(SHOWN_CHARS);
        let plain = format!("there is no item {index} among {length}, counting from 0");
        Fault::new("TupleIndexOutOfBoundsException", index, plain)
    }

    /// From the site `Error`.
    pub fn signalled(message: &str) -> Fault {
        let plain = format!("the program calls Error({})", Value::string(message).brief(200));
        Fault::new("ProgramSignalledError", message.to_string(), plain)
    }

    /// What Java would throw. `class` is a full name, such as `java.lang.ArithmeticException`.
    pub fn java(class: &str, message: impl Display) -> Fault {
        Fault::new("JavaException", format!("{class}: {message}"), message.to_string())
    }

    /// As [`Fault::java`], where Java's own message would puzzle a newcomer.
    pub fn java_explained(class: &str, message: &str, plain: &str) -> Fault {
        Fault::new("JavaException", format!("{class}: {message}"), plain.to_string())
    }

    /// An error that Orc has no name for.
    pub fn other(message: impl Display) -> Fault {
        Fault::new("SiteException", message.to_string(), message.to_string())
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.plain)
    }
}
