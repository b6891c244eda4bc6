//! Code that only applies pure sites to values at hand. Its steps have no effect, so they would be
//! taken at once anyway, and it needs no thread or future of its own.

use super::flow::Values;
use super::prop::compares_site;
use super::variable::resolve;
use crate::compile::Jump;
use crate::library::{self, Failure};
use crate::rewrite::inlined::{Inlined, Source, Step};
use crate::rewrite::machine::Machine;
use crate::value::Value;

pub enum AtOnce {
    Value(Value),
    /// All its operands have values, and its outermost call halts.
    Halts,
    /// It has to be run by the rules.
    Cannot,
}

/// What the code that a jump from `env` leads to comes to.
#[inline]
pub fn value_at_once(machine: &Machine, jump: &Jump, env: &[Value]) -> AtOnce {
    let context = &machine.context;
    match context.image.inlined(jump) {
        Some(code)
            if context.coverage.is_none() && code.depth <= context.budget.tuning.inline_depth =>
        {
            evaluate(machine, code, jump, env).unwrap_or(AtOnce::Cannot)
        }
        _ => AtOnce::Cannot,
    }
}

fn evaluate(machine: &Machine, code: &Inlined, jump: &Jump, env: &[Value]) -> Option<AtOnce> {
    let mut values = Values::new();
    for step in &code.steps {
        let at_hand = |source: &Source| {
            let value = match *source {
                Source::Variable(at) => {
                    resolve(machine, None, &env[jump.vars[at as usize] as usize])
                }
                Source::Constant(id) => machine.context.image.constant(id),
                Source::Step(at) => &values[at as usize],
            };
            let is_plain = !matches!(value, Value::Future(_) | Value::Stopped | Value::Closure(_));
            is_plain.then_some(value)
        };
        let value = match step {
            Step::Copy(source) => at_hand(source)?.clone(),
            Step::Call(site, sources) => {
                let call = |args: &[Value]| {
                    let is_sound = !compares_site(machine, *site, args);
                    is_sound.then(|| library::call(*site, args, machine.context.budget))
                };
                let result = match &sources[..] {
                    [only] => call(std::slice::from_ref(at_hand(only)?)),
                    [a, b] => call(&[at_hand(a)?.clone(), at_hand(b)?.clone()]),
                    _ => call(
                        &sources
                            .iter()
                            .map(|it| at_hand(it).cloned())
                            .collect::<Option<Vec<_>>>()?,
                    ),
                };
                match result? {
                    Ok(value) if library::array_items(&value).is_none() => value,
                    Err(Failure::Halt) if values.len() + 1 == code.steps.len() => {
                        return Some(AtOnce::Halts);
                    }
                    _ => return None,
                }
            }
        };
        if values.len() + 1 == code.steps.len() {
            return Some(AtOnce::Value(value));
        }
        values.push(value);
    }
    None
}
