//! How a thread came to be where it is. Only a machine that narrates keeps this, for traces.
//! It is no part of a state, and no rule reads it.

use std::sync::Arc;

use super::image::Pc;
use crate::compile::{FunctionId, Program};
use crate::value::{Text, Value};

/// How much of an argument a thread's name shows.
const SHOWN: usize = 30;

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
