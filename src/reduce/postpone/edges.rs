//! The edges of a global state, from the plan of each place.

use smallvec::SmallVec;

use super::plan::{Plan, Way};
use super::quiet::Quiet;
use crate::budget::StopReason;
use crate::network::{Interner, Network};
use crate::reduce::ample::Ample;
use crate::reduce::edges::{Edges, Path};
use crate::reduce::visibility::delivery_is_optional;
use crate::reduce::worker::{Spot, Worker};
use crate::rewrite::{PlaceId, Step};
use crate::search::Successors;

pub struct Postpone<'n> {
    /// For the states that have an ample set.
    inner: Box<dyn Edges + 'n>,
    quiet: Quiet<'n>,
    plans: Interner<Spot, Plan>,
}

/// The ways that one edge is made of, each with its place.
type Route<'p> = SmallVec<[(PlaceId, &'p Way); 1]>;

impl Edges for Postpone<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        match Ample(self.quiet.network).choose(worker, state)? {
            Some(_) => self.inner.edges(worker, state, out),
            None => self.expand(worker, state, out, None),
        }
    }

    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        if Ample(self.quiet.network).choose(worker, state)?.is_some() {
            return self.inner.unfold(worker, state, index);
        }
        let (mut out, mut leads) = (Successors::default(), Vec::new());
        self.expand(worker, state, &mut out, Some(&mut leads))?;
        let last = out.iter().nth(index).map(|(edge, target)| (edge.action, target.to_vec()));
        Ok(leads.into_iter().nth(index).into_iter().flatten().chain(last).collect())
    }
}

impl<'n> Postpone<'n> {
    pub fn new(inner: Box<dyn Edges + 'n>, network: &'n Network<'n>) -> Postpone<'n> {
        let quiet = Quiet { network, is_optional: delivery_is_optional(network) };
        Postpone { inner, quiet, plans: Interner::default() }
    }

    /// With clocks no move is quiet, since when it is taken bounds the others. Of a run that never ends,
    /// the outcome is what it prints, and a quiet move that is put off for ever may decide that.
    pub fn suits(network: &Network) -> bool {
        network.layout.instant_replies && !network.has_clocks() && !network.watch.output
    }

    /// `leads` is given, for each edge, the transitions before its last.
    fn expand(
        &self,
        worker: &mut Worker,
        state: &[u32],
        out: &mut Successors,
        mut leads: Option<&mut Vec<Path>>,
    ) -> Step {
        let (network, plans) = (self.quiet.network, self.plans_in(worker, state)?);
        worker.wakes.clear();
        let mut take = |route: &[_]| self.take(worker, state, route, out, leads.as_deref_mut());
        for &(place, plan) in &plans {
            let is_called = || plans.iter().any(|it| it.0 != place && it.1.calls.contains(&place));
            let crashes = plan.crashes.iter().filter(|_| is_called());
            plan.loud.iter().chain(crashes).try_for_each(|way| take(&[(place, way)]))?;
        }
        routes_to_rest(&plans).iter().try_for_each(|route| take(route))?;
        network.push_tick(&mut worker.plain, (state, &worker.inputs), out)
    }

    /// Those of the places that have an input.
    fn plans_in(
        &self,
        worker: &mut Worker,
        state: &[u32],
    ) -> Result<SmallVec<[(PlaceId, &Plan); 16]>, StopReason> {
        let (network, mut plans) = (self.quiet.network, SmallVec::new());
        worker.mail.resize(network.layout.places.len(), SmallVec::new());
        for (_, link) in network.busy_links(state) {
            for &(receiver, message) in worker.known.mail(network, link) {
                worker.mail[receiver.index()].push(message);
            }
        }
        let (now, crashes) = (network.clock(state), network.crashes_left(state));
        let down = SmallVec::<[PlaceId; 4]>::from_iter(network.sites_down(state));
        for place in network.instance.image.ids() {
            let (local, mail) = (network.local_id(state, place), &mut worker.mail[place.index()]);
            let crashes = if network.layout.place(place).fallible() { crashes } else { 0 };
            if mail.is_empty() && crashes == 0 && !network.locals.get(local).active {
                continue;
            }
            let down = down.iter().copied().filter(|&other| other != place).collect();
            let spot = Spot { local, mail: std::mem::take(mail), now, down, crashes };
            let plan = match worker.plans.get(&spot) {
                Some(&known) => known,
                None => {
                    let plan =
                        self.plans.try_intern(spot.clone(), |it| self.quiet.plan(worker, it))?;
                    *worker.plans.entry(spot).or_insert(plan)
                }
            };
            plans.push((place, self.plans.value(plan)));
        }
        Ok(plans)
    }

    /// Adds an edge for each choice of delays for the last move.
    fn take(
        &self,
        worker: &mut Worker,
        state: &[u32],
        route: &[(PlaceId, &Way)],
        out: &mut Successors,
        leads: Option<&mut Vec<Path>>,
    ) -> Step {
        let (network, mut lead) = (self.quiet.network, Path::new());
        let mut steps =
            route.iter().flat_map(|&(place, way)| way.iter().map(move |it| (place, it)));
        let Some((place, last)) = steps.next_back() else { return Ok(()) };
        let mut here = SmallVec::<[u32; 64]>::from_slice(state);
        for (place, step) in steps {
            let (input, next) = (network.input(&here, place, step.message), step.of(network));
            network.make_only(&mut worker.plain, &mut here, (input, next))?;
            lead.extend(leads.is_some().then(|| (next.action, here.to_vec())));
        }
        let (input, next) = (network.input(&here, place, last.message), last.of(network));
        network.push_move(&mut worker.plain, &here, (input, next), out)?;
        worker.wakes.resize(out.edges.len(), Ample(network).wakes(next));
        leads.into_iter().for_each(|leads| leads.resize(out.edges.len(), lead.clone()));
        Ok(())
    }
}

/// If every place can come to rest quietly: those with one way to do so take it, and so does the first
/// with several, in each of them.
fn routes_to_rest<'p>(plans: &[(PlaceId, &'p Plan)]) -> Vec<Route<'p>> {
    if plans.iter().any(|(_, plan)| plan.to_rest.is_empty()) {
        return Vec::new();
    }
    let sure = plans.iter().filter(|(_, plan)| plan.to_rest.len() == 1);
    let sure = Route::from_iter(sure.map(|&(place, plan)| (place, &plan.to_rest[0])));
    match plans.iter().find(|(_, plan)| plan.to_rest.len() > 1) {
        Some(&(place, plan)) => {
            let with = |way| sure.iter().copied().chain([(place, way)]).collect();
            plan.to_rest.iter().map(with).collect()
        }
        None => vec![sure],
    }
}
