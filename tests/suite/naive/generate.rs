//! Seeded small programs that end, never err, and are full of races.
//!
//! They aim at what a reduction may get wrong: few sites shared by several threads, effects that
//! depend on what was read, kills that race with effects, twin threads, and races that show only in
//! the sites' final contents.

use std::rc::Rc;

use super::fragment::{Argument, Fragment, UNUSED, texts};
use super::term::{Atom, Def, Term, Value, Var, sequence};
use super::world::Object;
use crate::dice::Dice;

const KINDS: &[&str] =
    &["Ref", "Ref", "Cell", "Channel", "Channel", "BoundedChannel", "Semaphore", "Counter"];
/// Later than any other timer.
const LAST_WORD: i64 = 9;

pub struct Program {
    pub text: String,
    pub goal: Rc<Term>,
    pub objects: Vec<Object>,
    pub defs: Vec<Def>,
}

/// What an expression has to publish.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Integers,
    Anything,
}
use Wanted::{Anything, Integers};

#[derive(Clone, Default)]
struct Scope {
    integers: Vec<Var>,
    objects: Vec<(&'static str, Argument)>,
}

impl Scope {
    fn with_integer(&self, var: Var) -> Scope {
        Scope { integers: [&self.integers[..], &[var]].concat(), ..self.clone() }
    }

    fn with_object(&self, kind: &'static str, var: Var) -> Scope {
        let objects = [&self.objects[..], &[(kind, Argument::var(var))]].concat();
        Scope { objects, ..self.clone() }
    }
}

struct Generator<'d> {
    dice: &'d mut Dice,
    last_var: Var,
    defs: Vec<Def>,
    /// The defs that expressions may call. Each takes one integer and publishes integers.
    callable: Vec<usize>,
    declarations: String,
}

pub fn program(dice: &mut Dice) -> Program {
    let declarations = String::new();
    let mut this =
        Generator { dice, last_var: UNUSED, defs: Vec::new(), callable: Vec::new(), declarations };
    let (mut scope, mut objects) = (Scope::default(), Vec::new());
    for index in 0..this.pick(&[1, 1, 2, 2, 3]) {
        let (kind, argument, made) = this.constructor();
        this.declarations += &format!("val o{index} = {}\n", made.text);
        objects.push(Object::new(kind, argument));
        scope.objects.push((kind, Argument::value(Value::Object(index))));
    }
    for _ in 0..this.pick(&[0, 0, 1, 1, 2]) {
        this.declare_def(&scope);
    }
    let goal = this.goal(&scope);
    let text = format!("{}# {}\n", this.declarations, goal.text);
    Program { text, goal: goal.term, objects, defs: this.defs }
}

impl Generator<'_> {
    #[track_caller]
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.dice.below_wide(choices.len())].clone()
    }

    fn var(&mut self) -> Var {
        self.last_var += 1;
        self.last_var
    }

    fn goal(&mut self, scope: &Scope) -> Fragment {
        if self.dice.one_in(3) {
            return self.duel(scope);
        }
        let count = self.pick(&[1, 2, 2, 2, 3, 3, 4]);
        let mut threads: Vec<Fragment> = Vec::new();
        for _ in 0..count {
            let size = 1 + self.dice.below(8 / count + 1);
            let thread = match threads.last() {
                Some(twin) if self.dice.one_in(5) => twin.clone(),
                _ if self.dice.one_in(2) => {
                    self.expression(scope, Anything, size).then(Fragment::stop())
                }
                _ => self.expression(scope, Anything, size),
            };
            threads.push(thread);
        }
        let threads = threads.into_iter().reduce(Fragment::parallel).unwrap();
        let report =
            scope.objects.iter().fold(Fragment::stop(), |rest, site| self.report(site, rest));
        match self.dice.below(4) {
            0 => threads,
            1 => threads.then(Fragment::stop()).otherwise(report),
            _ => {
                threads.parallel(Fragment::site("Rwait", &[Argument::int(LAST_WORD)]).then(report))
            }
        }
    }

    /// Two calls of one site race at time 1, after another that may still wait or have been killed.
    fn duel(&mut self, scope: &Scope) -> Fragment {
        let scope = Scope { objects: vec![self.pick(&scope.objects)], ..scope.clone() };
        let after = |time| Fragment::site("Rwait", &[Argument::int(time)]);
        let mut call = |tag| self.method_call(&scope).0.then(Fragment::publish(Argument::int(tag)));
        let (earlier, a, b) = (call(10), call(11), call(12));
        let (var, patience) = (self.var(), self.pick(&[0, 2, 2]));
        let earlier = Fragment::publish(Argument::var(var)).prune(
            var,
            earlier.parallel(after(patience).then(Fragment::publish(Argument::int(13)))),
        );
        let report = self.report(&scope.objects[0], Fragment::stop());
        let race = after(1).then(a.parallel(b).then(Fragment::stop()));
        earlier.parallel(race).parallel(after(LAST_WORD).then(report))
    }

    /// Prints what a site holds, and whether a waiter, perhaps a killed one, is queued; then runs `rest`.
    fn report(&mut self, (kind, object): &(&str, Argument), rest: Fragment) -> Fragment {
        let looks: &[&str] = match *kind {
            "Ref" | "Cell" => &["readD"],
            "Semaphore" => &["snoopD", "acquireD", "acquireD"],
            "Counter" => &["value"],
            "Channel" => &["put", "getAll"],
            _ => &["putD", "getAll"],
        };
        looks.iter().rfold(rest, |rest, &look| {
            let args = [object.clone(), Argument::int(7)];
            let call = Fragment::method(look, &args[..if look.starts_with("put") { 2 } else { 1 }]);
            let seen = self.var();
            let shown = if look == "snoopD" { Argument::int(8) } else { Argument::var(seen) };
            call.bind(seen, Fragment::site("Println", &[shown]))
                .then(Fragment::stop())
                .otherwise(rest)
        })
    }

    fn declare_def(&mut self, scope: &Scope) {
        let (param, size) = (self.var(), 1 + self.dice.below(3));
        let body = self.expression(&scope.with_integer(param), Integers, size);
        let def = self.define(&[param], body);
        if !self.dice.one_in(4) {
            return self.callable.push(def);
        }
        // A loop that calls the def twice, one call after the other or side by side.
        let (round, next, param, looping) = (self.var(), self.var(), self.var(), self.defs.len());
        let again = Fragment::site("+", &[Argument::var(round), Argument::int(1)])
            .bind(next, Fragment::def(looping, &[Argument::var(next)]));
        let call = Fragment::def(def, &[Argument::var(round)]);
        let step = if self.dice.one_in(2) { call.parallel(again) } else { call.then(again) };
        let done = Fragment::site("=", &[Argument::var(round), Argument::int(2)]);
        let done = Argument::deflated(self.var(), done);
        self.define(&[round], Fragment::branch(done, Fragment::publish(Argument::int(2)), step));
        let start = self.define(&[param], Fragment::def(looping, &[Argument::int(0)]));
        self.callable.push(start);
    }

    fn define(&mut self, params: &[Var], body: Fragment) -> usize {
        let names: Vec<_> = params.iter().copied().map(Argument::var).collect();
        self.declarations +=
            &format!("def f{}({}) = {}\n", self.defs.len(), texts(&names), body.text);
        self.defs.push(Def { params: params.to_vec(), body: body.term });
        self.defs.len() - 1
    }

    /// `size` is about the number of leaves.
    fn expression(&mut self, scope: &Scope, wanted: Wanted, size: usize) -> Fragment {
        if size <= 1 {
            return self.leaf(scope, wanted);
        }
        let (first, var) = (1 + self.dice.below(size - 1), self.var());
        let (second, inner) = (size - first, scope.with_integer(var));
        let form = self.dice.below(20);
        let mut part = |scope: &Scope, wanted, size| self.expression(scope, wanted, size);
        match form {
            0..3 => part(scope, wanted, first).parallel(part(scope, wanted, second)),
            3..7 => part(scope, Anything, first).then(part(scope, wanted, second)),
            7..10 => part(scope, Integers, first).bind(var, part(&inner, wanted, second)),
            10..12 => part(&inner, wanted, first).prune(var, part(scope, Integers, second)),
            12..14 => part(scope, wanted, first).otherwise(part(scope, wanted, second)),
            14..17 => {
                let race = part(scope, Integers, first).parallel(part(scope, Integers, second));
                let waits = Fragment::publish(Argument::var(var));
                match self.dice.one_in(2) {
                    true => waits.prune(var, race),
                    false => waits.then(self.leaf(&inner, wanted)).prune(var, race),
                }
            }
            17..19 => {
                let tested = Argument::deflated(var, part(scope, Integers, 1));
                let (then, otherwise) =
                    (part(scope, wanted, first), part(scope, wanted, second - 1));
                let test = Fragment::site("=", &[tested, Argument::int(self.pick(&[0, 1]))]);
                Fragment::branch(Argument::deflated(self.var(), test), then, otherwise)
            }
            _ => self.with_new_object(scope, wanted, size),
        }
    }

    /// Binds a name to a new site, or to whichever of two sites wins a race.
    fn with_new_object(&mut self, scope: &Scope, wanted: Wanted, size: usize) -> Fragment {
        let (var, (mut kind, _, mut source)) = (self.var(), self.constructor());
        if self.dice.one_in(2) {
            let (old_kind, old) = self.pick(&scope.objects);
            let rival = if old_kind == kind { source } else { Fragment::stop() };
            (kind, source) = (old_kind, Fragment::publish(old).parallel(rival));
        }
        let body = self.expression(&scope.with_object(kind, var), wanted, size);
        if self.dice.one_in(2) { source.bind(var, body) } else { body.prune(var, source) }
    }

    fn constructor(&mut self) -> (&'static str, Option<i64>, Fragment) {
        let kind = self.pick(KINDS);
        let argument = match kind {
            "Cell" | "Channel" => None,
            "Ref" if self.dice.one_in(4) => None,
            _ => Some(self.pick(&[0, 1, 1, 2])),
        };
        (kind, argument, Fragment::site(kind, argument.map(Argument::int).as_slice()))
    }

    fn leaf(&mut self, scope: &Scope, wanted: Wanted) -> Fragment {
        let (call, gives) = match self.dice.below(24) {
            0 => (Fragment::stop(), Integers),
            1..3 => (Fragment::publish(self.plain_integer(scope)), Integers),
            3 => (Fragment::site("Random", &[Argument::int(2)]), Integers),
            4..6 => (Fragment::site("Println", &[self.integer(scope)]), Anything),
            6..8 => (Fragment::site("Rwait", &[Argument::int(self.pick(&[0, 1, 1, 2]))]), Anything),
            8..12 if !self.callable.is_empty() => (self.def_call(scope), Integers),
            _ => self.method_call(scope),
        };
        if wanted == Integers && gives == Anything {
            return call.then(Fragment::publish(self.plain_integer(scope)));
        }
        call
    }

    fn def_call(&mut self, scope: &Scope) -> Fragment {
        let (def, argument) = (self.pick(&self.callable.clone()), self.integer(scope));
        if !self.dice.one_in(5) {
            return Fragment::def(def, &[argument]);
        }
        // `MakeSite`: the def runs detached, and its first publication comes back through a channel.
        let (reply, param, result, channel) = (self.var(), self.var(), self.var(), self.var());
        let send = Fragment::method("put", &[Argument::var(reply), Argument::var(result)]);
        let close = Fragment::method("closeD", &[Argument::var(reply)]).then(Fragment::stop());
        let run = Fragment::def(def, &[Argument::var(param)]).bind(result, send);
        let body = run.then(Fragment::stop()).otherwise(close).term;
        let detached = Atom::Value(Value::Int(self.defs.len() as i64));
        self.defs.push(Def { params: vec![reply, param], body });
        Fragment::using(format!("MakeSite(f{def})({})", argument.text), &[argument], |atoms| {
            let start = Term::Call("detach", vec![detached, Atom::Var(channel), atoms[0].clone()]);
            let wait = Term::Call("get", vec![Atom::Var(channel)]);
            let call = sequence(start.into(), UNUSED, wait.into());
            Term::Sequence(Term::Call("Channel", Vec::new()).into(), channel, call)
        })
    }

    fn method_call(&mut self, scope: &Scope) -> (Fragment, Wanted) {
        let (kind, object) = self.pick(&scope.objects);
        let methods = match kind {
            "Ref" | "Cell" => "read read readD write write write",
            "Semaphore" => "acquire acquire acquire acquireD release release release snoop snoopD",
            "Counter" => "inc inc dec dec dec onZero value",
            "Channel" => "put put put put get get get getD getAll close closeD isClosed",
            _ => "put put put putD get get getD getAll close closeD",
        };
        let method = self.pick(&methods.split(' ').collect::<Vec<_>>());
        let mut args = vec![object];
        if matches!(method, "write" | "put" | "putD") {
            args.push(self.integer(scope));
        }
        let gives_integer = matches!(method, "read" | "readD" | "get" | "getD" | "value");
        (Fragment::method(method, &args), if gives_integer { Integers } else { Anything })
    }

    fn plain_integer(&mut self, scope: &Scope) -> Argument {
        if scope.integers.is_empty() || self.dice.one_in(3) {
            return Argument::int(self.pick(&[0, 1, 2, 3]));
        }
        Argument::var(self.pick(&scope.integers))
    }

    fn integer(&mut self, scope: &Scope) -> Argument {
        if !self.dice.one_in(5) {
            return self.plain_integer(scope);
        }
        let source = Argument::deflated(self.var(), self.leaf(scope, Integers));
        if self.dice.one_in(2) {
            return source;
        }
        Argument::deflated(self.var(), Fragment::site("+", &[source, Argument::int(1)]))
    }
}
