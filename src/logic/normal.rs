//! Formulas in negation normal form, shared and simplified as they are built.
//!
//! Equal formulas have equal ids. Every rewrite keeps the meaning, and aims at a smaller automaton.

use hashbrown::HashMap;

use super::{Atom, Ltl};
use crate::stack;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FormulaId(u32);

const FALSE: FormulaId = FormulaId(0);
const TRUE: FormulaId = FormulaId(1);

/// `true` is the empty `And` and `false` the empty `Or`. `<> f` is `true U f`; `[] f` is
/// `false R f`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Literal(Atom, bool),
    And(Vec<FormulaId>),
    Or(Vec<FormulaId>),
    Until(FormulaId, FormulaId),
    Release(FormulaId, FormulaId),
}

/// What the shape of a formula `f` guarantees.
#[derive(Clone, Copy)]
struct Class {
    propositional: bool,
    /// Every violation has a finite bad prefix.
    safe: bool,
    /// `f` equals `<> f`.
    eventual: bool,
    /// `f` equals `[] f`.
    universal: bool,
}

/// A formula and its negation.
#[derive(Clone, Copy)]
pub struct Polarities {
    pub positive: FormulaId,
    pub negative: FormulaId,
}

pub struct Formulas {
    nodes: Vec<(Node, Class)>,
    ids: HashMap<Node, FormulaId>,
}

impl Formulas {
    pub fn of(formula: &Ltl) -> (Formulas, Polarities) {
        let mut formulas = Formulas { nodes: Vec::new(), ids: HashMap::new() };
        formulas.intern(Node::Or(Vec::new()));
        formulas.intern(Node::And(Vec::new()));
        let (positive, negative) = formulas.add(formula);
        (formulas, Polarities { positive, negative })
    }

    pub fn node(&self, id: FormulaId) -> &Node {
        &self.nodes[id.0 as usize].0
    }

    pub fn is_safe(&self, id: FormulaId) -> bool {
        self.class(id).safe
    }

    pub fn conjuncts(&self, id: FormulaId) -> Vec<FormulaId> {
        match self.node(id) {
            Node::And(parts) => parts.clone(),
            _ => vec![id],
        }
    }

    /// The `f` of `[] f`.
    pub fn under_always(&self, id: FormulaId) -> Option<FormulaId> {
        match *self.node(id) {
            Node::Release(FALSE, body) => Some(body),
            _ => None,
        }
    }

    /// The `p` of `[] <> p`, when it has no temporal operator.
    pub fn recurring_condition(&self, id: FormulaId) -> Option<FormulaId> {
        self.under_always_eventually(id).filter(|&body| self.class(body).propositional)
    }

    fn under_eventually(&self, id: FormulaId) -> Option<FormulaId> {
        match *self.node(id) {
            Node::Until(TRUE, body) => Some(body),
            _ => None,
        }
    }

    fn under_always_eventually(&self, id: FormulaId) -> Option<FormulaId> {
        self.under_eventually(self.under_always(id)?)
    }

    fn class(&self, id: FormulaId) -> Class {
        self.nodes[id.0 as usize].1
    }

    /// Builds both polarities at once, so that nested `<->` takes linear time.
    fn add(&mut self, formula: &Ltl) -> (FormulaId, FormulaId) {
        stack::deep(|| match formula {
            Ltl::Bool(true) => (TRUE, FALSE),
            Ltl::Bool(false) => (FALSE, TRUE),
            &Ltl::Atom(atom) => {
                (self.intern(Node::Literal(atom, true)), self.intern(Node::Literal(atom, false)))
            }
            Ltl::Not(body) => {
                let (body, not_body) = self.add(body);
                (not_body, body)
            }
            Ltl::And(parts) => {
                let (parts, negated) = parts.iter().map(|part| self.add(part)).unzip();
                (self.and(parts), self.or(negated))
            }
            Ltl::Or(parts) => {
                let (parts, negated) = parts.iter().map(|part| self.add(part)).unzip();
                (self.or(parts), self.and(negated))
            }
            Ltl::Iff(a, b) => {
                let ((a, not_a), (b, not_b)) = (self.add(a), self.add(b));
                let same = vec![self.and(vec![a, b]), self.and(vec![not_a, not_b])];
                let different = vec![self.and(vec![a, not_b]), self.and(vec![not_a, b])];
                (self.or(same), self.or(different))
            }
            Ltl::Always(body) => {
                let (body, not_body) = self.add(body);
                (self.release(FALSE, body), self.until(TRUE, not_body))
            }
            Ltl::Eventually(body) => {
                let (body, not_body) = self.add(body);
                (self.until(TRUE, body), self.release(FALSE, not_body))
            }
            Ltl::Until(a, b) => {
                let ((a, not_a), (b, not_b)) = (self.add(a), self.add(b));
                (self.until(a, b), self.release(not_a, not_b))
            }
            Ltl::Release(a, b) => {
                let ((a, not_a), (b, not_b)) = (self.add(a), self.add(b));
                (self.release(a, b), self.until(not_a, not_b))
            }
            Ltl::WeakUntil(a, b) => {
                let ((a, not_a), (b, not_b)) = (self.add(a), self.add(b));
                let (either, neither) = (self.or(vec![a, b]), self.and(vec![not_a, not_b]));
                (self.release(b, either), self.until(not_b, neither))
            }
        })
    }

    fn until(&mut self, a: FormulaId, b: FormulaId) -> FormulaId {
        if a == b || a == FALSE || self.class(b).eventual {
            return b;
        }
        match *self.node(b) {
            Node::Until(_, goal) if a == TRUE => stack::deep(|| self.until(TRUE, goal)),
            _ => self.intern(Node::Until(a, b)),
        }
    }

    fn release(&mut self, a: FormulaId, b: FormulaId) -> FormulaId {
        if a == b || a == TRUE || self.class(b).universal {
            return b;
        }
        stack::deep(|| match self.node(b).clone() {
            Node::Release(_, kept) if a == FALSE => self.release(FALSE, kept),
            Node::And(parts) if a == FALSE => {
                let parts = parts.into_iter().map(|part| self.release(FALSE, part)).collect();
                self.and(parts)
            }
            _ => self.intern(Node::Release(a, b)),
        })
    }

    fn and(&mut self, parts: Vec<FormulaId>) -> FormulaId {
        let mut parts: Vec<_> = parts.into_iter().flat_map(|part| self.conjuncts(part)).collect();
        // What each comes to hold for good, all come to hold together: one guess serves for all.
        if let Some(lasting) = self.take_several(&mut parts, Formulas::lasting_form) {
            let together = stack::deep(|| self.and(lasting));
            let merged = self.until(TRUE, together);
            parts.extend(self.conjuncts(merged));
        }
        self.junction(parts, FALSE, Node::And)
    }

    fn or(&mut self, parts: Vec<FormulaId>) -> FormulaId {
        let disjuncts = |part| match self.node(part) {
            Node::Or(inner) => inner.clone(),
            _ => vec![part],
        };
        let mut parts: Vec<_> = parts.into_iter().flat_map(disjuncts).collect();
        if let Some(bodies) = self.take_several(&mut parts, |f, id| f.under_always_eventually(id)) {
            let any = stack::deep(|| self.or(bodies));
            let eventually = self.until(TRUE, any);
            parts.push(self.release(FALSE, eventually));
        }
        if let Some(bodies) = self.take_several(&mut parts, |f, id| f.under_eventually(id)) {
            let any = stack::deep(|| self.or(bodies));
            parts.push(self.until(TRUE, any));
        }
        self.junction(parts, TRUE, Node::Or)
    }

    /// A smaller, universal `u` such that the formula equals `<> u`.
    fn lasting_form(&mut self, id: FormulaId) -> Option<FormulaId> {
        let class = self.class(id);
        if !(class.eventual && class.universal) {
            return None;
        }
        let lasting = |id| self.under_eventually(id).filter(|&body| self.class(body).universal);
        match self.node(id) {
            Node::Or(parts) if parts.iter().any(|&part| lasting(part).is_some()) => {
                let parts = parts.iter().map(|&part| lasting(part).unwrap_or(part)).collect();
                Some(self.or(parts))
            }
            _ => lasting(id),
        }
    }

    /// If `open` accepts two or more of `parts`, removes those and returns what it made of them.
    fn take_several(
        &mut self,
        parts: &mut Vec<FormulaId>,
        open: impl Fn(&mut Formulas, FormulaId) -> Option<FormulaId>,
    ) -> Option<Vec<FormulaId>> {
        let (mut opened, mut rest) = (Vec::new(), Vec::new());
        for &part in parts.iter() {
            match open(self, part) {
                Some(body) => opened.push(body),
                None => rest.push(part),
            }
        }
        (opened.len() > 1).then(|| {
            *parts = rest;
            opened
        })
    }

    fn junction(
        &mut self,
        mut parts: Vec<FormulaId>,
        absorbing: FormulaId,
        join: fn(Vec<FormulaId>) -> Node,
    ) -> FormulaId {
        parts.sort_unstable();
        parts.dedup();
        let meets_its_negation = |&part: &FormulaId| match *self.node(part) {
            Node::Literal(atom, truth) => {
                self.ids.get(&Node::Literal(atom, !truth)).is_some_and(|id| parts.contains(id))
            }
            _ => false,
        };
        if parts.contains(&absorbing) || parts.iter().any(meets_its_negation) {
            return absorbing;
        }
        if let [only] = parts[..] { only } else { self.intern(join(parts)) }
    }

    fn intern(&mut self, node: Node) -> FormulaId {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let id = FormulaId(self.nodes.len() as u32);
        self.nodes.push((node.clone(), self.classify(&node)));
        self.ids.insert(node, id);
        id
    }

    fn classify(&self, node: &Node) -> Class {
        match *node {
            Node::Literal(..) => {
                Class { propositional: true, safe: true, eventual: false, universal: false }
            }
            Node::And(ref parts) | Node::Or(ref parts) => {
                let all = |has: fn(Class) -> bool| parts.iter().all(|&part| has(self.class(part)));
                Class {
                    propositional: all(|class| class.propositional),
                    safe: all(|class| class.safe),
                    eventual: all(|class| class.eventual),
                    universal: all(|class| class.universal),
                }
            }
            Node::Until(a, b) => Class {
                propositional: false,
                safe: false,
                eventual: a == TRUE,
                universal: a == TRUE && self.class(b).universal,
            },
            Node::Release(a, b) => Class {
                propositional: false,
                safe: self.is_safe(a) && self.is_safe(b),
                eventual: a == FALSE && self.class(b).eventual,
                universal: a == FALSE,
            },
        }
    }
}
