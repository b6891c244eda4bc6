//! A model made ready to run: its places by name, and the form of its values on the wire.

use std::collections::HashMap;
use std::fmt::Write;

use super::codec::Codec;
use crate::budget::Budget;
use crate::check::{Error, Model, Options, Subject};
use crate::network::Instance;
use crate::rewrite::{Image, PlaceId, TimerRule};

pub struct System {
    pub(super) instance: Instance,
    /// The names and values given to `--set`.
    pub(super) set: Vec<(String, String)>,
    by_name: HashMap<String, PlaceId>,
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
        Ok(System { instance, set: options.set, by_name })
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
