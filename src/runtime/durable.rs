//! Between a machine and its disk: the writes that a step has made, and the local sites of a restart.
//!
//! Binding a durable val is a write too, since its expression is not run again.

use std::collections::BTreeMap;

use super::codec::Codec;
use super::disk::{Disk, Kept, Spot, Write};
use super::limits::DURABLE_BYTES;
use super::system::System;
use crate::library::{self, Kind};
use crate::rewrite::{self, Machine, Objects, PlaceId};
use crate::value::{ObjectId, Value};

/// The slots of a place's durable vals.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Durables {
    unbound: Vec<usize>,
    /// Those that are bound, and are no second name of a local site.
    homes: Vec<usize>,
}

impl Durables {
    /// Makes the local sites that a disk holds, and gives the slots that lead to them.
    pub fn restore(
        (system, place): (&System, PlaceId),
        codec: &Codec,
        disk: &Disk,
    ) -> Result<(Durables, Objects, Vec<Option<Value>>), String> {
        let mut maker = Maker { codec, disk, objects: Objects::default(), made: BTreeMap::new() };
        let mut slots = vec![None; system.image().code_of(place).slots.len()];
        let mut durables = Durables::default();
        for (slot, name) in system.durable_vals(place) {
            let spot = Spot { val: name.into(), index: None };
            let Some(kept) = disk.0.get(&spot) else {
                durables.unbound.push(slot);
                continue;
            };
            durables.homes.extend((!matches!(kept, Kept::Same(_))).then_some(slot));
            let damaged = |why| format!("the durable val `{name}` cannot be restored: {why}");
            slots[slot] = Some(maker.object(&spot).map_err(damaged)?);
        }
        Ok((durables, maker.objects, slots))
    }

    /// What has changed on disk since the last call.
    pub fn writes(&mut self, machine: &mut Machine, place: PlaceId, codec: &Codec) -> Vec<Write> {
        let written = std::mem::take(&mut machine.log.written);
        let seen = Seen { machine, place, codec };
        let write = |object| Some(seen.write(self.home_of(&seen, object)?, object));
        let mut writes = Vec::from_iter(written.into_iter().filter_map(write));
        for slot in std::mem::take(&mut self.unbound) {
            match seen.val(slot) {
                Some(object) => self.bind(&seen, slot, object, &mut writes),
                None => self.unbound.push(slot),
            }
        }
        writes
    }

    fn bind(&mut self, seen: &Seen, slot: usize, object: ObjectId, writes: &mut Vec<Write>) {
        let first_write = |spot, object| match self.home_of(seen, object) {
            Some(home) => Write { spot, kept: Kept::Same(home) },
            None => seen.write(spot, object),
        };
        let whole = first_write(seen.spot(slot, None), object);
        let is_home = !matches!(whole.kept, Kept::Same(_));
        writes.push(whole);
        if is_home {
            let cells = seen.cells(object).zip(0..);
            writes.extend(cells.map(|(cell, at)| first_write(seen.spot(slot, Some(at)), cell)));
            self.homes.push(slot);
        }
    }

    /// The spot that gets the writes to a local site. A val comes before an array's slot, which is
    /// a `Same` if both hold it.
    fn home_of(&self, seen: &Seen, object: ObjectId) -> Option<Spot> {
        let vals = || self.homes.iter().filter_map(|&slot| Some((slot, seen.val(slot)?)));
        let whole = vals().find(|&(_, val)| val == object).map(|(slot, _)| seen.spot(slot, None));
        whole.or_else(|| {
            let within = |(slot, val)| Some(seen.spot(slot, Some(seen.index_in(val, object)?)));
            vals().find_map(within)
        })
    }
}

struct Seen<'s, 'a> {
    machine: &'s Machine<'a>,
    place: PlaceId,
    codec: &'s Codec<'s>,
}

impl Seen<'_, '_> {
    fn val(&self, slot: usize) -> Option<ObjectId> {
        rewrite::durable_val(self.machine, self.place, slot)
    }

    fn spot(&self, slot: usize, index: Option<u32>) -> Spot {
        let name = &self.machine.context.image.code_of(self.place).slots[slot].name;
        Spot { val: name.text.to_string(), index }
    }

    /// The slots of an array. Any other durable site holds only data, and so has none.
    fn cells(&self, object: ObjectId) -> impl Iterator<Item = ObjectId> {
        let items = self.machine.state().objects[object].items.iter();
        items.filter_map(|item| if let Value::Object(id) = item { Some(*id) } else { None })
    }

    /// An array's slots are mostly numbered in a row.
    fn index_in(&self, array: ObjectId, cell: ObjectId) -> Option<u32> {
        let guess = cell.0.wrapping_sub(self.cells(array).next()?.0);
        match self.machine.state().objects[array].items.get(guess as usize) {
            Some(Value::Object(it)) if *it == cell => Some(guess),
            _ => self.cells(array).position(|it| it == cell).map(|at| at as u32),
        }
    }

    fn write(&self, spot: Spot, object: ObjectId) -> Write {
        let site = &self.machine.state().objects[object];
        let held =
            || self.codec.encode_within(site.items.front().cloned().as_slice(), DURABLE_BYTES);
        let kept = match site.kind {
            Kind::Array => Kept::Array(site.items.len() as u32),
            Kind::Cell => Kept::Cell(held()),
            _ => Kept::Ref(held()),
        };
        Write { spot, kept }
    }
}

struct Maker<'m> {
    codec: &'m Codec<'m>,
    disk: &'m Disk,
    objects: Objects,
    made: BTreeMap<&'m Spot, Value>,
}

impl Maker<'_> {
    fn object(&mut self, spot: &Spot) -> Result<Value, String> {
        let find = |spot| self.disk.0.get_key_value(spot).ok_or(format!("{spot} is missing"));
        let (home, kept) = match find(spot)? {
            (_, Kept::Same(home)) => find(home)?,
            own => own,
        };
        if spot.index.is_some() && !matches!(kept, Kept::Ref(_)) {
            return Err(format!("{spot} is no Ref"));
        }
        if let Some(made) = self.made.get(home) {
            return Ok(made.clone());
        }
        let made = match kept {
            Kept::Ref(held) | Kept::Cell(held) if held.len() <= 1 => {
                let kind = if matches!(kept, Kept::Ref(_)) { Kind::Ref } else { Kind::Cell };
                library::add_durable(&mut self.objects, kind, self.codec.decode(held)?)
            }
            Kept::Array(length) => {
                let cell = |at| self.object(&Spot { val: home.val.clone(), index: Some(at) });
                let cells = (0..*length).map(cell).collect::<Result<Vec<_>, _>>()?;
                Value::Object(self.objects.add(Kind::Array, 0, cells))
            }
            _ => return Err(format!("{home} is damaged")),
        };
        self.made.insert(home, made.clone());
        Ok(made)
    }
}
