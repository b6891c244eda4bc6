//! Which word of a global state holds what.
//!
//! Each place has a word for its machine and, next to it, one for a link. The messages between two
//! places all lie in the link of the one from the larger family. Around a hub, be it a site or a
//! node, that gives each spoke a small link of its own, where one link would have a state for every
//! combination of theirs.

use std::cmp::Ordering;

use super::delays::Delay;
use super::instance::Instance;
use super::mode::{Clocks, Mode};
use super::watch::{Fact, Watch};
use crate::compile::Builtin;
use crate::rewrite::PlaceId;

/// One bit among a state's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flag(usize);

impl Flag {
    #[inline]
    pub fn get(self, state: &[u32]) -> bool {
        state[self.0 / 32] >> (self.0 % 32) & 1 == 1
    }

    #[inline]
    pub fn set(self, state: &mut [u32]) {
        state[self.0 / 32] |= 1 << (self.0 % 32);
    }

    pub fn put(self, state: &mut [u32], truth: bool) {
        state[self.0 / 32] ^= u32::from(self.get(state) != truth) << (self.0 % 32);
    }
}

pub struct Layout {
    pub width: usize,
    pub places: Vec<PlaceLayout>,
    /// The words that hold links.
    pub links: Vec<usize>,
    /// The words that hold sticky flags. A flag that the check does not read is not kept.
    pub flag_words: std::ops::Range<usize>,
    /// The flag of each of the watch's facts that is one.
    pub flags: Vec<Option<Flag>>,
    pub comm_error: Option<Flag>,
    pub lost: Option<Flag>,
    pub error: Option<Flag>,
    /// The word that counts faults, and their limit.
    pub faults: Option<(usize, u32)>,
    /// The same for crashes, if there can be any.
    pub crashes: Option<(usize, u32)>,
    pub crashed: Option<Flag>,
    /// The places of which a fact asks whether they are down.
    pub(super) watched_down: Vec<PlaceId>,
    /// Each spec that a fact asks about, and the word for its history.
    pub histories: Vec<(usize, usize)>,
    /// Whether a clock may run out while its message still has to wait for an earlier one.
    pub holds_back: bool,
    /// That, or there are crashes.
    pub(super) has_circumstances: bool,
    pub has_nodes: bool,
    /// Whether messages between two places keep their order for some site, and whether any is copied.
    pub has_order: bool,
    pub has_duplicates: bool,
    pub now: Option<usize>,
    /// The word that says how long the timers and messages have left, if they have clocks.
    pub clocks: Option<usize>,
    /// Whether some place may call `clock()`.
    pub reads_clock: bool,
    /// Whether a reading depends on the run having ended, and on the bound cutting it.
    pub(super) sees_end: bool,
    pub(super) sees_cut: bool,
    /// Whether some reply may take no time.
    pub instant_replies: bool,
}

pub struct PlaceLayout {
    pub machine: usize,
    family_size: usize,
    pub is_site: bool,
    /// For a site: the delays of its requests and replies.
    pub delays: Vec<Delay>,
    instant: bool,
    pub duplicates: bool,
    pub ordered: bool,
    /// Empty if it cannot crash.
    pub downtimes: Vec<Delay>,
}

impl PlaceLayout {
    /// Whether a message may take no time.
    pub fn instant(&self) -> bool {
        self.instant
    }

    pub fn fallible(&self) -> bool {
        !self.downtimes.is_empty()
    }

    pub fn lossy(&self) -> bool {
        self.delays.last() == Some(&Delay::Never)
    }
}

impl Layout {
    pub fn new(instance: &Instance, watch: &Watch, mode: Mode) -> Layout {
        let image = &instance.image;
        let reads_clock = image.program.uses(Builtin::Rtime);
        let bounded = mode.bound.is_some() && !matches!(mode.clocks, Clocks::Zones { .. });
        let (timed, mut bits) = (reads_clock || bounded, 0);
        let mut new_flag = || {
            bits += 1;
            Flag(bits - 1)
        };
        let sticky = |fact: &Fact| {
            matches!(
                fact,
                Fact::CommError | Fact::Lost | Fact::Error | Fact::Published(_) | Fact::Crashed
            )
        };
        let flags: Vec<Option<Flag>> =
            watch.facts.iter().map(|fact| sticky(fact).then(&mut new_flag)).collect();
        let flag_of = |wanted: fn(&Fact) -> bool| {
            watch.facts.iter().position(wanted).and_then(|at| flags[at])
        };
        let error = flag_of(|fact| matches!(fact, Fact::Error))
            .or_else(|| watch.errors_alarm.then(&mut new_flag));

        let mut width = bits.div_ceil(32);
        let flag_words = 0..width;
        let mut word = || {
            width += 1;
            width - 1
        };
        let (faults, now) =
            (instance.settings.faults.map(|limit| (word(), limit)), timed.then(&mut word));
        let clocks = (mode.clocks != Clocks::None).then(&mut word);
        let crashes = instance
            .settings
            .crashes
            .filter(|_| instance.has_crashes())
            .map(|limit| (word(), limit));
        let histories = watch.specs().map(|spec| (spec, word())).collect();
        let has_sites = image.ids().any(|place| instance.is_site(place));
        let (mut places, mut links) = (Vec::new(), Vec::new());
        for place in image.ids() {
            let (declaration, is_site) = (image.place(place).declaration, instance.is_site(place));
            let line = instance.line(place);
            let delays = if is_site { line.delays() } else { Vec::new() };
            places.push(PlaceLayout {
                machine: word(),
                family_size: image
                    .places
                    .iter()
                    .filter(|other| other.declaration == declaration)
                    .count(),
                is_site,
                instant: delays.iter().filter_map(|it| it.window()).any(|it| it.least.is_zero()),
                delays,
                duplicates: is_site && line.duplicates(),
                ordered: is_site && line.is_ordered(),
                downtimes: if image.place(place).fallible { line.downtimes() } else { Vec::new() },
            });
            links.extend(has_sites.then(&mut word));
        }
        // With one window for all, a message is never due before one that was sent earlier.
        let in_order = places.iter().filter(|place| place.ordered).flat_map(|place| &place.delays);
        let mut windows = in_order.filter_map(|delay| delay.window());
        let holds_back =
            clocks.is_some() && windows.next().is_some_and(|first| windows.any(|it| it != first));
        let down = |fact: &Fact| if let Fact::Down(place) = fact { Some(*place) } else { None };
        Layout {
            width: width.max(1),
            crashes,
            histories,
            crashed: flag_of(|fact| matches!(fact, Fact::Crashed)),
            watched_down: watch.facts.iter().filter_map(down).collect(),
            holds_back,
            has_circumstances: holds_back || crashes.is_some(),
            has_nodes: places.iter().any(|place| !place.is_site),
            has_order: places.iter().any(|place| place.ordered),
            has_duplicates: places.iter().any(|place| place.duplicates),
            instant_replies: places.iter().any(PlaceLayout::instant),
            comm_error: flag_of(|fact| matches!(fact, Fact::CommError)),
            lost: flag_of(|fact| matches!(fact, Fact::Lost)),
            places,
            links,
            flag_words,
            flags,
            error,
            faults,
            now,
            clocks,
            reads_clock,
            sees_end: watch.sees_end(),
            sees_cut: watch.facts.iter().any(|fact| matches!(fact, Fact::Cut)),
        }
    }

    #[inline]
    pub fn place(&self, place: PlaceId) -> &PlaceLayout {
        &self.places[place.index()]
    }

    #[inline]
    pub fn machine(&self, place: PlaceId) -> usize {
        self.place(place).machine
    }

    /// The word that holds the requests of `caller` to `site`, and their replies.
    pub fn link(&self, caller: PlaceId, site: PlaceId) -> usize {
        let spoke = match self.place(site).family_size.cmp(&self.place(caller).family_size) {
            Ordering::Greater => site,
            // Between two sites, the requests of one and its replies have to be in one queue.
            Ordering::Equal if self.has_order && self.place(caller).is_site => caller.min(site),
            _ => caller,
        };
        self.machine(spoke) + 1
    }

    /// The word for the history of a spec, if the check follows it.
    pub fn history_of(&self, spec: usize) -> Option<usize> {
        self.histories.iter().find(|it| it.0 == spec).map(|it| it.1)
    }

    /// Whether the limit on faults allows one more.
    #[inline]
    pub fn may_fail(&self, state: &[u32]) -> bool {
        self.faults.is_none_or(|(word, limit)| state[word] < limit)
    }

    /// Counts `more` faults, unless that would pass the limit.
    #[inline]
    pub fn add_faults(&self, state: &mut [u32], more: u32) -> bool {
        self.faults.is_none_or(|(word, limit)| {
            let allowed = more <= limit - state[word];
            state[word] += if allowed { more } else { 0 };
            allowed
        })
    }
}
