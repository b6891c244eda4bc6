//! Builds a network, and the states in which its runs start.

use std::sync::Arc;

use super::crash::guarded_slots;
use super::history::Histories;
use super::instance::Instance;
use super::label::Labels;
use super::layout::Layout;
use super::local::Locals;
use super::mode::Mode;
use super::observer::{Classifier, Observer};
use super::place::{Places, Visible};
use super::scheduler::{Pacer, Scheduler};
use super::socket::Links;
use super::start_up::start_up;
use super::tables::Network;
use super::timekeeper::{Change, Timekeeper};
use super::times::Times;
use super::valuation::Valuations;
use super::watch::Watch;
use crate::budget::{Budget, StopReason};
use crate::rewrite::{self, Context, Machine, Origin, Pc, PlaceId};
use crate::syntax::ast::Fairness;

impl<'a> Network<'a> {
    pub fn new(
        instance: &'a Instance,
        watch: &'a Watch,
        mode: Mode,
        (scheduler, classifier): (Box<dyn Scheduler + 'a>, Box<dyn Classifier + 'a>),
        pacer: Option<Box<dyn Pacer + 'a>>,
        zones: Option<Box<dyn Timekeeper>>,
        budget: &'a Budget,
    ) -> Result<Self, StopReason> {
        instance.meet_times([], Pc::STOP)?;
        let (image, times) = (&instance.image, Arc::new(Times::default()));
        let observer = Observer::new(Context::new(image, budget), watch, classifier);
        let slots = image.ids().map(|place| observer.exposed.slots(place).to_vec()).collect();
        let layout = Layout::new(instance, watch, mode);
        let visible = Visible {
            output: watch.output,
            ends: watch.sees_end(),
            order: layout.has_order,
            slots,
        };
        let mut network = Network {
            instance,
            watch,
            budget,
            mode,
            locals: Locals::default(),
            links: Links::new(times.clone(), &layout),
            layout,
            histories: Histories::new(Context::new(image, budget)),
            labels: Labels::new(mode.fairness == Fairness::Strong),
            observer,
            places: Places::new(scheduler, pacer, visible),
            times,
            valuations: Valuations::default(),
            instant_timers: false.into(),
            zones,
            initial: Vec::new(),
            lookups: Arc::default(),
        };
        network.initial = network.start_up()?;
        Ok(network)
    }

    /// Each way in which each place can come out of start-up, with each of the others'.
    fn start_up(&self) -> Result<Vec<Vec<u32>>, StopReason> {
        let mut first = vec![0; self.layout.width];
        for &(spec, word) in &self.layout.histories {
            first[word] = self.histories.start(spec, &*self.places.scheduler)?;
        }
        let mut states = vec![(first, Change::default())];
        for place in self.instance.image.ids() {
            let mut ways = Vec::new();
            for (mut machine, timers) in self.started(place, self.context(place))? {
                ways.push((self.intern(place, &mut machine)?, timers));
            }
            let each = self.layout.width * size_of::<u32>() + size_of::<(Vec<u32>, Change)>();
            let bytes = states.len() * ways.len() * each;
            self.budget.reserve(bytes as u64, "the states in which a run can start")?;
            let count = states.len();
            (1..ways.len()).for_each(|_| states.extend_from_within(..count));
            for (alike, (local, timers)) in states.chunks_mut(count).zip(ways) {
                for (state, change) in alike {
                    state[self.layout.machine(place)] = local.0;
                    change.origins.extend_from_slice(&timers);
                }
            }
        }
        let with_clocks = |(mut state, change): (Vec<u32>, Change)| {
            if let Some(word) = self.layout.clocks {
                state[word] = self.timekeeper().after(0, &change)?;
            }
            Ok(state)
        };
        states.into_iter().map(with_clocks).collect()
    }

    /// A place after start-up, and the clocks that it has started.
    pub(super) fn started(
        &self,
        place: PlaceId,
        mut context: Context<'a>,
    ) -> Result<Vec<(Machine<'a>, Vec<Origin>)>, StopReason> {
        // No prop sees start-up, and it has no endless run that fairness could leave out.
        (context.fairness, context.thorough) = (Fairness::None, true);
        let seen = if self.mode.before_start_up { &[] } else { self.observer.exposed.slots(place) };
        let finish = |mut machine: Machine<'a>| {
            machine.context.fairness = self.mode.fairness;
            self.places.change(place, &mut machine, |_| Ok(()))?;
            self.number_clocks(&mut machine).map(|timers| (machine, timers))
        };
        start_up(rewrite::start(context, place)?, &guarded_slots(context, place, seen))?
            .into_iter()
            .map(finish)
            .collect()
    }
}
