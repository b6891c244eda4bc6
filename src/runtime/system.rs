//! A model made ready to run: its places by name, and the form of its values on the wire.

use std::collections::HashMap;
use std::fmt::Write;

use super::clock::{Tick, show};
use super::codec::Codec;
use super::identity::{Digest, Hash};
use crate::budget::Budget;
use crate::check::{Error, Model, Options, Subject};
use crate::network::{Delay, Instance};
use crate::rewrite::{Image, Pc, PlaceId, TimerRule};
use crate::syntax::Sources;

pub struct System {
    pub(super) instance: Instance,
    /// The names and values given to `--set`.
    pub(super) set: Vec<(String, String)>,
    by_name: HashMap<String, PlaceId>,
    /// Of the words that run.
    pub(super) code: Hash,
    sources: Sources,
    file: String,
}

impl System {
    pub fn new(model: &Model, set: &[(String, String)]) -> Result<System, Error> {
        let options = Options { set: set.to_vec(), ..Options::default() };
        let plan = model.plan(&Subject::Program, None, &options)?;
        let stopped = |why| Error::new(format!("{} cannot be set up: {why}", model.name()));
        let mut instance = plan.set_up(&Budget::default())?.map_err(stopped)?.instance;
        instance.image.timers = TimerRule::Drawn;
        let mut by_name = HashMap::new();
        for (place, id) in instance.image.places.iter_mut().zip(0..) {
            // Only the real network refuses a call here, so a refusal is no choice of the machine.
            place.refuses = false;
            if by_name.insert(place.label.clone(), PlaceId(id)).is_some() {
                return Err(Error::new(format!(
                    "two places go by the name {}; name the members of a family by shorter values",
                    place.label
                )));
            }
        }
        let (code, sources) = (Hash::of(model.running_words()), model.sources().clone());
        Ok(System { instance, set: options.set, by_name, code, sources, file: model.name().into() })
    }

    /// What the places of one run must agree on.
    pub(super) fn digest(&self, tick: Tick) -> Digest {
        let settings = &self.instance.settings;
        let mut words = Vec::from_iter(settings.written().into_iter().flat_map(<[_; 2]>::from));
        for (site, line) in settings.lines().1 {
            let times = [line.delays(), line.downtimes()].map(|times| written_delays(&times));
            let flags = [line.refusals, line.is_ordered(), line.duplicates()];
            words.extend([site.to_string(), times.concat(), format!("{flags:?}")]);
        }
        words.push(tick.to_string());
        Digest { model: self.code, settings: Hash::of(words) }
    }

    /// With [`System::code`], all that gives the state on a disk its meaning.
    pub(super) fn params(&self) -> Hash {
        Hash::of(self.instance.settings.written_params().into_iter().flat_map(<[_; 2]>::from))
    }

    pub(super) fn durable_vals(&self, place: PlaceId) -> impl Iterator<Item = (usize, &str)> {
        let slots = self.image().code_of(place).slots.iter().enumerate();
        slots.filter(|(_, slot)| slot.durable).map(|(at, slot)| (at, &*slot.name.text))
    }

    /// The code at `pc`, and its line if it is in the model's own file.
    pub(super) fn quote(&self, pc: Pc) -> (String, Option<u32>) {
        let span = self.image().program.at(pc.shown()).span;
        let words = Vec::from_iter(self.sources.text(span).split_whitespace());
        let is_own = self.sources.get(span.file).name == self.file;
        (words.join(" "), is_own.then(|| self.sources.line(span)))
    }

    /// Whether any number of the requests to a site, and of its replies, may be lost.
    pub(super) fn is_lossy(&self, site: PlaceId) -> bool {
        let may_lose = self.instance.line(site).delays().contains(&Delay::Never);
        may_lose && self.instance.settings.faults.is_none()
    }

    /// Whether the requests to a site, and its replies, keep their order.
    pub(super) fn is_ordered(&self, place: PlaceId) -> bool {
        self.is_site(place) && self.instance.line(place).is_ordered()
    }

    pub(super) fn image(&self) -> &Image {
        &self.instance.image
    }

    pub(super) fn codec(&self) -> Codec<'_> {
        Codec::new(self.image())
    }

    pub(super) fn name(&self, place: PlaceId) -> &str {
        &self.image().place(place).label
    }

    pub(super) fn is_site(&self, place: PlaceId) -> bool {
        self.instance.is_site(place)
    }

    pub fn is_node(&self, name: &str) -> bool {
        self.place(name).is_some_and(|place| !self.is_site(place))
    }

    pub(super) fn place(&self, name: &str) -> Option<PlaceId> {
        self.by_name.get(name).copied()
    }

    /// As [`System::place`], with a message that lists the places.
    pub(super) fn find(&self, name: &str) -> Result<PlaceId, String> {
        self.place(name).ok_or_else(|| {
            let names = listed(self.image().ids().map(|place| self.name(place)));
            format!("the model has no place `{name}`; it has {names}")
        })
    }
}

/// Names for a message, without flooding it.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 12;
    let names: Vec<&str> = names.into_iter().collect();
    match names.split_at_checked(MOST) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

/// As in a model: `[0.5..2, inf]`.
pub fn written_delays(delays: &[Delay]) -> String {
    let written = |delay: &Delay| match *delay {
        Delay::After(time) => show(time),
        Delay::Within(it) => {
            format!("{}..{}", show(it.least), it.most.map(show).unwrap_or_default())
        }
        Delay::Never => "inf".into(),
    };
    format!("[{}]", Vec::from_iter(delays.iter().map(written)).join(", "))
}

/// The file of a place. A family's members are named by any data, so a name may hold a `/`.
pub fn file_name(place: &str, extension: &str) -> String {
    let mut name = String::new();
    for c in place.chars() {
        if c.is_alphanumeric() || "()_-,'".contains(c) {
            name.push(c);
        } else {
            c.encode_utf8(&mut [0; 4]).bytes().for_each(|byte| _ = write!(name, "%{byte:02X}"));
        }
    }
    format!("{name}.{extension}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_file_name_stays_in_its_folder() {
        assert_eq!(super::file_name("Fork(2)", "jsonl"), "Fork(2).jsonl");
        assert_eq!(super::file_name("S(\"../é\")", "key"), "S(%22%2E%2E%2Fé%22).key");
    }
}
