//! A spec is a sequential object that takes no time, so it may use neither a place nor a timer.

use hashbrown::HashSet;

use super::builtin::Builtin;
use super::program::{Constant, Op, Operand, Program};
use crate::syntax::Diagnostic;
use crate::syntax::ast::PlaceKind;

pub fn check_specs(program: &Program) -> Result<(), Diagnostic> {
    for spec in program.places.iter().filter(|place| place.kind == PlaceKind::Spec) {
        // Each piece of code comes with the last of the model's own on the way to it.
        let mut pending = vec![(program.body(spec.entry.function), spec.name.span)];
        let mut seen = HashSet::new();
        while let Some((id, outer)) = pending.pop() {
            let code = program.at(id);
            let span = if program.in_prelude(id) { outer } else { code.span };
            if let Some(what) = misuse(program, &code.op) {
                return Err(Diagnostic::at(span, format!("the spec {} {what}", spec.name.text))
                    .help("a spec says what each operation gives when it runs alone and at once"));
            }
            let onward = program.successors(&code.op).filter(|&next| seen.insert(next));
            pending.extend(onward.map(|next| (next, span)));
        }
    }
    Ok(())
}

fn misuse(program: &Program, op: &Op) -> Option<String> {
    let constant = |operand: &Operand| match operand {
        Operand::Constant(id) => Some(&program.constants[id.0 as usize]),
        _ => None,
    };
    if let Op::Call { target, .. } | Op::Field { target, .. } = op
        && let Some(Constant::Place(name)) = constant(target)
    {
        return Some(format!("calls {name}, but a spec cannot call a place or a spec"));
    }
    let is_timed = |it: &Constant| matches!(it, Constant::Builtin(Builtin::Rwait | Builtin::Rtime));
    let timed = op.operands().filter_map(constant).any(is_timed);
    timed.then(|| "uses a timer or the clock, but a spec takes no time".into())
}
