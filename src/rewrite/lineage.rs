//! How a thread came to be where it is, and what its local sites are called. Only a machine that
//! narrates keeps this, for traces. It is no part of a state, and no rule reads it.

use std::sync::Arc;

use super::machine::Machine;
use super::object::Kind;
use super::term::Pc;
use crate::compile::{FunctionId, Program};
use crate::value::{PlaceName, Text, Value};

/// How much of an argument a thread's name shows.
const SHOWN: usize = 30;
/// How far into a value its local sites are named: the levels, and the items of each.
const NAMED_DEPTH: u32 = 3;
const NAMED_ITEMS: usize = 1_000;

/// A chain of ancestors, the latest first. A def occurs in it once, however often it recurs.
#[derive(Clone, Debug, Default)]
pub struct Lineage(Option<Arc<Link>>);

#[derive(Debug)]
struct Link {
    ancestor: Ancestor,
    earlier: Lineage,
    /// How many forks the chain has had, this link included.
    forks: u32,
}

impl Drop for Link {
    fn drop(&mut self) {
        let mut earlier = self.earlier.0.take();
        while let Some(mut link) = earlier.and_then(Arc::into_inner) {
            earlier = link.earlier.0.take();
        }
    }
}

#[derive(Debug)]
pub enum Ancestor {
    /// `first` are the arguments with which the def was called before it recurred.
    Call { function: FunctionId, at: Pc, args: Arc<[Value]>, first: Arc<[Value]> },
    /// The thread has become one of several.
    Fork,
    /// It works out a `val`. On a local site, this is the site's name.
    Val(Text),
    /// The call that met a runtime error.
    Operation { target: Value, member: Option<Text>, args: Vec<Value> },
}

impl Lineage {
    pub const NONE: Lineage = Lineage(None);

    pub(super) fn then(&self, ancestor: Ancestor) -> Lineage {
        let forks = self.forks() + u32::from(matches!(ancestor, Ancestor::Fork));
        Lineage(Some(Arc::new(Link { ancestor, earlier: self.clone(), forks })))
    }

    fn forks(&self) -> u32 {
        self.0.as_ref().map_or(0, |link| link.forks)
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        std::iter::successors(self.0.as_deref(), |link| link.earlier.0.as_deref())
    }

    pub fn ancestors(&self) -> impl Iterator<Item = &Ancestor> {
        self.links().map(|link| &link.ancestor)
    }

    pub(super) fn forked(&self) -> Lineage {
        match self.ancestors().next() {
            Some(Ancestor::Fork) => self.clone(),
            _ => self.then(Ancestor::Fork),
        }
    }

    /// The lineage of a thread that goes back to `outer`, as when a def returns.
    #[inline]
    pub(super) fn back_to(&self, outer: &Lineage) -> Lineage {
        if self.forks() > outer.forks() { outer.forked() } else { outer.clone() }
    }

    pub(super) fn calling(&self, function: FunctionId, at: Pc, args: Arc<[Value]>) -> Lineage {
        let recurring = self.links().find_map(|link| match &link.ancestor {
            Ancestor::Call { function: same, at, first, .. } if *same == function => {
                Some((link, *at, first))
            }
            _ => None,
        });
        let (earlier, at, first) = match recurring {
            Some((link, at, first)) if link.forks == self.forks() => {
                (link.earlier.clone(), at, first.clone())
            }
            Some((link, at, _)) => (link.earlier.forked(), at, args.clone()),
            None => (self.clone(), at, args.clone()),
        };
        earlier.then(Ancestor::Call { function, at, args, first })
    }

    /// The `val` that a group works out, or the name of a local site.
    pub fn name(&self) -> Option<&Text> {
        if let Some(Ancestor::Val(name)) = self.ancestors().next() { Some(name) } else { None }
    }

    /// A thread goes by the first def that it called after it became one of several. If that
    /// happened inside another such call, it goes by both: `worker(1) › fetch(2)`.
    pub fn thread_name(&self, program: &Program) -> Option<String> {
        let (mut heads, mut outermost) = (Vec::new(), None);
        for ancestor in self.ancestors() {
            match ancestor {
                Ancestor::Call { function, first, .. }
                    if !program.in_prelude(program.body(*function)) =>
                {
                    outermost = program.function(*function).name.as_ref().map(|name| (name, first));
                }
                Ancestor::Fork | Ancestor::Val(_) => heads.extend(outermost.take()),
                _ => {}
            }
        }
        let (inner, outer) = heads.split_first()?;
        let shown = outer.iter().find(|(_, args)| !args.is_empty()).into_iter().chain([inner]);
        let call = |(name, args): &(&crate::syntax::ast::Name, &Arc<[Value]>)| {
            let args: Vec<_> = args.iter().map(|arg| arg.brief(SHOWN)).collect();
            format!("{}({})", name.text, args.join(", "))
        };
        Some(shown.map(call).collect::<Vec<_>>().join(" › "))
    }
}

/// A value that prints as `text`.
fn word(text: Text) -> Value {
    Value::Place(Arc::new(PlaceName { name: text, index: None }))
}

impl Machine<'_> {
    /// A value for a reader: a local site stands by its name, and an unbound variable as `…`.
    pub(super) fn named(&self, value: &Value) -> Value {
        match value {
            Value::Future(future) => match &self.futures[future.0 as usize].value {
                Some(bound) => self.named(bound),
                None => word("…".into()),
            },
            Value::Object(id) => {
                let object = &self.objects[id.0 as usize];
                word(object.name.name().cloned().unwrap_or(format!("<{:?}>", object.kind).into()))
            }
            Value::Member(method) if matches!(method.receiver, Value::Object(_)) => {
                word(format!("{}.{}", self.named(&method.receiver), method.name).into())
            }
            Value::Closure(closure) => match &self.image.program.function(closure.function).name {
                Some(name) => word(name.text.clone()),
                None => value.clone(),
            },
            _ => value.clone(),
        }
    }

    /// Names the local sites in `value` after the `val` that it is bound to. Of two `val`s for one
    /// site, the one that lies inside fewer calls wins.
    pub(super) fn name_sites(&mut self, value: &Value, val: &Lineage) {
        let Some(name) = val.name() else { return };
        let calls = |lineage: &Lineage| {
            lineage.ancestors().filter(|it| matches!(it, Ancestor::Call { .. })).count()
        };
        let mut work = vec![(value.clone(), name.to_string(), NAMED_DEPTH)];
        while let Some((value, path, depth)) = work.pop() {
            let mut parts = Vec::new();
            let mut number = |items: &mut dyn Iterator<Item = &Value>, [open, close]: [char; 2]| {
                let items = items.take(NAMED_ITEMS).enumerate();
                parts.extend(items.map(|(at, item)| (item.clone(), format!("{open}{at}{close}"))));
            };
            match &value {
                Value::Object(id) => {
                    let object = &mut self.objects[id.0 as usize];
                    if object.name.name().is_some() && calls(&object.name) <= calls(val) {
                        continue;
                    }
                    object.name = val.then(Ancestor::Val(path.as_str().into()));
                    if object.kind == Kind::Array {
                        number(&mut object.items.iter(), ['(', ')']);
                    }
                }
                Value::Tuple(items) => number(&mut items.0.iter(), ['(', ')']),
                Value::Cons(_) => number(&mut value.items().into_iter().flatten(), ['[', ']']),
                Value::Record(record) => parts.extend(
                    record.0.iter().map(|(name, field)| (field.clone(), format!(".{name}"))),
                ),
                _ => {}
            }
            if let Some(depth) = depth.checked_sub(1) {
                work.extend(
                    parts.into_iter().map(|(part, step)| (part, path.clone() + &step, depth)),
                );
            }
        }
    }
}
