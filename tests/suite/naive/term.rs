//! Orc terms and their small steps, by substitution, as in the published operational semantics.
//!
//! A step is labelled with what it asks of the world. Nothing here knows what a site does.

use std::fmt;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Signal,
    Bool(bool),
    Int(i64),
    List(Vec<Value>),
    Object(usize),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Signal => write!(f, "signal"),
            Value::Bool(truth) => write!(f, "{truth}"),
            Value::Int(integer) => write!(f, "{integer}"),
            Value::List(items) => {
                write!(f, "[{}]", items.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
            }
            Value::Object(index) => write!(f, "o{index}"),
        }
    }
}

pub type Var = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    Value(Value),
    Stopped,
}

/// The line of callers that a blocked call stands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Queue {
    pub object: usize,
    pub method: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Stop,
    Publish(Atom),
    /// A site, or a method whose receiver is the first argument.
    Call(&'static str, Vec<Atom>),
    Def(usize, Vec<Atom>),
    Parallel(Rc<Term>, Rc<Term>),
    Sequence(Rc<Term>, Var, Rc<Term>),
    Prune(Rc<Term>, Var, Rc<Term>),
    Otherwise(Rc<Term>, Rc<Term>),
    /// The call being made in this step, until the world answers it.
    Calling,
    /// A blocked call, and the number of callers ahead of it, killed ones included.
    Waiting(Queue, usize),
    Timer(i64),
}

pub struct Def {
    pub params: Vec<Var>,
    pub body: Rc<Term>,
}

pub enum Label {
    Silent,
    Publish(Value),
    Call(&'static str, Vec<Value>),
}

pub fn publish(value: Value) -> Term {
    Term::Publish(Atom::Value(value))
}

pub fn parallel(left: Rc<Term>, right: Rc<Term>) -> Rc<Term> {
    match (&*left, &*right) {
        (Term::Stop, _) => right,
        (_, Term::Stop) => left,
        _ => Rc::new(Term::Parallel(left, right)),
    }
}

pub fn sequence(left: Rc<Term>, var: Var, right: Rc<Term>) -> Rc<Term> {
    if *left == Term::Stop { left } else { Rc::new(Term::Sequence(left, var, right)) }
}

/// Every binder has its own number, and a recursive def passes on none of its own, so no variable is
/// ever captured.
pub fn substitute(term: &Rc<Term>, var: Var, by: &Atom) -> Rc<Term> {
    let atom = |atom: &Atom| if *atom == Atom::Var(var) { by.clone() } else { atom.clone() };
    let inside = |term| substitute(term, var, by);
    let under = |bound: Var, term| if bound == var { Rc::clone(term) } else { inside(term) };
    Rc::new(match &**term {
        Term::Publish(published) => Term::Publish(atom(published)),
        Term::Call(site, args) => Term::Call(site, args.iter().map(atom).collect()),
        Term::Def(def, args) => Term::Def(*def, args.iter().map(atom).collect()),
        Term::Parallel(f, g) => Term::Parallel(inside(f), inside(g)),
        Term::Sequence(f, x, g) => Term::Sequence(inside(f), *x, under(*x, g)),
        Term::Prune(f, x, g) => Term::Prune(under(*x, f), *x, inside(g)),
        Term::Otherwise(f, g) => Term::Otherwise(inside(f), inside(g)),
        _ => return term.clone(),
    })
}

/// Replaces each running leaf for which `change` gives a term.
pub fn replace(term: &Rc<Term>, change: &mut impl FnMut(&Term) -> Option<Term>) -> Rc<Term> {
    match &**term {
        Term::Parallel(f, g) => parallel(replace(f, change), replace(g, change)),
        Term::Sequence(f, x, g) => sequence(replace(f, change), *x, g.clone()),
        Term::Prune(f, x, g) => Rc::new(Term::Prune(replace(f, change), *x, replace(g, change))),
        Term::Otherwise(f, g) => Rc::new(Term::Otherwise(replace(f, change), g.clone())),
        leaf => change(leaf).map_or_else(|| term.clone(), Rc::new),
    }
}

/// Every step that `term` can take.
pub fn steps(term: &Term, defs: &[Def]) -> Vec<(Label, Rc<Term>)> {
    let silent = |next: Rc<Term>| vec![(Label::Silent, next)];
    let within = |part: &Term, rebuild: &dyn Fn(Label, Rc<Term>) -> (Label, Rc<Term>)| {
        steps(part, defs).into_iter().map(|(label, next)| rebuild(label, next)).collect::<Vec<_>>()
    };
    match term {
        Term::Publish(Atom::Value(value)) => {
            vec![(Label::Publish(value.clone()), Term::Stop.into())]
        }
        Term::Publish(Atom::Stopped) => silent(Term::Stop.into()),
        Term::Timer(0) => silent(publish(Value::Signal).into()),
        Term::Call(_, args) if args.contains(&Atom::Stopped) => silent(Term::Stop.into()),
        Term::Call(site, args) => {
            let bound = |arg: &Atom| if let Atom::Value(v) = arg { Some(v.clone()) } else { None };
            let values: Option<Vec<Value>> = args.iter().map(bound).collect();
            values
                .map(|values| (Label::Call(site, values), Term::Calling.into()))
                .into_iter()
                .collect()
        }
        Term::Def(def, args) => {
            let bindings = defs[*def].params.iter().zip(args);
            silent(bindings.fold(defs[*def].body.clone(), |body, (x, a)| substitute(&body, *x, a)))
        }
        Term::Parallel(f, g) => {
            let mut all = within(f, &|label, f| (label, parallel(f, g.clone())));
            all.extend(within(g, &|label, g| (label, parallel(f.clone(), g))));
            all
        }
        Term::Sequence(f, x, g) => {
            within(f, &|label, f| match (label, sequence(f, *x, g.clone())) {
                (Label::Publish(value), rest) => {
                    (Label::Silent, parallel(rest, substitute(g, *x, &Atom::Value(value))))
                }
                other => other,
            })
        }
        Term::Prune(f, x, g) if **g == Term::Stop => silent(substitute(f, *x, &Atom::Stopped)),
        Term::Prune(f, x, g) => {
            let mut all = within(f, &|label, f| (label, Term::Prune(f, *x, g.clone()).into()));
            all.extend(within(g, &|label, g| match label {
                Label::Publish(value) => (Label::Silent, substitute(f, *x, &Atom::Value(value))),
                label => (label, Term::Prune(f.clone(), *x, g).into()),
            }));
            all
        }
        Term::Otherwise(f, g) if **f == Term::Stop => silent(g.clone()),
        Term::Otherwise(f, g) => within(f, &|label, f| match label {
            Label::Publish(_) => (label, f),
            label => (label, Term::Otherwise(f, g.clone()).into()),
        }),
        Term::Stop | Term::Publish(_) | Term::Calling | Term::Waiting(..) | Term::Timer(_) => {
            vec![]
        }
    }
}
