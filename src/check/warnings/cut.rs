//! A formula such as `<> [] p` is about how runs end up, and a run that the bound cuts ends up in
//! whatever state it was in.
//!
//! The formula is asked again with no claim about "for ever" allowed to rest on a cut state. If it
//! then fails, and does not hold without the bound either, it has needed the cut. A plain `[] p` makes
//! no such claim: everyone knows that it speaks only of the time up to the bound.

use super::review::{Found, Review, SECOND_LOOK};
use crate::budget::StopReason;
use crate::check::second_look::SecondLook;
use crate::check::setup::on_line;
use crate::check::{Warning, WarningKind};
use crate::logic::{Atom, Ltl};
use crate::network::{Clocks, Condition, Fact, Mode, Watch};
use crate::reduce;
use crate::search::zones::Aim;
use crate::search::{self, Answer, Question};
use crate::stack::deep;

/// Each `<->` doubles the formula under it. One that outgrows this many parts is left alone.
const MOST_PARTS: usize = 100_000;

impl Review<'_> {
    pub(super) fn needs_the_cut(&self) -> Found {
        let (Question::Holds(formula), Some(bound)) = (self.question, self.setup.plan.bound) else {
            return Ok(None);
        };
        let own = &self.setup.goal.watch;
        let Some(cut) = u8::try_from(own.atoms.len()).ok().filter(|&at| at < 64) else {
            return Ok(None);
        };
        let mut rewriter = Rewriter { cut: Atom(cut), room: MOST_PARTS, changed: false };
        let Some(strict) = rewriter.rewrite(formula, true, false).filter(|_| rewriter.changed)
        else {
            return Ok(None);
        };
        let mut watch = own.clone();
        watch.atoms.push(Condition::Fact(watch.facts.len()));
        watch.facts.push(Fact::Cut);
        let (mut mode, most) = (self.network.mode, self.states.max(SECOND_LOOK));
        if let Clocks::Zones { aim, unions, .. } = &mut mode.clocks {
            (*aim, *unions) = (Aim::Loops, false);
        }
        if self.holds(
            &Question::Holds(strict),
            &watch,
            mode,
            if self.shared { SECOND_LOOK } else { u64::MAX },
        )? {
            return Ok(None);
        }
        match self.holds(self.question, own, Mode { bound: None, ..mode }, most) {
            Ok(true) => return Ok(None),
            Ok(false) => {}
            Err(_) => self.config.budget.check()?,
        }
        let line = self.query_line();
        let message = format!(
            "the check{} holds only because a run that is cut at time {bound} stays in its last state \
             for ever; take out `within`, or ask for a deadline, as in `<>[<= T] P`",
            on_line(line)
        );
        Ok(Some(Warning { kind: WarningKind::NeedsTheCut, message, line }))
    }

    fn holds(
        &self,
        question: &Question,
        watch: &Watch,
        mode: Mode,
        most_states: u64,
    ) -> Result<bool, StopReason> {
        self.config.budget.renew();
        let reductions = self.options.reductions();
        let network =
            reduce::network(&self.setup.instance, watch, mode, reductions, self.config.budget)?;
        match search::answer(
            &SecondLook::at(&network, reductions, most_states)?,
            question,
            self.config,
        )
        .0
        {
            Answer::Stopped(reason) => Err(reason),
            answer => Ok(matches!(answer, Answer::Holds)),
        }
    }
}

struct Rewriter {
    cut: Atom,
    room: usize,
    changed: bool,
}

impl Rewriter {
    /// `formula`, or its negation unless `positive`. `awaited` says that it stands inside a `<>` or
    /// on the right of a `U`, where a `[]` claims that something lasts.
    fn rewrite(&mut self, formula: &Ltl, positive: bool, awaited: bool) -> Option<Ltl> {
        self.room = self.room.checked_sub(1)?;
        let (yes, no) = (Ltl::Bool(true), Ltl::Bool(false));
        deep(|| match formula {
            Ltl::Bool(_) | Ltl::Atom(_) if positive => Some(formula.clone()),
            Ltl::Bool(_) | Ltl::Atom(_) => Some(Ltl::Not(formula.clone().into())),
            Ltl::Not(inner) => self.rewrite(inner, !positive, awaited),
            Ltl::And(parts) | Ltl::Or(parts) => {
                let parts = parts.iter().map(|part| self.rewrite(part, positive, awaited));
                let join =
                    if matches!(formula, Ltl::And(_)) == positive { Ltl::And } else { Ltl::Or };
                parts.collect::<Option<_>>().map(join)
            }
            Ltl::Iff(a, b) => {
                let mut both = |truth: bool| {
                    let a = self.rewrite(a, truth, awaited)?;
                    Some(Ltl::And(vec![a, self.rewrite(b, truth == positive, awaited)?]))
                };
                Some(Ltl::Or(vec![both(true)?, both(false)?]))
            }
            Ltl::Eventually(goal) => self.until(&yes, goal, positive, positive, awaited),
            Ltl::Until(hold, goal) => self.until(hold, goal, positive, positive, awaited),
            Ltl::Always(hold) => self.until(&no, hold, !positive, positive, awaited),
            Ltl::Release(free, hold) => self.until(free, hold, !positive, positive, awaited),
            Ltl::WeakUntil(hold, goal) => {
                let either = Ltl::Or(vec![Ltl::clone(hold), Ltl::clone(goal)]);
                self.until(goal, &either, !positive, positive, awaited)
            }
        })
    }

    /// `a U b` if `strong`, and otherwise its dual `a R b`.
    fn until(
        &mut self,
        a: &Ltl,
        b: &Ltl,
        strong: bool,
        positive: bool,
        awaited: bool,
    ) -> Option<Ltl> {
        let (a, b) =
            (self.rewrite(a, positive, awaited)?, self.rewrite(b, positive, awaited || strong)?);
        if strong {
            return Some(Ltl::Until(a.into(), b.into()));
        }
        // `[] <> p` claims that p comes again and again, which a cut run cannot show either.
        if !awaited && !matches!(b, Ltl::Until(..)) {
            return Some(Ltl::Release(a.into(), b.into()));
        }
        self.changed = true;
        let goes_on = Ltl::Or(vec![a.clone(), Ltl::Not(Ltl::Atom(self.cut).into())]);
        Some(Ltl::Release(a.into(), Ltl::And(vec![b, goes_on]).into()))
    }
}
