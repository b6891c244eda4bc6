//! The ways that are tried from one spot: those that no other makes needless.

use hashbrown::{HashMap, HashSet};

use super::quiet::{Quiet, Reach, Step, Taken, is_loose};
use crate::budget::StopReason;
use crate::network::Body;
use crate::network::parts::{Flag, MessageId, Move, Traffic};
use crate::reduce::worker::{Spot, Worker};
use crate::rewrite::PlaceId;
use crate::search::ActionId;

pub type Way = Box<[Step]>;

#[derive(Default)]
pub struct Plan {
    /// Each ends with its one loud move.
    pub loud: Box<[Way]>,
    /// Each leaves the place with no input. There are none if delivery is optional.
    pub to_rest: Box<[Way]>,
    /// Each ends with a quiet crash.
    pub crashes: Box<[Way]>,
    /// The sites that may crash, and that some loud move calls.
    pub calls: Box<[PlaceId]>,
}

/// What a way does that others can tell, apart from the messages that are in no order with the rest.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Effects<'n> {
    traffic: Vec<Traffic>,
    flags: &'n [Flag],
    marks: &'n [(usize, u32)],
    refusals: u32,
    output: Option<ActionId>,
}

/// Where a way ends, and the loose messages that it sends, sorted.
type End = (Spot, Vec<MessageId>);

struct Candidate {
    last: Taken,
    end: End,
    /// The spots that quiet moves lead to from its end, once they are asked for.
    onward: Option<Vec<Spot>>,
}

impl<'n> Quiet<'n> {
    pub fn plan(self, worker: &mut Worker, spot: &Spot) -> Result<Plan, StopReason> {
        let network = self.network;
        let is_at_rest = |it: &Spot| it.mail.is_empty() && !network.locals.get(it.local).active;
        let Some(reach) = self.reach(worker, spot)? else {
            let steps = self.steps(worker, spot)?;
            return Ok(Plan {
                calls: self.calls(worker, steps.iter()),
                loud: steps.into_iter().map(|step| [step].into()).collect(),
                to_rest: is_at_rest(spot).then(Way::default).into_iter().collect(),
                crashes: Box::default(),
            });
        };
        let at_rest = reach.spots.iter().filter(|(it, _)| !self.is_optional && is_at_rest(it));
        let quiet = reach.spots.iter().filter_map(|&(_, taken)| taken);
        let crashes = quiet.filter(|(_, step)| step.of(network).crashes());
        Ok(Plan {
            loud: self.needed(worker, &reach, reach.loud.iter().copied())?,
            to_rest: at_rest.map(|&(_, last)| reach.way(last)).collect(),
            crashes: self.needed(worker, &reach, crashes)?,
            calls: self.calls(worker, reach.loud.iter().map(|(_, step)| step)),
        })
    }

    fn calls<'s>(
        self,
        worker: &mut Worker,
        steps: impl Iterator<Item = &'s Step>,
    ) -> Box<[PlaceId]> {
        let mut sites = Vec::new();
        steps.for_each(|step| sites.extend(worker.known.refusers(self.network, step.moves)));
        sites.sort_unstable();
        sites.dedup();
        sites.into()
    }

    /// Of the ways that end with these steps, those that no other covers, in the order given.
    fn needed(
        self,
        worker: &mut Worker,
        reach: &Reach,
        lasts: impl Iterator<Item = Taken>,
    ) -> Result<Box<[Way]>, StopReason> {
        let (mut alike, mut seen) = (HashMap::<_, Vec<(usize, Candidate)>>::new(), HashSet::new());
        'ways: for (nth, last) in lasts.enumerate() {
            self.network.budget.poll("the orders in which one place takes its messages")?;
            let (effects, end) = self.outcome(&reach.spots[last.0].0, last.1);
            if !seen.insert((effects.clone(), end.clone())) {
                continue;
            }
            let (kept, mut new) =
                (alike.entry(effects).or_default(), Candidate { last, end, onward: None });
            for (_, other) in kept.iter_mut() {
                if self.covers(worker, other, &new.end)? {
                    continue 'ways;
                }
            }
            for at in (0..kept.len()).rev() {
                if self.covers(worker, &mut new, &kept[at].1.end)? {
                    kept.remove(at);
                }
            }
            kept.push((nth, new));
        }
        let mut kept = Vec::from_iter(alike.into_values().flatten());
        kept.sort_unstable_by_key(|&(nth, _)| nth);
        Ok(kept.into_iter().map(|(_, it)| reach.way(Some(it.last))).collect())
    }

    fn outcome(self, spot: &Spot, step: Step) -> (Effects<'n>, End) {
        let (network, next): (_, &Move) = (self.network, step.of(self.network));
        let (mut end, mut loose, mut traffic) = (self.after(spot, step), Vec::new(), Vec::new());
        for &part in &next.traffic {
            match part {
                Traffic::Send { message, .. } if is_loose(network, message) => loose.push(message),
                Traffic::Send { .. } => traffic.push(part),
                Traffic::Close { ticket, site, .. } => {
                    let had = end.mail.len();
                    end.mail.retain(|&mut id| {
                        let it = network.links.message(id);
                        (it.ticket, it.site) != (ticket, site) || !matches!(it.body, Body::Reply(_))
                    });
                    // A reply that has arrived is gone whether it was taken or dropped.
                    if had == end.mail.len() || network.layout.place(site).duplicates {
                        traffic.push(part);
                    }
                }
            }
        }
        loose.sort_unstable_by_key(|it| it.0);
        let (flags, marks, output) =
            (&next.flags, next.marks(), next.prints.then_some(next.action));
        (Effects { traffic, flags, marks, refusals: next.refusals, output }, (end, loose))
    }

    /// Whether all that can follow `end` can follow `way` too. Their effects are the same.
    fn covers(
        self,
        worker: &mut Worker,
        way: &mut Candidate,
        end: &End,
    ) -> Result<bool, StopReason> {
        let includes = |more: &[MessageId], fewer: &[MessageId]| {
            let mut rest = more.iter();
            if self.is_optional {
                fewer.iter().all(|it| rest.any(|other| other == it))
            } else {
                more == fewer
            }
        };
        if !includes(&way.end.1, &end.1) || way.end.0.crashes < end.0.crashes {
            return Ok(false);
        }
        if way.onward.is_none() {
            let spots =
                self.reach(worker, &way.end.0)?.map(|it| it.spots.into_iter().map(|it| it.0));
            way.onward = Some(spots.map_or_else(|| vec![way.end.0.clone()], Vec::from_iter));
        }
        let has_as_much = |spot: &Spot| {
            spot.local == end.0.local
                && includes(&spot.mail, &end.0.mail)
                && (spot.crashes == end.0.crashes
                    || self.is_optional && spot.crashes > end.0.crashes)
        };
        Ok(way.onward.iter().flatten().any(has_as_much))
    }
}
