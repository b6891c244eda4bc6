//! The lines, methods and branches that no run reaches.
//!
//! A check may stop at its answer, so this is a search of its own, of every state. Code that only
//! props, specs and constants use is no part of any run, and is not listed.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use super::second_look::SecondLook;
use super::setup::Setup;
use super::{Coverage, Options, Unreached, UnreachedKind};
use crate::budget::{Budget, StopReason};
use crate::compile::{CodeId, Entry, Op, Program};
use crate::search::Config;
use crate::search::zones::Aim;
use crate::syntax::Span;
use crate::syntax::ast::PlaceKind;

/// A method, a def or a branch, with its name or text and where that stands.
type Part = (UnreachedKind, String, Span);

impl Setup<'_> {
    pub(super) fn coverage(&self, options: &Options) -> Coverage {
        let stopped = self.mark_what_is_reached(options, &options.budget()).err();
        let (program, of_runs) = (&*self.instance.image.program, self.code_of_runs());
        let reached = |code: CodeId| self.instance.image.coverage()[code.0 as usize].load(Relaxed);
        let (mut lines, mut parts) = (BTreeMap::new(), Vec::new());
        // Each piece of code, the nearest part around it, and what kind of part it starts, if any.
        let mut pending: Vec<_> = self.defs().map(|(body, def)| (body, None, def)).collect();
        let mut seen = vec![false; program.code.len()];
        while let Some((id, mut inside, part)) = pending.pop() {
            let code = program.at(id);
            if !of_runs[id.0 as usize] || std::mem::replace(&mut seen[id.0 as usize], true) {
                continue;
            }
            let line = self.plan.line(code.span);
            if let Some(line) = line.filter(|_| !matches!(code.op, Op::Name { .. })) {
                *lines.entry(line).or_insert(false) |= reached(id);
            }
            if let Some((kind, text, span)) = part.filter(|_| !reached(id))
                && let Some(line) = self.plan.line(span)
            {
                parts.push(Unreached { kind, line, text, id: id.0, inside });
                inside = Some(id.0);
            }
            let onward = written_jumps(&code.op).into_iter();
            pending.extend(
                onward.map(|(to, optional)| (to, inside, optional.then(|| self.branch(to)))),
            );
        }
        parts.sort_by_key(|part| (part.line, std::cmp::Reverse(part.id)));
        Coverage {
            lines: lines
                .into_iter()
                .filter(|&(_, reached)| !reached)
                .map(|(line, _)| line)
                .collect(),
            parts,
            incomplete: stopped.map(|reason| reason.to_string()),
        }
    }

    fn mark_what_is_reached(&self, options: &Options, budget: &Budget) -> Result<(), StopReason> {
        if self.runs_eagerly(options) {
            return self.cover_node(options, budget);
        }
        let visit = |mode| {
            let network = self.network(mode, options.reductions(), budget)?;
            network.cover_start_up()?;
            let mut look =
                SecondLook::at(&network, options.reductions().storing_every_state(), u64::MAX)?;
            look.covering = true;
            let config =
                Config { threads: options.thread_count(), fair: false, budget, progress: None };
            look.visit_every_state(config).and_then(|()| self.shortfall(&network))
        };
        while let Some(scale) = self.scale_of_zones(options) {
            let done = visit(self.zone_mode(scale, Aim::Reach, options.reductions().has_unions()));
            match done {
                Err(StopReason::TooManyClocks) => break,
                done if self.scale_of_zones(options) == Some(scale) => return done,
                _ => {}
            }
        }
        self.refining(visit)
    }

    fn branch(&self, code: CodeId) -> Part {
        let span = self.instance.image.program.at(code).span;
        (UnreachedKind::Branch, self.quote(span), span)
    }

    /// The body of each function, and how to list it if it is never called.
    fn defs(&self) -> impl Iterator<Item = (CodeId, Option<Part>)> {
        let program = &self.instance.image.program;
        let methods: BTreeMap<_, _> = (program.places.iter())
            .flat_map(|place| place.slots.iter().map(move |slot| (slot, &place.name.text)))
            .filter(|(slot, _)| slot.serve.is_some())
            .map(|(slot, site)| (slot.name.span, site))
            .collect();
        program.functions.iter().map(move |function| {
            let part = match &function.name {
                Some(name) if let Some(site) = methods.get(&name.span) => {
                    (UnreachedKind::Method, format!("{site}.{}", name.text), name.span)
                }
                Some(name) => (UnreachedKind::Def, name.text.to_string(), name.span),
                None => self.branch(function.body.to),
            };
            (function.body.to, Some(part))
        })
    }

    /// For each piece of code, whether a place has it or else nothing does.
    fn code_of_runs(&self) -> Vec<bool> {
        let (image, program) = (&self.instance.image, &*self.instance.image.program);
        let has_main = image.places.iter().any(|place| place.declaration.is_none());
        let main = [&program.main.entry].into_iter();
        let (specs, places): (Vec<_>, Vec<_>) =
            program.places.iter().partition(|it| it.kind == PlaceKind::Spec);
        let [specs, places] = [specs, places].map(|all| all.into_iter().map(|it| &it.entry));
        let in_places = reachable(program, places.chain(main.clone().filter(|_| has_main)));
        let elsewhere = reachable(program, program.expressions.values().chain(main).chain(specs));
        let mut of_runs: Vec<bool> =
            in_places.iter().zip(elsewhere).map(|(&run, other)| run || !other).collect();
        of_runs[CodeId::STOP.0 as usize] = false;
        of_runs
    }
}

fn reachable<'p>(program: &Program, entries: impl Iterator<Item = &'p Entry>) -> Vec<bool> {
    let mut pending: Vec<CodeId> = entries.map(|entry| program.body(entry.function)).collect();
    let mut found = vec![false; program.code.len()];
    while let Some(code) = pending.pop() {
        if !std::mem::replace(&mut found[code.0 as usize], true) {
            pending.extend(program.successors(&program.at(code).op));
        }
    }
    found
}

/// The jumps to code that the user wrote, and whether a thread may get past `op` without each.
fn written_jumps(op: &Op) -> Vec<(CodeId, bool)> {
    match op {
        Op::If { then, otherwise, .. } | Op::Match { then, otherwise, .. } => {
            vec![(then.to, true), (otherwise.to, true)]
        }
        Op::Sequence { left, right } | Op::Otherwise { left, right } => {
            vec![(left.to, false), (right.to, true)]
        }
        _ => op.jumps().map(|jump| (jump.to, false)).collect(),
    }
}
