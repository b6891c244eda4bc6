//! Builds a network, and the states in which its runs start.

use std::sync::Arc;

use super::instance::Instance;
use super::label::Labels;
use super::layout::Layout;
use super::local::Locals;
use super::observer::{Classifier, Observer};
use super::place::{Places, Visible};
use super::scheduler::Scheduler;
use super::socket::Links;
use super::start_up::start_up;
use super::tables::{Mode, Network};
use super::times::Times;
use super::watch::Watch;
use crate::budget::{Budget, StopReason};
use crate::rewrite::{self, Context, Machine, PlaceId};
use crate::syntax::ast::Fairness;

impl<'a> Network<'a> {
    pub fn new(
        instance: &'a Instance,
        watch: &'a Watch,
        mode: Mode,
        (scheduler, classifier): (Box<dyn Scheduler + 'a>, Box<dyn Classifier + 'a>),
        budget: &'a Budget,
    ) -> Result<Self, StopReason> {
        let (image, times) = (&instance.image, Arc::new(Times::default()));
        let observer = Observer::new(Context::new(image, budget), watch, classifier);
        let slots = image.ids().map(|place| observer.exposed.slots(place).to_vec()).collect();
        let mut network = Network {
            instance,
            watch,
            budget,
            mode,
            layout: Layout::new(instance, watch, mode.bound.is_some()),
            locals: Locals::default(),
            links: Links::new(times.clone()),
            labels: Labels::new(mode.fairness == Fairness::Strong),
            observer,
            places: Places::new(
                scheduler,
                Visible { output: watch.output, ends: watch.sees_end(), slots },
            ),
            times,
            initial: Vec::new(),
            lookups: Arc::default(),
        };
        network.initial = network.start_up()?;
        Ok(network)
    }

    /// Each way in which each place can come out of start-up, with each of the others'.
    fn start_up(&self) -> Result<Vec<Vec<u32>>, StopReason> {
        let mut states = vec![vec![0; self.layout.width]];
        for place in self.instance.image.ids() {
            let mut ways = self.started(place, self.context())?;
            let locals = ways.iter_mut().map(|machine| self.intern(place, machine));
            let locals = locals.collect::<Result<Vec<_>, _>>()?;
            let bytes = states.len() * locals.len() * (self.layout.width + 8) * size_of::<u32>();
            self.budget.reserve(bytes as u64, "the states in which a run can start")?;
            let (word, count) = (self.layout.machine(place), states.len());
            for at in 0..count * locals.len() {
                if at >= count {
                    states.push(states[at % count].clone());
                }
                states[at][word] = locals[at / count].0;
            }
        }
        Ok(states)
    }

    /// A place after start-up.
    pub(super) fn started(
        &self,
        place: PlaceId,
        mut context: Context<'a>,
    ) -> Result<Vec<Machine<'a>>, StopReason> {
        // No prop sees start-up, and it has no endless run that fairness could leave out.
        (context.fairness, context.thorough) = (Fairness::None, true);
        let seen = if self.mode.before_start_up { &[] } else { self.observer.exposed.slots(place) };
        let mut machines = start_up(rewrite::start(context, place)?, seen)?;
        for machine in &mut machines {
            machine.context.fairness = self.mode.fairness;
            self.places.change(place, machine, |_| Ok(()))?;
        }
        Ok(machines)
    }
}
