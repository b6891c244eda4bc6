//! A piece of a program in two forms at once: Orc text for orcheck, and a term for the naive
//! interpreter. Building them together means that the tests need no parser.

use std::rc::Rc;

use super::term::{Atom, Term, Value, Var, sequence};

/// The binder of `>>`, which nothing mentions.
pub const UNUSED: Var = 0;

#[derive(Clone)]
pub struct Fragment {
    pub text: String,
    pub term: Rc<Term>,
}

/// An argument. One that is no plain name or literal runs under a pruning around its call.
#[derive(Clone)]
pub struct Argument {
    pub text: String,
    pub atom: Atom,
    pub source: Option<(Var, Rc<Term>)>,
}

impl Argument {
    pub fn value(value: Value) -> Argument {
        Argument { text: value.to_string(), atom: Atom::Value(value), source: None }
    }

    pub fn int(integer: i64) -> Argument {
        Argument::value(Value::Int(integer))
    }

    pub fn var(var: Var) -> Argument {
        Argument { text: format!("x{var}"), atom: Atom::Var(var), source: None }
    }

    pub fn deflated(var: Var, source: Fragment) -> Argument {
        Argument { text: source.text, atom: Atom::Var(var), source: Some((var, source.term)) }
    }
}

pub fn texts(args: &[Argument]) -> String {
    args.iter().map(|arg| &*arg.text).collect::<Vec<_>>().join(", ")
}

impl Fragment {
    fn new(text: String, term: Term) -> Fragment {
        Fragment { text, term: term.into() }
    }

    pub fn stop() -> Fragment {
        Fragment::new("stop".into(), Term::Stop)
    }

    /// `make` is given the arguments' atoms, and their prunings are put around its term.
    pub fn using(
        text: String,
        args: &[Argument],
        make: impl FnOnce(Vec<Atom>) -> Term,
    ) -> Fragment {
        let inner = make(args.iter().map(|arg| arg.atom.clone()).collect());
        let sources = args.iter().filter_map(|arg| arg.source.clone());
        Fragment::new(text, sources.fold(inner, |f, (x, g)| Term::Prune(f.into(), x, g)))
    }

    pub fn publish(arg: Argument) -> Fragment {
        Fragment::using(arg.text.clone(), &[arg], |atoms| Term::Publish(atoms[0].clone()))
    }

    pub fn site(site: &'static str, args: &[Argument]) -> Fragment {
        let text = match site {
            "+" | "=" => format!("({} {site} {})", args[0].text, args[1].text),
            _ => format!("{site}({})", texts(args)),
        };
        Fragment::using(text, args, |atoms| Term::Call(site, atoms))
    }

    /// The receiver is the first argument.
    pub fn method(method: &'static str, args: &[Argument]) -> Fragment {
        let text = format!("{}.{method}({})", args[0].text, texts(&args[1..]));
        Fragment::using(text, args, |atoms| Term::Call(method, atoms))
    }

    pub fn def(def: usize, args: &[Argument]) -> Fragment {
        Fragment::using(format!("f{def}({})", texts(args)), args, |atoms| Term::Def(def, atoms))
    }

    pub fn branch(test: Argument, then: Fragment, otherwise: Fragment) -> Fragment {
        let text = format!("(if {} then {} else {})", test.text, then.text, otherwise.text);
        Fragment::using(text, &[test], |test| {
            let arm = |site, body| sequence(Term::Call(site, test.clone()).into(), UNUSED, body);
            Term::Parallel(arm("Ift", then.term), arm("Iff", otherwise.term))
        })
    }

    pub fn parallel(self, other: Fragment) -> Fragment {
        let text = format!("({} | {})", self.text, other.text);
        Fragment { text, term: super::term::parallel(self.term, other.term) }
    }

    pub fn bind(self, var: Var, next: Fragment) -> Fragment {
        let name = if var == UNUSED { String::new() } else { format!("x{var}") };
        let text = format!("({} >{name}> {})", self.text, next.text);
        Fragment { text, term: sequence(self.term, var, next.term) }
    }

    pub fn then(self, next: Fragment) -> Fragment {
        self.bind(UNUSED, next)
    }

    pub fn prune(self, var: Var, source: Fragment) -> Fragment {
        let text = format!("({} <x{var}< {})", self.text, source.text);
        Fragment::new(text, Term::Prune(self.term, var, source.term))
    }

    pub fn otherwise(self, fallback: Fragment) -> Fragment {
        let text = format!("({} ; {})", self.text, fallback.text);
        Fragment::new(text, Term::Otherwise(self.term, fallback.term))
    }
}
