//! The marks of an operation on a spec: `Spec.m(a) >op> ... op.returns(v)`.
//!
//! They change nothing for the model. Where a check reads them, their order counts, so each is then
//! an action with an effect.

use super::flow::{Flow, Rule};
use super::prop::forbid_in_props;
use crate::library::{Kind, arity};
use crate::rewrite::effect::{Effect, Mark};
use crate::rewrite::image::Pc;
use crate::rewrite::machine::Machine;
use crate::rewrite::term::Action;
use crate::value::{ObjectId, Value};

/// `Spec.method(args)`
pub fn call(machine: &mut Machine, (spec, method): (usize, usize), args: Vec<Value>) -> Rule {
    forbid_in_props(machine, "start an operation")?;
    let program = &machine.context.image.program;
    let name = program.places[spec].slots[method].name.span;
    let def =
        program.functions.iter().find(|it| it.name.as_ref().is_some_and(|it| it.span == name));
    arity(&args, def.map_or(args.len(), |def| def.arity))?;
    let mark = Mark { spec, method, args, number: 0, result: None };
    Ok(match machine.context.marks {
        true => Flow::enable(Action::Start(Box::new(mark))),
        false => Flow::Publish(operation(machine, mark)),
    })
}

/// The operation gets the least number that no other has. So a loop of them has finitely many states.
pub fn start(machine: &mut Machine, pc: Pc, mark: Mark) -> Flow {
    let open = machine.state.objects.iter().filter(|it| it.kind == Kind::Operation && !it.closed);
    let taken = Vec::from_iter(open.map(|it| it.count));
    let number = (0..).find(|&number| !taken.contains(&i64::from(number))).unwrap_or_default();
    let mark = Mark { number, ..mark };
    machine.emit(pc, Effect::Mark(mark.clone()));
    Flow::Publish(operation(machine, mark))
}

fn operation(machine: &mut Machine, Mark { spec, method, args, number, .. }: Mark) -> Value {
    let items = [spec, method].map(|index| Value::Int(index as i64)).into_iter().chain(args);
    Value::Object(machine.state.objects.add(Kind::Operation, number.into(), items))
}

/// After a call of a local site: if that was an operation which has returned, marks it.
pub fn mark_return(machine: &mut Machine, pc: Pc, site: ObjectId, args: &[Value]) -> bool {
    let site = &machine.state.objects[site];
    if site.kind != Kind::Operation || !machine.context.marks {
        return false;
    }
    let [spec, method] = [0, 1].map(|at| site.items[at].to_i64().unwrap_or_default() as usize);
    let (result, args) = (args.first().cloned(), site.items.range(2..).cloned().collect());
    let mark = Mark { spec, method, args, number: site.count as u32, result };
    machine.emit(pc, Effect::Mark(mark));
    true
}
