//! The rules for calls: of defs, which are lenient, and of every kind of site, which is strict.

use std::sync::Arc;

use super::action::{Action, Draw};
use super::effect::{Doubt, Effect, Request};
use super::lineage::Lineage;
use super::machine::{Flow, Machine};
use super::publish::not_data;
use super::step::{Rule, Values, strict};
use super::term::{Pc, State, TermId, Thread};
use crate::compile::{Builtin, CodeId};
use crate::library;
use crate::library::{Failure, RuntimeError};
use crate::syntax::ast::PlaceKind;
use crate::value::{Closure, PlaceName, Text, Value};

impl Machine<'_> {
    /// `target(args)`, or `target.member(args)`.
    pub(super) fn call(
        &mut self,
        id: TermId,
        thread: &mut Thread,
        mut target: Value,
        mut member: Option<&Text>,
        args: Values,
    ) -> Rule {
        loop {
            if let Value::Future(future) = target {
                let Some(bound) = self.bound(future, &mut thread.cause) else {
                    return Ok(Flow::Wait(vec![future]));
                };
                target = bound;
            }
            target = match (&target, member.take()) {
                (Value::Stopped, _) => return Ok(Flow::Halt),
                (_, Some(name)) => match self.member(&target, name)? {
                    Some(found) => found,
                    None => return Ok(Flow::Wait(Vec::new())),
                },
                (Value::Closure(def), None) if !def.site => {
                    return self.call_def(thread, def, &args);
                }
                (Value::Record(record), None) => {
                    // Orc waits for a lone argument, which could have been the name of a field.
                    if let [Value::Future(lone)] = args[..]
                        && self.bound(lone, &mut thread.cause).is_none()
                    {
                        return Ok(Flow::Wait(vec![lone]));
                    }
                    record.get("apply").ok_or_else(|| RuntimeError::uncallable(&target))?.clone()
                }
                _ => break,
            };
        }
        let args = strict!(self, thread, args);
        self.call_site(id, thread, &target, args)
    }

    /// The body starts at once, whether the arguments are bound or not.
    fn call_def(&mut self, thread: &mut Thread, def: &Closure, args: &[Value]) -> Rule {
        self.check_arity(def, args)?;
        let Some(fuel) = self.fuel.checked_sub(1) else { return Ok(Flow::Suspend(State::Parked)) };
        self.fuel = fuel;
        (thread.pc, thread.env, thread.lineage) = self.body(thread, def, args);
        Ok(Flow::Next)
    }

    fn check_arity(&self, def: &Closure, args: &[Value]) -> Result<(), RuntimeError> {
        arity(args, self.image.program.function(def.function).arity)
    }

    pub(super) fn body(
        &mut self,
        caller: &Thread,
        def: &Closure,
        args: &[Value],
    ) -> (Pc, Vec<Value>, Lineage) {
        self.called_def = true;
        let program = &self.image.program;
        let body = &program.function(def.function).body;
        let shown = if program.in_prelude(body.to) { caller.pc.shown() } else { CodeId::STOP };
        let named = program.function(def.function).name.is_some();
        let within_prelude = shown != CodeId::STOP && program.in_prelude(caller.pc.code);
        let lineage = if self.narrate && named && !within_prelude {
            let args = args.iter().map(|arg| self.named(arg)).collect();
            caller.lineage.calling(def.function, caller.pc, args)
        } else {
            caller.lineage.clone()
        };
        let env = self.carry(body, &def.captured.0, args, caller.cause);
        (Pc { code: body.to, caller: shown }, env, lineage)
    }

    fn call_site(&mut self, id: TermId, thread: &mut Thread, target: &Value, args: Values) -> Rule {
        let result = match target {
            Value::Builtin(site) if site.is_pure() => {
                if self.compares_site(*site, &args) {
                    self.emit(thread.pc, Effect::Doubt(Doubt::ComparedSite));
                }
                library::call(*site, &args, self.budget)?
            }
            Value::Builtin(site) => return self.call_builtin(id, thread, *site, &args),
            Value::Closure(site) => {
                self.check_arity(site, &args)?;
                if self.fuel == 0 {
                    return Ok(Flow::Suspend(State::Parked));
                }
                return Ok(Flow::poise(Action::Spawn(site.clone(), args.into_vec())));
            }
            Value::Object(object) => self.index(*object, &args)?,
            Value::Place(place) => return self.call_place(place, None, args),
            Value::Member(method) => match &method.receiver {
                Value::Object(object) => {
                    return self.call_object(thread, *object, &method.name, args);
                }
                Value::Place(place) => return self.call_place(place, Some(&method.name), args),
                _ => library::apply(target, &args, self.budget)?,
            },
            _ => library::apply(target, &args, self.budget)?,
        };
        Ok(Flow::Publish(self.adopt_array(result)?))
    }

    fn call_builtin(
        &mut self,
        id: TermId,
        thread: &mut Thread,
        site: Builtin,
        args: &[Value],
    ) -> Rule {
        Ok(match site {
            Builtin::Print | Builtin::Println => {
                arity(args, 1)?;
                let end = if site == Builtin::Println { "\n" } else { "" };
                Flow::poise(Action::Print(args[0].render(true, self.budget)? + end))
            }
            Builtin::Rwait => self.start_timer(thread, args)?,
            Builtin::Rtime => {
                arity(args, 0)?;
                self.forbid_in_props("read the clock")?;
                self.read_clock = true;
                Flow::Publish(Value::from_time(self.now))
            }
            Builtin::Vawait => self.virtual_wait(id, thread, args)?,
            Builtin::Vtime => self.virtual_time(id, args)?,
            Builtin::Random | Builtin::URandom | Builtin::Uuid => {
                self.forbid_in_props("draw a random number")?;
                Flow::poise(Action::Draw(Draw::new(site, args)?))
            }
            Builtin::Prompt => {
                return Err(RuntimeError::other("Prompt needs a user, and a model has none").into());
            }
            _ => Flow::Publish(self.create(site, args)?),
        })
    }

    /// `target.name`. It is `None` when a prop reads a place that is not in view.
    pub(super) fn member(&mut self, target: &Value, name: &Text) -> Result<Option<Value>, Failure> {
        Ok(Some(match target {
            Value::Object(object) => self.object_member(*object, name)?,
            Value::Place(place) => {
                let code = self.image.declaration(place)?;
                match code.slot(name) {
                    Some(slot) if code.slots[slot].serve.is_none() => {
                        return self.peek(place, slot, name);
                    }
                    Some(_) => Value::member(target.clone(), name.clone()),
                    None => return Err(self.no_such_member(place, name)?.into()),
                }
            }
            _ => library::member(target, name)?,
        }))
    }

    fn no_such_member(&self, place: &PlaceName, name: &str) -> Result<RuntimeError, RuntimeError> {
        let code = self.image.declaration(place)?;
        let in_prop = self.reader.is_some();
        let fitting = code.slots.iter().filter(|slot| slot.serve.is_none() == in_prop);
        let known: Vec<&str> = fitting.map(|slot| &*slot.name.text).collect();
        let (place, what) = (&place.name, if in_prop { "leading val" } else { "method" });
        Ok(RuntimeError::other(match code.kind {
            PlaceKind::Node if !in_prop => {
                format!("{place} is a node, and only sites can be called")
            }
            _ if known.is_empty() => format!("{place} has no {what} `{}`", name.escape_debug()),
            _ => format!(
                "{place} has no {what} `{}`; it has: {}",
                name.escape_debug(),
                known.join(", ")
            ),
        }))
    }

    /// Picks a member of a family, or starts a remote call.
    fn call_place(&mut self, place: &PlaceName, method: Option<&Text>, mut args: Values) -> Rule {
        let code = self.image.declaration(place)?;
        if code.family.is_some() && place.index.is_none() && method.is_none() {
            arity(&args, 1)?;
            let index = args.pop().filter(Value::is_data);
            let index = index
                .ok_or_else(|| RuntimeError::other("the members of a family are named by data"))?;
            let member = PlaceName { name: place.name.clone(), index: Some(index) };
            return Ok(Flow::Publish(Value::Place(Arc::new(member))));
        }
        let name = match (method, args.first()) {
            (Some(name), _) => name.clone(),
            (None, Some(Value::String(name)))
                if code.method(name).is_some() || code.method("apply").is_none() =>
            {
                let name = name.clone();
                args.remove(0);
                name
            }
            (None, _) => Text::from("apply"),
        };
        let Some(method) = code.method(&name) else {
            return Err(self.no_such_member(place, &name)?.into());
        };
        if let Some(value) = args.iter().find(|value| !value.is_data()) {
            return Err(not_data(&format!("an argument of {}.{name}", place.name), value).into());
        }
        Ok(Flow::poise(Action::Send(Request {
            site: self.image.find(place)?,
            method,
            args: args.into_vec(),
        })))
    }
}

pub fn arity(args: &[Value], expected: usize) -> Result<(), RuntimeError> {
    if args.len() == expected { Ok(()) } else { Err(RuntimeError::arity(expected, args.len())) }
}
