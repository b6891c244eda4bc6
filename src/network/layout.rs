//! Which word of a global state holds what.
//!
//! Each place has a word for its machine and, next to it, one for a link. The messages between two
//! places all lie in the link of the one from the larger family. Around a hub, be it a site or a
//! node, that gives each spoke a small link of its own, where one link would have a state for every
//! combination of theirs.

use super::delays::Delay;
use super::instance::Instance;
use super::mode::{Clocks, Mode};
use super::watch::{Fact, Watch};
use crate::compile::Builtin;
use crate::rewrite::PlaceId;

/// One bit among a state's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

impl PlaceLayout {
    /// Whether a message may take no time.
    pub fn instant(&self) -> bool {
        self.instant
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
            matches!(fact, Fact::CommError | Fact::Lost | Fact::Error | Fact::Published(_))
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
        let has_sites = image.ids().any(|place| instance.is_site(place));
        let (mut places, mut links) = (Vec::new(), Vec::new());
        for place in image.ids() {
            let (declaration, is_site) = (image.place(place).declaration, instance.is_site(place));
            let delays = if is_site { instance.line(place).delays() } else { Vec::new() };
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
            });
            links.extend(has_sites.then(&mut word));
        }
        Layout {
            width: width.max(1),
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
        let spoke = if self.place(site).family_size > self.place(caller).family_size {
            site
        } else {
            caller
        };
        self.machine(spoke) + 1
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
