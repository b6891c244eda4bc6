//! How long a message travels, and how `delays` says so.

use std::fmt;

use num_traits::Signed;

use crate::syntax::Diagnostic;
use crate::syntax::ast::{Setting, SettingKind};
use crate::time::{Time, Window};
use crate::value::Value;

/// The most delays that `lo..hi:step` stands for.
const MOST_STEPS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Delay {
    After(Time),
    /// The window has more than one time in it.
    Within(Window),
    /// `inf`: the message is lost.
    Never,
}

impl Delay {
    pub fn of(window: Window) -> Delay {
        if window.most == Some(window.least) {
            Delay::After(window.least)
        } else {
            Delay::Within(window)
        }
    }

    /// When a message that is not lost arrives.
    pub fn window(self) -> Option<Window> {
        match self {
            Delay::After(time) => Some(Window::exactly(time)),
            Delay::Within(window) => Some(window),
            Delay::Never => None,
        }
    }
}

/// How one message travels: with its delay, and if it is duplicated, with that of its copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Passage {
    pub delay: Delay,
    pub copy: Option<Delay>,
}

impl Passage {
    pub fn delays(&self) -> impl Iterator<Item = Delay> {
        [self.delay].into_iter().chain(self.copy)
    }
}

impl fmt::Display for Delay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Delay::After(time) => time.fmt(f),
            Delay::Within(window) => window.fmt(f),
            Delay::Never => f.write_str("inf"),
        }
    }
}

/// Gives the value of a setting that is no range.
type Evaluate<'e> = &'e dyn Fn(&Setting) -> Result<Value, Diagnostic>;

/// The delays are sorted, without repeats, and never none. Errors call one of them `what`.
pub fn read_delays(
    setting: &Setting,
    what: &str,
    value: Evaluate,
) -> Result<Vec<Delay>, Diagnostic> {
    let mut delays = Vec::new();
    let items = match &setting.kind {
        SettingKind::List(items) => items,
        _ => std::slice::from_ref(setting),
    };
    for item in items {
        match &item.kind {
            _ if is_inf(item) => delays.push(Delay::Never),
            SettingKind::Range { from, to, step } => {
                let window = read_window(item, from, to.as_deref(), what, value)?;
                match (step, window.most) {
                    (Some(step), Some(most)) => {
                        delays.extend(steps(window.least, most, step, value)?);
                    }
                    _ => delays.push(Delay::of(window)),
                }
            }
            _ => {
                let value = value(item)?;
                let values: Vec<&Value> = value.items().map_or(vec![&value], Iterator::collect);
                for value in values {
                    delays.push(Delay::After(as_time(value, item, what)?));
                }
            }
        }
    }
    delays.sort_unstable();
    delays.dedup();
    if delays.is_empty() {
        let message = format!("the delay set is empty, but {what} has to be one of it");
        let help = "give at least one delay, as in [0], 1..2 or [0.1, 1/4, inf]";
        return Err(Diagnostic::at(setting.span, message).help(help));
    }
    Ok(delays)
}

fn read_window(
    range: &Setting,
    from: &Setting,
    to: Option<&Setting>,
    what: &str,
    value: Evaluate,
) -> Result<Window, Diagnostic> {
    let end = |end: &Setting| {
        if is_inf(end) {
            return Err(Diagnostic::at(
                end.span,
                "`inf` loses a message, and is no end of a range",
            )
            .help("write `1..` for any finite delay from 1 up, and `[1.., inf]` to add loss"));
        }
        as_time(&value(end)?, end, what)
    };
    match (end(from)?, to.map(end).transpose()?) {
        (least, Some(most)) if most < least => {
            let message = format!("this range is reversed: {least} is greater than {most}");
            Err(Diagnostic::at(range.span, message).help(format!("write {most}..{least}")))
        }
        (least, most) => Ok(Window { least, most }),
    }
}

/// Both ends are included, even if the last step is a shorter one.
fn steps(
    least: Time,
    most: Time,
    step: &Setting,
    value: Evaluate,
) -> Result<Vec<Delay>, Diagnostic> {
    let length = as_time(&value(step)?, step, "a step")?;
    let wrong = |why: String| {
        Diagnostic::at(step.span, why)
            .help(format!("write {least}..{most} for every delay between"))
    };
    if length.is_zero() {
        return Err(wrong("a step cannot be 0".into()));
    }
    let (mut delays, mut next) = (vec![Delay::After(most)], least);
    while next < most {
        if delays.len() == MOST_STEPS {
            return Err(wrong(format!("this step makes more than {MOST_STEPS} delays")));
        }
        delays.push(Delay::After(next));
        next = next.checked_add(length).ok_or_else(|| wrong("this step is too fine".into()))?;
    }
    Ok(delays)
}

pub fn is_inf(setting: &Setting) -> bool {
    matches!(&setting.kind, SettingKind::Name(name) if &*name.text == "inf")
}

pub fn as_time(value: &Value, setting: &Setting, what: &str) -> Result<Time, Diagnostic> {
    let wrong = |why: &str| {
        Diagnostic::at(setting.span, format!("{what} {why}, but this is {}", value.brief(40)))
    };
    let exact =
        value.to_rational().ok_or_else(|| wrong("must be a number such as 3, 0.1 or 1/10"))?;
    if exact.is_negative() {
        return Err(wrong("cannot be negative"));
    }
    Time::from_rational(&exact)
        .ok_or_else(|| wrong("must have a numerator and a denominator below 2^63"))
}
