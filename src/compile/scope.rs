//! The names that a program binds: lexical scopes, and behind them its params and places.

use std::sync::Arc;

use hashbrown::HashMap;

use super::program::Operand;
use crate::syntax::ast::Name;

#[derive(Default)]
pub struct Scope {
    /// Each name's meanings, outermost first, with the position of each in `order`.
    meanings: HashMap<Arc<str>, Vec<(usize, Operand)>>,
    order: Vec<Arc<str>>,
    /// The top-level names that come after the model declaration being compiled. It sees them, but
    /// they shadow nothing.
    pub later: std::ops::Range<usize>,
    /// Params and places.
    pub globals: HashMap<Arc<str>, Operand>,
}

impl Scope {
    pub fn bind(&mut self, name: &Name, meaning: Operand) {
        self.meanings.entry(name.text.clone()).or_default().push((self.order.len(), meaning));
        self.order.push(name.text.clone());
    }

    pub fn depth(&self) -> usize {
        self.order.len()
    }

    pub fn leave(&mut self, depth: usize) {
        for name in self.order.drain(depth..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.order.iter().chain(self.globals.keys()).map(|name| &**name)
    }

    pub fn find(&self, name: &str) -> Option<&Operand> {
        let meanings = self.meanings.get(name).map_or(&[][..], Vec::as_slice);
        let found = meanings.iter().rfind(|(at, _)| !self.later.contains(at)).or(meanings.first());
        found.map(|(_, meaning)| meaning).or_else(|| self.globals.get(name))
    }

    pub fn shadows(&self, name: &str) -> bool {
        self.find(name).is_some()
    }
}
