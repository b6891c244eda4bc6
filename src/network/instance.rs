//! A program under given settings: its constants worked out, and its families spread into places.

use std::sync::Arc;

use parking_lot::Mutex;

use super::circumstances::Circumstances;
use super::delays::Delay;
use super::intern::Interner;
use super::prop::{Input, Prop};
use super::settings::{Line, Settings};
use super::start_up::start_up;
use super::timing::{Timing, TooFine, Unit};
use crate::budget::{Budget, StopReason};
use crate::compile::{Builtin, Entry, Program};
use crate::rewrite::{self, Context, Drift, Image, Machine, Pc, Place, PlaceId, TimerRule, canon};
use crate::syntax::ast::PlaceKind;
use crate::syntax::{Diagnostic, Span};
use crate::time::{Time, Window};
use crate::value::Value;

/// The most places in a model.
const MOST_PLACES: usize = 1_000;
const TOO_FINE: &str = "the times of this model are too fine for ranges: counted in a unit that they \
                        all share, the largest is more than 2^56";

/// Why a model could not be set up.
#[derive(Debug)]
pub enum SetupError {
    Bad(Diagnostic),
    Stopped(StopReason),
}

impl From<Diagnostic> for SetupError {
    fn from(diagnostic: Diagnostic) -> SetupError {
        SetupError::Bad(diagnostic)
    }
}

impl From<StopReason> for SetupError {
    fn from(reason: StopReason) -> SetupError {
        SetupError::Stopped(reason)
    }
}

pub struct Instance {
    pub image: Image,
    pub settings: Settings,
    pub timing: Timing,
    /// That of the times met so far, if the model has ranges.
    unit: Mutex<Result<Unit, TooFine>>,
    /// The top-level `val`s that are constants, by slot. The others belong to `main`.
    constants: Vec<Option<Value>>,
    /// Those that searches have met. The first is the usual one.
    pub(super) circumstances: Interner<Circumstances, ()>,
}

impl Instance {
    pub fn new(
        program: Arc<Program>,
        has_goal: bool,
        settings: Settings,
        budget: &Budget,
    ) -> Result<Instance, SetupError> {
        let timers = match settings.lines().0.drift() {
            Drift::Any => TimerRule::Untimed,
            drift if program.waits_in_a_range() => TimerRule::Windows(drift),
            _ => TimerRule::Exact,
        };
        let link = || Image::new(program.clone(), timers, |name| settings.param(name));
        let main = || Place {
            label: "main".into(),
            kind: PlaceKind::Node,
            declaration: None,
            inputs: Vec::new(),
            refuses: false,
            fallible: false,
        };
        let (mut image, mut constants, mut has_main) = (link(), Vec::new(), has_goal);
        let entries =
            program.places.iter().map(|place| &place.entry).chain(program.expressions.values());
        if !has_goal || entries.clone().any(|entry| !entry.needs.is_empty()) {
            // A val is a constant if `main`'s start-up binds it to a value that has no local site in it.
            let mut alone = link();
            alone.add(main());
            let machine = rewrite::start(Context::new(&alone, budget), PlaceId(0))?;
            constants =
                (0..program.main.slots.len()).map(|slot| constant_in(&machine, slot)).collect();
            has_main |= !machine.state().finished() || constants.iter().any(Option::is_none);
            let mut needed = vec![false; constants.len()];
            for &slot in entries.filter(|entry| !entry.is_prop).flat_map(|entry| &entry.needs) {
                needed[slot] = true;
            }
            if let [machine] = &start_up(machine, &needed)?[..] {
                for slot in (0..needed.len()).filter(|&slot| needed[slot]) {
                    constants[slot] = constants[slot].take().or_else(|| constant_in(machine, slot));
                }
            }
        }
        if has_main {
            image.add(main());
        }
        let (timing, unit) = (Timing::Exact, Mutex::new(Ok(Unit::NONE)));
        let circumstances = Interner::default();
        circumstances.intern(Circumstances::default(), |_| ());
        let mut instance = Instance { image, settings, timing, unit, constants, circumstances };
        (0..program.places.len())
            .try_for_each(|declaration| instance.add_places(declaration, budget))?;
        instance.mark_fallible()?;
        instance.timing = instance.find_timing();
        for site in instance.image.ids().filter(|&place| instance.is_site(place)) {
            let line = instance.line(site);
            let ends = line.delays().into_iter().filter_map(Delay::window).flat_map(Window::ends);
            instance.add_constants(ends, line.span)?;
        }
        for place in instance.image.ids().filter(|&place| instance.image.place(place).fallible) {
            let line = instance.line(place);
            let ends =
                line.downtimes().into_iter().filter_map(Delay::window).flat_map(Window::ends);
            instance.add_constants(ends, line.downtime_span())?;
        }
        Ok(instance)
    }

    fn mark_fallible(&mut self) -> Result<(), Diagnostic> {
        let mut places =
            Vec::from_iter(self.image.ids().filter(|_| self.settings.fallible.is_none()));
        for named in self.settings.fallible.iter().flatten() {
            places.extend(named.places(&self.image)?);
        }
        for place in places {
            self.image.places[place.index()].fallible = self.settings.crashes > Some(0);
        }
        Ok(())
    }

    pub fn has_crashes(&self) -> bool {
        self.image.places.iter().any(|place| place.fallible)
    }

    fn find_timing(&self) -> Timing {
        let (places, program) = (|| self.image.ids(), &self.image.program);
        let has_range = |place| {
            self.is_site(place)
                && self.line(place).delays().iter().any(|delay| matches!(delay, Delay::Within(_)))
        };
        let drifts = |place| self.line(place).drift() != Drift::Share(Time::ZERO);
        if self.settings.lines().0.is_async() && places().all(|it| self.line(it).is_async()) {
            Timing::Async
        } else if places().any(has_range)
            || places().any(drifts) && program.uses(Builtin::Rwait)
            || program.waits_in_a_range()
// A crash may come at any time.
|| self.has_crashes()
        {
            Timing::Ranged
        } else {
            Timing::Exact
        }
    }

    /// Whether some message or timer may take any finite time.
    pub fn has_open_range(&self) -> bool {
        let open = |delay: &Delay| delay.window().is_some_and(|window| window.most.is_none());
        self.image.ids().any(|place| {
            let line = self.line(place);
            line.is_async()
                || self.is_site(place) && line.delays().iter().any(open)
                || self.image.place(place).fallible && line.downtimes().iter().any(open)
        })
    }

    pub fn unit(&self) -> Result<Unit, TooFine> {
        *self.unit.lock()
    }

    /// Takes in times that are written at `span`.
    pub fn add_constants(
        &self,
        times: impl IntoIterator<Item = Time>,
        span: Option<Span>,
    ) -> Result<(), Diagnostic> {
        self.meet_times(times, Pc::STOP).map_err(|_| too_fine(span))
    }

    /// Takes in times that a run has come to.
    pub(super) fn meet_times(
        &self,
        times: impl IntoIterator<Item = Time>,
        at: Pc,
    ) -> Result<(), StopReason> {
        let mut unit = self.unit.lock();
        if self.timing == Timing::Ranged {
            *unit = unit.and_then(|unit| unit.with(times).ok_or(TooFine(at)));
        }
        unit.map(drop).map_err(|_| StopReason::Other(TOO_FINE.into()))
    }

    /// The error, if a timer has made the constants too fine.
    pub fn too_fine(&self) -> Option<Diagnostic> {
        let TooFine(pc) = self.unit().err()?;
        Some(too_fine((pc != Pc::STOP).then(|| self.image.program.at(pc.shown()).span)))
    }

    fn add_places(&mut self, declaration: usize, budget: &Budget) -> Result<(), SetupError> {
        let program = self.image.program.clone();
        let code = &program.places[declaration];
        let (name, constants) =
            (&code.name.text, self.constants_for(&code.entry, &code.name.text)?);
        if code.kind == PlaceKind::Spec {
            self.image.specs.insert(declaration, constants);
            return Ok(());
        }
        let elements = match code.family {
            Some(list) => self.list(list, &[], budget)?.into_iter().map(Some).collect(),
            None => vec![None],
        };
        let wrong =
            |message: String| Diagnostic::at(code.family.unwrap_or(code.name.span), message);
        if self.image.places.len() + elements.len() > MOST_PLACES {
            return Err(wrong(format!("a model may have at most {MOST_PLACES} places")).into());
        }
        for (at, element) in elements.iter().enumerate() {
            let label = element
                .as_ref()
                .map_or(name.to_string(), |element| format!("{name}({})", element.brief(60)));
            if let Some(element) = element {
                if !element.is_data() {
                    return Err(wrong(format!(
                        "the members of a family are named by data, unlike {label}"
                    ))
                    .into());
                }
                if elements[..at].iter().flatten().any(|earlier| earlier.equals(element)) {
                    return Err(wrong(format!("{label} is in the family twice")).into());
                }
            }
            let inputs = constants.iter().chain(element).cloned().collect();
            let refuses = self.settings.line(name).refusals;
            self.image.add(Place {
                label,
                kind: code.kind,
                declaration: Some(declaration),
                inputs,
                refuses,
                fallible: false,
            });
        }
        Ok(())
    }

    fn constants_for(&self, entry: &Entry, user: &str) -> Result<Vec<Value>, Diagnostic> {
        let constant = |&slot: &usize| {
            self.constants[slot].clone().ok_or_else(|| {
                let name = &self.image.program.main.slots[slot].name.text;
                let message = format!(
                    "{user} uses `{name}`, which is not a constant and so belongs to `main`"
                );
                Diagnostic::at(entry.span, message)
                    .help(format!("move `{name}` into a site, and reach it through methods"))
            })
        };
        entry.needs.iter().map(constant).collect()
    }

    /// The value of the constant expression at `span`, given the formula's variables in scope.
    pub fn evaluate(
        &self,
        span: Span,
        variables: &[Value],
        budget: &Budget,
    ) -> Result<Value, SetupError> {
        let entry = &self.image.program.expressions[&span];
        let inputs =
            [self.constants_for(entry, "this constant expression")?, variables.to_vec()].concat();
        let value = rewrite::evaluate(&self.image, budget, entry.function, &inputs)?;
        Ok(value
            .map_err(|why| Diagnostic::at(span, format!("this must be a constant, but {why}")))?)
    }

    /// Which of the formula's variables the expression at `span` uses.
    pub fn variables_of(&self, span: Span) -> impl Iterator<Item = usize> {
        let entry = &self.image.program.expressions[&span];
        let inputs = self.image.program.function(entry.function).body.vars.iter();
        inputs.filter_map(|&at| (at as usize).checked_sub(entry.needs.len()))
    }

    pub fn list(
        &self,
        span: Span,
        variables: &[Value],
        budget: &Budget,
    ) -> Result<Vec<Value>, SetupError> {
        let list = self.evaluate(span, variables, budget)?;
        Ok(list.elements().ok_or_else(|| {
            Diagnostic::at(span, format!("this must be a list or a set, but is {}", list.brief(40)))
        })?)
    }

    /// The prop whose body is at `span`, applied to `args`.
    pub fn prop(&self, span: Span, args: Vec<Value>) -> Prop {
        let entry = &self.image.program.expressions[&span];
        let needs = entry.needs.iter().map(|&slot| {
            self.constants[slot].clone().map_or(Input::Slot(PlaceId(0), slot), Input::Value)
        });
        Prop {
            function: entry.function,
            inputs: needs.chain(args.into_iter().map(Input::Value)).collect(),
        }
    }

    /// A node has the general one.
    pub fn line(&self, place: PlaceId) -> &Line {
        match self.is_site(place) {
            true => self.settings.line(&self.image.code_of(place).name.text),
            false => self.settings.lines().0,
        }
    }

    pub fn is_site(&self, place: PlaceId) -> bool {
        self.image.place(place).kind == PlaceKind::Site
    }
}

fn too_fine(span: Option<Span>) -> Diagnostic {
    Diagnostic { span, ..Diagnostic::general(TOO_FINE) }
        .help("round the delays, timers and drift to fewer digits")
}

/// A slot's value, if it is bound and owes nothing to its place.
fn constant_in(machine: &Machine, slot: usize) -> Option<Value> {
    canon::detach(machine, machine.state().slots.get(slot)?.as_ref()?)
}
