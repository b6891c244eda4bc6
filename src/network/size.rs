//! Measures the parts of a network's states, to explain why a search of it did not end.
//!
//! Ids are dense, so the greatest one in a word tells how many values that word has had.

use std::collections::BTreeMap;

use super::socket::{Body, LinkId};
use super::tables::Network;
use crate::rewrite::PlaceId;

/// What some states of a network show.
#[derive(Default)]
pub struct Sizes {
    /// By place, how many different sets of messages its link has held.
    pub links: Vec<u64>,
    /// The most messages that one state has under way.
    pub most_messages: usize,
    /// By sender and receiver, the messages under way in all the states together.
    pub messages: BTreeMap<(PlaceId, PlaceId), u64>,
    /// How many zones, or values of all clocks, there have been.
    pub clocks: u64,
    /// How many different histories of marked operations there have been.
    pub histories: u64,
    /// How many of the states come after a crash, and after a fault that is counted.
    pub crashed: usize,
    pub faulty: usize,
}

impl Network<'_> {
    pub fn sizes(&self, states: &[Vec<u32>]) -> Sizes {
        let layout = &self.layout;
        let values =
            |word: usize| states.iter().map(|it| u64::from(it[word]) + 1).max().unwrap_or(0);
        let used = |counter: Option<(usize, u32)>| {
            counter.map_or(0, |(word, _)| states.iter().filter(|it| it[word] > 0).count())
        };
        let mut sizes = Sizes {
            links: vec![0; layout.places.len()],
            clocks: layout.clocks.map_or(0, values),
            histories: layout.histories.iter().map(|&(_, word)| values(word)).max().unwrap_or(0),
            crashed: used(layout.crashes),
            faulty: used(layout.faults),
            ..Sizes::default()
        };
        let links = layout.links.iter().map(|&word| values(word)).max().unwrap_or(0);
        for link in (0..links).map(|id| LinkId(id as u32)) {
            let Some(&(first, _)) = self.links.contents(link).first() else { continue };
            let first = self.links.message(first);
            let word = layout.link(first.ticket.caller, first.site);
            sizes.links[layout.links.partition_point(|&other| other < word)] += 1;
        }
        for state in states {
            let mut under_way = 0;
            for &(id, _) in self.busy_links(state).flat_map(|(_, link)| self.links.contents(link)) {
                let message = self.links.message(id);
                let is_reply = matches!(message.body, Body::Reply(_));
                let sender = if is_reply { message.site } else { message.ticket.caller };
                *sizes.messages.entry((sender, message.receiver())).or_default() += 1;
                under_way += 1;
            }
            sizes.most_messages = sizes.most_messages.max(under_way);
        }
        sizes
    }
}
