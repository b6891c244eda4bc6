//! What a node's other threads may do while one stands still, and so within one instant.
//!
//! Their code is run on estimates. A site that none of them changes answers as it would now, so a
//! thread that comes to a lock which only the still one can release goes no further. When something
//! is found that an estimate had ruled out, all is run again. The last round finds nothing new, so by
//! induction on a run, it has allowed for each of its steps.

use smallvec::SmallVec;

use super::estimate::{Estimate, Guess, all_same};
use super::touches::Touches;
use crate::compile::{Builtin, CodeId, FunctionId, Jump, Op, Operand, Shape};
use crate::library::{self, Access, Kind};
use crate::rewrite::inspect::{
    Action, Frame, Frames, Node, ROOT, Role, Status, TermId, Thread, bindings,
};
use crate::rewrite::{Machine, TimerRule};
use crate::stack::deep;
use crate::value::{ObjectId, Text, Value};

/// How many calls of one def are followed, one within the other.
const DEEPEST_RECURSION: usize = 4;

type Env = SmallVec<[Estimate; 4]>;

struct Lookahead<'m, 'a> {
    machine: &'m Machine<'a>,
    still: TermId,
    call: (ObjectId, Access),
    touches: Touches<'m>,
    may_prune: bool,
    /// How many more pieces of code are followed in this round. After that, variables escape.
    fuel: usize,
    /// The defs under way, each with its variables and whether it has come back to itself.
    calls: Vec<(FunctionId, Env, bool)>,
}

/// Whether, before the thread `still` makes its call, another may prune it or make one in conflict.
pub fn may_interfere(machine: &Machine, still: TermId, call: (ObjectId, Access)) -> bool {
    let touches = Touches::new(machine.state());
    let mut ahead =
        Lookahead { machine, still, call, touches, may_prune: false, fuel: 0, calls: Vec::new() };
    let tuning = &machine.context.budget.tuning;
    for _ in 0..tuning.section_rounds {
        ahead.fuel = tuning.section_fuel;
        ahead.members(ROOT);
        if ahead.has_interfered() {
            break;
        }
        if !std::mem::take(&mut ahead.touches.is_stale) {
            return false;
        }
    }
    true
}

/// The term as it stands.
impl Lookahead<'_, '_> {
    fn has_interfered(&self) -> bool {
        self.may_prune || self.touches.clash_with(self.call)
    }

    /// What the members of a group may publish to it, and whether all may end without that.
    fn members(&mut self, group: TermId) -> Estimate {
        let (terms, mut all) = (&self.machine.state().terms, Estimate::HALTS);
        for id in terms.members(group) {
            let one = match terms.node(id) {
                _ if id == self.still || self.has_interfered() => Estimate::WAITS,
                Node::Thread(thread) => self.thread(thread),
                _ => deep(|| self.group(id)),
            };
            // What a goal publishes reaches no thread.
            if group != ROOT {
                all = self.touches.both(all, one);
            }
        }
        all
    }

    fn group(&mut self, id: TermId) -> Estimate {
        let terms = &self.machine.state().terms;
        let (group, inside) = (terms.group(id), self.members(id));
        let through = match &group.role {
            Role::Prune(future) | Role::Body(future) => {
                let is_won = inside.value.is_some();
                self.may_prune |= is_won
                    && matches!(group.role, Role::Prune(_))
                    && terms.ancestors(self.still).any(|around| around == id);
                let ends = is_won || inside.halts;
                self.touches.bind(*future, inside);
                return Estimate::WAITS.or_halts(ends);
            }
            Role::Otherwise(pc, env) if inside.halts => {
                let env = self.variables(env);
                let right = self.run(pc.code, &env);
                self.touches.either(Estimate { halts: false, ..inside }, right)
            }
            _ => inside,
        };
        self.pass(through, &group.frames)
    }

    fn thread(&mut self, thread: &Thread) -> Estimate {
        let result = match (&thread.status, thread.action()) {
            (_, Some(Action::Local { object, method, args, access })) => {
                args.iter().for_each(|arg| self.touches.escape_value(arg));
                self.touches.call(*object, method, *access)
            }
            (_, Some(Action::Publish(value))) => Estimate::known(value.clone()),
            (_, Some(Action::Timer(_))) => Estimate::known(Value::Signal),
            (_, Some(Action::Fail(_) | Action::Failed(_))) => Estimate::HALTS,
            (Status::Queued(site), _) => self.touches.wait(*site, true),
            (Status::Watching(site), _) => self.touches.wait(*site, false),
            (Status::Called(future), _) => self.touches.variable(&Value::Future(*future)),
            (Status::Sleeping(_) | Status::Remote(..) | Status::Stuck, _) => Estimate::WAITS,
            _ => {
                let env = self.variables(&thread.env);
                self.run(thread.pc.code, &env)
            }
        };
        self.pass(result, &thread.frames)
    }

    /// What comes of a result once it has been through some frames.
    fn pass(&mut self, mut result: Estimate, frames: &Frames) -> Estimate {
        for frame in Frame::chain(frames) {
            let Some(value) = result.value.take() else { break };
            let mut env = self.variables(&frame.env);
            if let Some(slot) = frame.slot {
                env[slot as usize] = Estimate::of(value);
            }
            result = self.run(frame.pc.code, &env).or_halts(result.halts);
        }
        result
    }

    fn variables(&mut self, values: &[Value]) -> Env {
        values.iter().map(|value| self.touches.variable(value)).collect()
    }
}

/// Code that has yet to run.
impl Lookahead<'_, '_> {
    fn run(&mut self, code: CodeId, env: &[Estimate]) -> Estimate {
        if code == CodeId::STOP {
            return Estimate::HALTS;
        }
        let Some(fuel) = self.fuel.checked_sub(1) else { return self.touches.escape(env) };
        self.fuel = fuel;
        deep(|| self.op(&self.machine.context.image.program.at(code).op, env))
    }

    /// What a jump binds beyond `bound` is unknown.
    fn jump(&mut self, jump: &Jump, env: &[Estimate], bound: &[Estimate]) -> Estimate {
        self.run(jump.to, &carry(jump, env, bound))
    }

    fn op(&mut self, op: &Op, env: &[Estimate]) -> Estimate {
        let operands = Env::from_iter(op.operands().map(|it| self.operand(it, env)));
        match op {
            Op::Stop => Estimate::HALTS,
            Op::Publish(_) => operands[0].clone(),
            Op::Parallel(branches) => branches.iter().fold(Estimate::HALTS, |all, branch| {
                let one = self.jump(branch, env, &[]);
                self.touches.both(all, one)
            }),
            Op::Sequence { left, right } => match self.jump(left, env, &[]) {
                Estimate { value: Some(value), halts } => {
                    self.jump(right, env, &[Estimate::of(value)]).or_halts(halts)
                }
                silent => silent,
            },
            Op::Prune { left, rights } => {
                let bound = Env::from_iter(rights.iter().map(|right| self.jump(right, env, &[])));
                self.jump(left, env, &bound)
            }
            Op::Otherwise { left, right } => match self.jump(left, env, &[]) {
                Estimate { value, halts: true } => {
                    let right = self.jump(right, env, &[]);
                    self.touches.either(Estimate { value, halts: false }, right)
                }
                left => left,
            },
            Op::If { then, otherwise, neither, stopped, .. } => {
                let branches: &[&Jump] = match &operands[0].value {
                    None => &[],
                    Some(Guess::Known(Value::Bool(true))) => &[then],
                    Some(Guess::Known(Value::Bool(false))) => &[otherwise],
                    Some(_) => &[then, otherwise, neither],
                };
                let branches = branches.iter().copied().chain(operands[0].halts.then_some(stopped));
                branches.fold(Estimate::WAITS, |any, branch| {
                    let one = self.jump(branch, env, &[]);
                    self.touches.either(any, one)
                })
            }
            Op::Match { shapes, then, otherwise, .. } => {
                let (bound, may_misfit) = self.fit(shapes, &operands);
                let fits = bound.map(|bound| self.jump(then, env, &bound));
                let misfits = may_misfit.then(|| self.jump(otherwise, env, &[]));
                self.touches.either(fits.unwrap_or_default(), misfits.unwrap_or_default())
            }
            Op::Call { member: None, .. } => self.call(&operands[0], &operands[1..]),
            Op::Call { member: Some(name), .. } => {
                let target = self.member(&operands[0], name);
                self.call(&target, &operands[1..])
            }
            Op::Field { name, .. } => self.member(&operands[0], name),
            Op::Name { next, .. } => self.jump(next, env, &[]),
            Op::Record { .. } | Op::Clock { .. } | Op::Serve { .. } => self.touches.escape(env),
        }
    }

    fn operand(&self, operand: &Operand, env: &[Estimate]) -> Estimate {
        match operand {
            Operand::Var(at) => env[*at as usize].clone(),
            Operand::Constant(id) => {
                Estimate::known(self.machine.context.image.constant(*id).clone())
            }
            Operand::Def(function, vars) => {
                let captured = vars.iter().map(|&at| env[at as usize].clone());
                Estimate::of(Guess::Def(*function, captured.collect()))
            }
        }
    }

    /// What the shapes bind if the subjects may fit them, and whether they may not.
    fn fit(&mut self, shapes: &[Shape], subjects: &[Estimate]) -> (Option<Env>, bool) {
        let may_stop = subjects.iter().any(|it| it.halts);
        if subjects.iter().any(|it| it.value.is_none()) {
            return (None, may_stop);
        }
        let Some(values) = known(subjects) else {
            self.touches.escape(subjects);
            return (Some(Env::new()), true);
        };
        let bound = bindings(self.machine.context.image, shapes, &values);
        let may_misfit = may_stop || bound.is_none();
        (bound.map(|bound| self.variables(&bound)), may_misfit)
    }

    fn member(&mut self, target: &Estimate, name: &Text) -> Estimate {
        let found = match target.as_known() {
            _ if target.value.is_none() => return target.clone(),
            Some(Value::Record(record)) => record.get(name).cloned(),
            Some(site @ Value::Object(id)) => {
                let object = &self.machine.state().objects[*id];
                match object.kind {
                    Kind::Array => return Estimate::ANYTHING,
                    Kind::Dictionary => {
                        let is_named = |it: &Value| matches!(it, Value::String(key) if key == name);
                        let entry = object.items.iter().position(is_named);
                        // One that has yet to be made is a new site.
                        let Some(at) = entry else { return Estimate::ANYTHING };
                        object.items.get(at + 1).cloned()
                    }
                    // The site may have no such method.
                    _ => {
                        return Estimate::known(Value::member(site.clone(), name.clone()))
                            .or_halts(true);
                    }
                }
            }
            _ => return self.touches.escape(std::slice::from_ref(target)),
        };
        Estimate { halts: target.halts || found.is_none(), value: found.map(Guess::Known) }
    }

    fn call(&mut self, target: &Estimate, args: &[Estimate]) -> Estimate {
        let result = match &target.value {
            None => Estimate::WAITS,
            Some(Guess::Def(function, captured)) => self.call_def(*function, captured, args),
            Some(Guess::Known(Value::Closure(def))) => {
                let captured = self.variables(&def.captured.0);
                self.call_def(def.function, &captured, args).or_halts(def.site)
            }
            Some(Guess::Known(Value::Record(_))) => {
                let apply = self.member(target, &"apply".into());
                deep(|| self.call(&apply, args))
            }
            Some(Guess::Known(site)) if args.iter().all(|arg| arg.value.is_some()) => {
                self.call_site(site, args).or_halts(args.iter().any(|arg| arg.halts))
            }
            Some(Guess::Known(_)) => Estimate::WAITS.or_halts(args.iter().any(|arg| arg.halts)),
            Some(Guess::Unknown) => self.touches.escape(args),
        };
        result.or_halts(target.halts)
    }

    /// A def that comes back to itself with nothing new does nothing new.
    fn call_def(&mut self, id: FunctionId, captured: &[Estimate], args: &[Estimate]) -> Estimate {
        let function = self.machine.context.image.program.function(id);
        if args.len() != function.arity {
            return Estimate::HALTS;
        }
        let mut env = carry(&function.body, captured, args);
        if let Some((_, outer, _)) = self.calls.iter().rfind(|call| call.0 == id) {
            for (now, before) in env.iter_mut().zip(outer) {
                let is_scalar = matches!(now.as_known(), Some(Value::Int(_) | Value::Bool(_)));
                if is_scalar && !now.is_same(before) {
                    *now = Estimate::ANYTHING;
                }
            }
        }
        if let Some(call) = self.calls.iter_mut().find(|it| it.0 == id && all_same(&it.1, &env)) {
            call.2 = true;
            return Estimate::ANYTHING;
        }
        if self.calls.iter().filter(|call| call.0 == id).count() >= DEEPEST_RECURSION {
            return self.touches.escape(&env);
        }
        self.calls.push((id, env.clone(), false));
        let result = self.run(function.body.to, &env);
        match self.calls.pop() {
            Some((.., true)) => self.touches.escape(&[result]),
            _ => result,
        }
    }

    /// A site is strict, and all the arguments may be bound.
    fn call_site(&mut self, site: &Value, args: &[Estimate]) -> Estimate {
        let (state, context) = (self.machine.state(), &self.machine.context);
        let result = match (site, known(args).as_deref()) {
            (Value::Member(method), _) if let Value::Object(id) = method.receiver => {
                let Some((arity, access)) =
                    library::signature(state.objects[id].kind, &method.name)
                else {
                    return Estimate::HALTS;
                };
                self.touches.escape(args);
                let may_fail = arity != Some(args.len());
                return self.touches.call(id, &method.name, access).or_halts(may_fail);
            }
            (Value::Builtin(Builtin::Let), _) if args.len() == 1 => return args[0].clone(),
            (Value::Builtin(Builtin::Rwait), Some([Value::Int(1..)]))
                if context.timers == TimerRule::Exact =>
            {
                return Estimate::WAITS;
            }
            (Value::Builtin(site), Some(values)) if is_cheap(*site, values) => {
                library::call(*site, values, context.budget).ok()
            }
            (Value::Object(id), Some(&[Value::Int(at @ 0..)]))
                if state.objects[*id].kind == Kind::Array =>
            {
                state.objects[*id].items.get(at as usize).cloned()
            }
            (Value::Tuple(items), Some(&[Value::Int(at @ 0..)])) => {
                items.0.get(at as usize).cloned()
            }
            _ => None,
        };
        result.map(Estimate::known).unwrap_or_else(|| {
            self.touches.escape_value(site);
            self.touches.escape(args)
        })
    }
}

fn carry(jump: &Jump, env: &[Estimate], bound: &[Estimate]) -> Env {
    let var = |at: usize| env.get(at).or_else(|| bound.get(at - env.len()));
    jump.vars.iter().map(|&at| var(at as usize).cloned().unwrap_or(Estimate::ANYTHING)).collect()
}

/// The values, if all are known. A closure that is open is not yet what a site would be given.
fn known(estimates: &[Estimate]) -> Option<SmallVec<[Value; 4]>> {
    let is_whole = |value: &&Value| !matches!(value, Value::Closure(it) if it.open);
    estimates.iter().map(|it| it.as_known().filter(is_whole).cloned()).collect()
}

/// Whether a pure site gives its result at once, without a look at the budget.
fn is_cheap(site: Builtin, args: &[Value]) -> bool {
    use Builtin::*;
    let are_small = args.iter().all(|arg| matches!(arg, Value::Int(_) | Value::Bool(_)));
    match site {
        Let | MakeList => true,
        Add | Subtract | Multiply | Divide | Remainder | Not | And | Or => are_small,
        Equal | Unequal | Less | Greater | AtMost | AtLeast => are_small,
        _ => false,
    }
}
