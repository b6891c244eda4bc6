//! Runtime errors, and the other ways in which a site call can give no value.
//!
//! An error has two texts: the line that Orc prints, which `OUTPUT` blocks expect to the letter, and
//! a sentence for the reader of a trace.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::sync::Arc;

use crate::budget::StopReason;
use crate::value::Value;

/// How much of a value a message shows.
const SHOWN_CHARS: usize = 60;

/// A runtime error. It halts the call that met it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RuntimeError(Arc<Texts>);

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
    Error(RuntimeError),
    /// A limit was hit. This is no behaviour of the program, so the search cannot go on.
    Stop(StopReason),
}

impl From<RuntimeError> for Failure {
    fn from(fault: RuntimeError) -> Failure {
        Failure::Error(fault)
    }
}

impl From<StopReason> for Failure {
    fn from(reason: StopReason) -> Failure {
        Failure::Stop(reason)
    }
}

impl RuntimeError {
    #[cold]
    fn new(class: &'static str, orc: String, plain: String) -> RuntimeError {
        RuntimeError(Arc::new(Texts { class: class.into(), orc, plain }))
    }

    /// The texts from which [`RuntimeError::from_parts`] makes the same error again.
    pub fn parts(&self) -> [&str; 3] {
        [&self.0.class, &self.0.orc, &self.0.plain]
    }

    pub fn from_parts([class, orc, plain]: [String; 3]) -> RuntimeError {
        RuntimeError(Arc::new(Texts { class: class.into(), orc, plain }))
    }

    /// Orc's line for the error, without a line break.
    pub fn orc_line(&self) -> String {
        format!("Error: orc.error.runtime.{}: {}", self.0.class, self.0.orc)
    }

    pub fn arity(expected: usize, got: usize) -> RuntimeError {
        let plural = if expected == 1 { "" } else { "s" };
        RuntimeError::new(
            "ArityMismatchException",
            format!("Arity mismatch, expected {expected} arguments, got {got} arguments."),
            format!("the call needs {expected} argument{plural}, but has {got}"),
        )
    }

    /// `position` counts from 0. `expected` reads like "an integer".
    pub fn argument(position: usize, expected: &str, got: &Value) -> RuntimeError {
        let got = got.brief(SHOWN_CHARS);
        RuntimeError::new(
            "ArgumentTypeMismatchException",
            format!("Expected {expected} for argument {position}, got {got} instead"),
            format!("argument {} should be {expected}, but is {got}", position + 1),
        )
    }

    pub fn no_member(receiver: &Value, name: &str) -> RuntimeError {
        let receiver = receiver.brief(SHOWN_CHARS);
        RuntimeError::new(
            "NoSuchMemberException",
            format!("Value {receiver} does not have a '{name}' member"),
            format!("{receiver} has no member `{name}`"),
        )
    }

    pub fn uncallable(target: &Value) -> RuntimeError {
        let target = target.brief(SHOWN_CHARS);
        RuntimeError::new(
            "UncallableValueException",
            format!("Value not callable: {target}"),
            format!("{target} is called, but is neither a def nor a site"),
        )
    }

    pub fn tuple_index(index: &Value, length: usize) -> RuntimeError {
        let index = index.brief(SHOWN_CHARS);
        let plain = format!("there is no item {index} among {length}, counting from 0");
        RuntimeError::new("TupleIndexOutOfBoundsException", index, plain)
    }

    /// From the site `Error`.
    pub fn signalled(message: &str) -> RuntimeError {
        let plain = format!("the program calls Error({})", Value::string(message).brief(200));
        RuntimeError::new("ProgramSignalledError", message.to_string(), plain)
    }

    /// What Java would throw. `class` is a full name, such as `java.lang.ArithmeticException`.
    pub fn java(class: &str, message: impl Display) -> RuntimeError {
        RuntimeError::new("JavaException", format!("{class}: {message}"), message.to_string())
    }

    /// As [`RuntimeError::java`], where Java's own message would puzzle a newcomer.
    pub fn java_explained(class: &str, message: &str, plain: &str) -> RuntimeError {
        RuntimeError::new("JavaException", format!("{class}: {message}"), plain.to_string())
    }

    /// An error that Orc has no name for.
    pub fn other(message: impl Display) -> RuntimeError {
        RuntimeError::new("SiteException", message.to_string(), message.to_string())
    }
}

impl Display for RuntimeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.plain)
    }
}
