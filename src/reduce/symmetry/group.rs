//! Which sets of ids neither the model nor the check can tell the members of apart.

use hashbrown::HashMap;

use crate::budget::StopReason;
use crate::network::parts::Part;
use crate::network::{Condition, Network};
use crate::rewrite::{MOST_RENAMED, PlaceId, Renaming, canon};
use crate::stack::deep;
use crate::value::{Id, Value};

/// The sizes of those sets, among the ones that the model has when a run starts.
pub fn interchangeable(network: &Network) -> Result<Vec<u32>, StopReason> {
    let mut counts = Vec::new();
    for count in (2..=MOST_RENAMED).filter(|_| network.instance.image.has_ids) {
        if is_used(network, count)?
            && generators(network, count).iter().all(|it| keeps_all(network, it))
        {
            counts.push(count);
        }
    }
    Ok(counts)
}

/// `index` gives each id its new index, and need not be one to one. A place that has no counterpart
/// gets a number past the last, which follows from its new name alone.
pub fn renaming(network: &Network, index: impl Fn(Id) -> u32) -> Renaming {
    let (image, mut by, same) =
        (&network.instance.image, Renaming::new(index), Renaming::new(|id| id.index));
    let name = |place, by: &Renaming| {
        let element =
            image.place(place).inputs.last().filter(|_| image.code_of(place).family.is_some());
        (image.place(place).declaration, renamed(Vec::from_iter(element.cloned()).as_slice(), by))
    };
    let named = HashMap::<_, _>::from_iter(image.ids().map(|place| (name(place, &same), place)));
    let counterpart = |place| {
        let name = name(place, &by);
        named.get(&name).copied().unwrap_or(PlaceId(1 << 30 | canon::hash_of(&name) as u32 >> 2))
    };
    by.places = image.ids().map(counterpart).collect();
    by
}

/// The fact that each becomes, if the check has them all.
pub fn renamed_facts(network: &Network, by: &Renaming) -> Option<Vec<usize>> {
    let (facts, same) = (&network.watch.facts, renaming(network, |id| id.index));
    let numbers =
        HashMap::<_, _>::from_iter(facts.iter().map(|it| it.key_when_renamed(&same)).zip(0..));
    facts.iter().map(|fact| numbers.get(&fact.key_when_renamed(by)).copied()).collect()
}

fn renamed(values: &[Value], by: &Renaming) -> canon::Canonical {
    canon::renamed_values(&canon::pack(values), by)
}

fn is_used(network: &Network, count: u32) -> Result<bool, StopReason> {
    let image = &network.instance.image;
    let mut constants = image.places.iter().flat_map(|place| &place.inputs).flat_map(Value::ids);
    if constants.any(|id| id.count == count) {
        return Ok(true);
    }
    let all_at = |index| renaming(network, |id| if id.count == count { index } else { id.index });
    let (first, second) = (all_at(0), all_at(1));
    for place in image.ids() {
        let machine = Part::Machine(network.local_id(&network.start_states()[0], place));
        if network.hash_renamed(machine, &first)? != network.hash_renamed(machine, &second)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Every permutation of the set is made of these two.
fn generators(network: &Network, count: u32) -> [Renaming; 2] {
    [2, count].map(|cycle| {
        let moves = |id: Id| id.count == count && id.index < cycle;
        renaming(network, |id| if moves(id) { (id.index + 1) % cycle } else { id.index })
    })
}

fn keeps_all(network: &Network, by: &Renaming) -> bool {
    let (image, layout) = (&network.instance.image, &network.layout);
    let becomes = |from: &[Value], to: &[Value]| renamed(from, by) == canon::pack(to);
    let keeps_place = |id: PlaceId| {
        let (from, to) = (image.place(id), image.places.get(by.place(id).index()));
        to.is_some_and(|to| becomes(&from.inputs, &to.inputs) && from.fallible == to.fallible)
    };
    // With order, the link of two sites is chosen by their numbers.
    let keeps_links = |caller: PlaceId| {
        image.ids().filter(|&site| layout.place(site).is_site).all(|site| {
            let beside_caller =
                |caller, site| layout.link(caller, site) == layout.machine(caller) + 1;
            beside_caller(caller, site) == beside_caller(by.place(caller), by.place(site))
        })
    };
    image.ids().all(keeps_place)
        && (!layout.has_order || image.ids().all(keeps_links))
        && image.specs.values().all(|constants| becomes(constants, constants))
        && renamed_facts(network, by).is_some_and(|facts| {
            let mut shapes = Shapes::default();
            let mut atoms = network.watch.atoms.iter();
            atoms.all(|atom| shapes.of(atom, &|fact| fact) == shapes.of(atom, &|fact| facts[fact]))
        })
}

/// Numbers conditions, so that two which differ only in the order of their parts get the same.
#[derive(Default)]
struct Shapes(HashMap<(std::mem::Discriminant<Condition>, Vec<usize>), usize>);

impl Shapes {
    fn of(&mut self, condition: &Condition, fact: &dyn Fn(usize) -> usize) -> usize {
        let mut parts = deep(|| match condition {
            Condition::Fact(at) => vec![fact(*at)],
            Condition::Not(inner) => vec![self.of(inner, fact)],
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().map(|part| self.of(part, fact)).collect()
            }
            Condition::Same(left, right) => vec![self.of(left, fact), self.of(right, fact)],
        });
        parts.sort_unstable();
        let fresh = self.0.len();
        *self.0.entry((std::mem::discriminant(condition), parts)).or_insert(fresh)
    }
}
