//! The sites, and a search of every interleaving of a term's steps.

use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;

use super::term::{Atom, Def, Label, Queue, Term, Value, parallel, publish, replace, steps};

/// The lines of a run, and whether it ends `halted` or in `deadlock`.
pub type Outcome = (Vec<String>, String);

/// One shape for every kind of site. A `Ref` or `Cell` holds at most one item.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Object {
    kind: &'static str,
    items: Vec<Value>,
    /// A semaphore's or counter's value, or a bounded channel's bound.
    count: i64,
    closed: bool,
    /// The method of each blocked call, oldest first. A call stays here when its caller is killed.
    blocked: Vec<&'static str>,
}

impl Object {
    pub fn new(kind: &'static str, argument: Option<i64>) -> Object {
        let items = argument.filter(|_| kind == "Ref").map(Value::Int).into_iter().collect();
        Object { kind, items, count: argument.unwrap_or(0), ..Object::default() }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    term: Rc<Term>,
    objects: Vec<Object>,
    lines: Vec<Value>,
}

/// `None` if there are more than `max_states` states.
pub fn outcomes(
    term: Rc<Term>,
    objects: Vec<Object>,
    defs: &[Def],
    max_states: usize,
) -> Option<BTreeSet<Outcome>> {
    let mut pending = vec![State { term, objects, lines: Vec::new() }];
    let (mut seen, mut found) = (HashSet::new(), BTreeSet::new());
    while let Some(state) = pending.pop() {
        let next = state.successors(defs);
        if next.is_empty() {
            let end = if *state.term == Term::Stop { "halted" } else { "deadlock" };
            found.insert((state.lines.iter().map(Value::to_string).collect(), end.to_string()));
        }
        pending.extend(next.into_iter().filter(|state| seen.insert(state.clone())));
        if seen.len() > max_states {
            return None;
        }
    }
    Some(found)
}

const SIGNAL: Term = Term::Publish(Atom::Value(Value::Signal));

impl State {
    fn successors(&self, defs: &[Def]) -> Vec<State> {
        let mut all = Vec::new();
        for (label, term) in steps(&self.term, defs) {
            let mut next = State { term, ..self.clone() };
            match label {
                Label::Silent => {}
                Label::Publish(value) => next.lines.push(value),
                Label::Call("Random", args) => {
                    let Value::Int(bound) = args[0] else { panic!("Random{args:?}") };
                    all.extend((0..bound).map(|n| next.clone().answered(publish(Value::Int(n)))));
                    continue;
                }
                Label::Call(site, args) => {
                    let answer = next.call(site, &args);
                    next = next.answered(answer);
                }
            }
            all.push(next);
        }
        if all.is_empty() { self.tick().into_iter().collect() } else { all }
    }

    /// One unit of time passes, if a timer is running.
    fn tick(&self) -> Option<State> {
        let term = replace(&self.term, &mut |leaf| match leaf {
            Term::Timer(left) => Some(Term::Timer(left - 1)),
            _ => None,
        });
        (term != self.term).then(|| State { term, ..self.clone() })
    }

    fn answered(self, answer: Term) -> State {
        let term =
            replace(&self.term, &mut |leaf| (*leaf == Term::Calling).then(|| answer.clone()));
        State { term, ..self }
    }

    fn call(&mut self, site: &'static str, args: &[Value]) -> Term {
        match (site, args) {
            ("+", [Value::Int(a), Value::Int(b)]) => publish(Value::Int(a + b)),
            ("=", [a, b]) => publish(Value::Bool(a == b)),
            ("Ift" | "Iff", [Value::Bool(truth)]) if *truth == (site == "Ift") => SIGNAL,
            ("Ift" | "Iff", [Value::Bool(_)]) => Term::Stop,
            ("Rwait", [Value::Int(delay)]) => Term::Timer(*delay),
            ("Println", [value]) => {
                self.lines.push(value.clone());
                SIGNAL
            }
            // Starts a def outside every combinator, as a site made by `MakeSite` does.
            ("detach", [Value::Int(def), args @ ..]) => {
                let body =
                    Term::Def(*def as usize, args.iter().cloned().map(Atom::Value).collect());
                self.term = parallel(self.term.clone(), body.into());
                SIGNAL
            }
            (method, [Value::Object(object), args @ ..]) => self.method(*object, method, args),
            (kind, [] | [Value::Int(_)]) => {
                let argument = if let [Value::Int(n)] = args { Some(*n) } else { None };
                self.objects.push(Object::new(kind, argument));
                publish(Value::Object(self.objects.len() - 1))
            }
            _ => panic!("the generator made the ill-typed call {site}{args:?}"),
        }
    }

    fn method(&mut self, object: usize, method: &'static str, args: &[Value]) -> Term {
        let queue = |method| Queue { object, method };
        let this = &mut self.objects[object];
        match method {
            "read" | "readD" if !this.items.is_empty() => publish(this.items[0].clone()),
            "write" if this.kind == "Cell" && !this.items.is_empty() => Term::Stop,
            "write" => {
                this.items = args.to_vec();
                self.wake_all(queue("read"), publish(args[0].clone()))
            }
            "acquire" | "acquireD" | "dec" if this.count > 0 => {
                this.count -= 1;
                if this.count == 0 { self.wake_all(queue("onZero"), SIGNAL) } else { SIGNAL }
            }
            "acquire" => {
                self.wake_all(queue("snoop"), SIGNAL);
                self.block(queue(method))
            }
            "release" | "inc" => {
                if !self.wake(queue("acquire"), &SIGNAL) {
                    self.objects[object].count += 1;
                }
                SIGNAL
            }
            "snoop" | "snoopD" if this.blocked.contains(&"acquire") => SIGNAL,
            "onZero" if this.count == 0 => SIGNAL,
            "value" => publish(Value::Int(this.count)),
            "read" | "snoop" | "onZero" => self.block(queue(method)),
            "readD" | "acquireD" | "snoopD" | "dec" => Term::Stop,
            _ => self.channel(object, method, args),
        }
    }

    /// A bounded channel's `items` include those of its blocked writers.
    fn channel(&mut self, object: usize, method: &'static str, args: &[Value]) -> Term {
        let queue = |method| Queue { object, method };
        let this = &mut self.objects[object];
        let full = this.kind == "BoundedChannel" && this.items.len() as i64 >= this.count;
        match method {
            "put" | "putD" if this.closed => Term::Stop,
            "put" | "putD" if this.blocked.contains(&"get") => {
                self.wake(queue("get"), &publish(args[0].clone()));
                SIGNAL
            }
            "putD" if full => Term::Stop,
            "put" | "putD" => {
                this.items.push(args[0].clone());
                if full { self.block(queue("put")) } else { SIGNAL }
            }
            "get" if this.items.is_empty() && !this.closed => self.block(queue(method)),
            "get" | "getD" if this.items.is_empty() => Term::Stop,
            "get" | "getD" => {
                let item = this.items.remove(0);
                if this.items.is_empty() {
                    self.wake(queue("close"), &SIGNAL);
                }
                self.wake(queue("put"), &SIGNAL);
                publish(item)
            }
            "getAll" => {
                let items = std::mem::take(&mut this.items);
                self.wake(queue("close"), &SIGNAL);
                self.wake_all(queue("put"), SIGNAL);
                publish(Value::List(items))
            }
            "close" | "closeD" => {
                this.closed = true;
                if method == "closeD" || this.items.is_empty() {
                    return self.wake_all(queue("get"), Term::Stop);
                }
                // A channel remembers one closer; an earlier one waits for ever.
                self.wake(queue("close"), &Term::Waiting(queue("stranded"), 0));
                self.block(queue("close"))
            }
            "isClosed" => publish(Value::Bool(this.closed)),
            _ => panic!("no method {method}"),
        }
    }

    fn block(&mut self, queue: Queue) -> Term {
        let blocked = &mut self.objects[queue.object].blocked;
        let ahead = blocked.iter().filter(|&&method| method == queue.method).count();
        blocked.push(queue.method);
        Term::Waiting(queue, ahead)
    }

    /// Answers the oldest call in the queue, if there is one, whether or not its caller still lives.
    fn wake(&mut self, queue: Queue, answer: &Term) -> bool {
        let blocked = &mut self.objects[queue.object].blocked;
        let Some(oldest) = blocked.iter().position(|&m| m == queue.method) else { return false };
        blocked.remove(oldest);
        self.term = replace(&self.term, &mut |leaf| match *leaf {
            Term::Waiting(at, 0) if at == queue => Some(answer.clone()),
            Term::Waiting(at, ahead) if at == queue => Some(Term::Waiting(at, ahead - 1)),
            _ => None,
        });
        true
    }

    /// Gives the answer to the call that did the waking.
    fn wake_all(&mut self, queue: Queue, answer: Term) -> Term {
        while self.wake(queue, &answer) {}
        SIGNAL
    }
}
