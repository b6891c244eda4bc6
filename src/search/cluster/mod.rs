//! The search across processes, on timely dataflow.
//!
//! Each state has one owner, a *rank*, chosen by a hash of its structure. The ranks work in rounds:
//! each sends a bounded batch to every other, and timely says when all of it has arrived. Every
//! decision is made from what all ranks were told in a round, so all come to the same answer.

mod cycles;
mod explore;
mod net;

pub use net::{Cluster, Hosts, Term};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::answer::{LOOK_FACTOR, Plan};
use super::crew::Crew;
use super::explore::FindKind;
use super::explore::retrace::tighten;
use super::{Answer, Config, Counts, Duty, Ending, Question, Run, Successors, System, lost_run};
use crate::budget::StopReason;
use crate::logic::Automaton;
use explore::{Diary, Explorer, Pause};

/// How many transitions a thread sends in one round.
const BATCH: usize = 1 << 15;

/// A system whose states can be told to another process.
///
/// A word is either plain, or an id in one of the system's tables. Ids are dense, and mean nothing
/// outside their process; the *form* of what an id stands for is the same everywhere. So are a
/// state's successors, and their order.
pub trait Portable: System {
    /// The table whose ids this word of a state holds. Tables are numbered from 0.
    fn table(&self, word: usize) -> Option<usize>;

    /// The form of an entry. Two entries of a table differ exactly when their forms do.
    fn export(&self, table: usize, id: u32) -> Result<Vec<u8>, StopReason>;

    /// The id, in this process, of the entry with that form.
    fn import(&self, table: usize, form: &[u8]) -> Result<u32, StopReason>;

    /// A name that tells a duty from all others, and is the same in every process.
    fn name_of(&self, duty: Duty) -> String;
}

/// One rank's part in a search.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Share {
    pub states: u64,
    pub transitions: u64,
    /// What its store and its agenda held at their peak.
    pub bytes: u64,
    /// The bytes that it wrote to its sockets.
    pub sent: u64,
}

/// A run, as the choices that make it. It is the same in every process.
struct Itinerary {
    /// The index of its initial state.
    start: usize,
    choices: Vec<usize>,
    ending: Ending,
}

/// A hash that is the same on every machine.
pub fn digest(bytes: &[u8]) -> u64 {
    bytes.chunks(8).fold(bytes.len() as u64, |hash, chunk| {
        mix(hash ^ chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)))
    })
}

#[inline]
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// A message does not read as it should, which ranks of one build never cause.
fn garbled() -> StopReason {
    StopReason::Other("the ranks do not understand each other; give all the same build".into())
}

/// Searches `system` together with the other ranks, which must ask the same question. A fair `Latest`
/// is not answered, and every duty is taken to be weak.
pub fn answer<S: Portable>(
    cluster: &Cluster,
    system: &S,
    question: &Question,
    config: Config,
) -> (Answer, Counts, Vec<Share>) {
    answer_with(cluster, system, question, config, BATCH)
}

pub(super) fn answer_with<S: Portable>(
    cluster: &Cluster,
    system: &S,
    question: &Question,
    config: Config,
    batch: usize,
) -> (Answer, Counts, Vec<Share>) {
    let crew = Crew::new(config.threads, config.budget.tuning);
    let (mut counts, mut shares) = Default::default();
    let answer = Plan::new(question, config.budget).and_then(|Plan { observer, endless }| {
        if config.fair && matches!(question, Question::Latest(_)) {
            return Err(StopReason::Other("a cluster cannot answer this query".into()));
        }
        let diary = Mutex::new(Diary::new(observer));
        let mut explorer =
            Explorer::new(cluster, system, &diary, endless.is_some(), config, &crew, batch)?;
        let answer = search(&mut explorer, system, question, endless.as_deref(), config);
        (counts, shares) = (explorer.counts(), explorer.shares());
        answer
    });
    (answer.unwrap_or_else(Answer::Stopped), counts, shares)
}

/// Looks for cycles at the same sizes as the local search, and so meets the same errors first.
fn search<S: Portable>(
    explorer: &mut Explorer<S>,
    system: &S,
    question: &Question,
    endless: Option<&Automaton>,
    Config { fair, budget, .. }: Config,
) -> Result<Answer, StopReason> {
    explorer.start(endless.map_or(0, Automaton::len))?;
    let mut enough = if endless.is_some() { budget.tuning.first_look } else { u64::MAX };
    loop {
        let complete = match explorer.explore(enough)? {
            Pause::Found(find) => {
                let run = explorer.itinerary_to(find)?.run(system)?;
                return Ok(match question {
                    _ if find.kind == FindKind::Alarm => Answer::Alarm { run },
                    Question::Earliest(_) => Answer::Reached { time: explorer.time(), run },
                    _ => Answer::Violated { run, at_bound: false },
                });
            }
            Pause::Grown => false,
            Pause::Complete => true,
        };
        if let Some(automaton) = endless
            && let Some((itinerary, at_bound)) =
                explorer.examine(|graph| cycles::accepted_run(graph, automaton, fair, complete))?
        {
            let run = itinerary.run(system)?;
            return Ok(match question {
                Question::Latest(_) => Answer::Never { run: Some(run), at_bound },
                _ => Answer::Violated { run, at_bound },
            });
        }
        if complete {
            break;
        }
        enough = explorer.counts().states.saturating_mul(LOOK_FACTOR);
    }
    Ok(match (question, endless) {
        (Question::Earliest(_), _) => Answer::Never { run: None, at_bound: false },
        (Question::Latest(_), Some(waiting)) => {
            let (time, itinerary) =
                explorer.examine(|graph| cycles::longest_wait(graph, waiting))?;
            Answer::Reached { time, run: itinerary.run(system)? }
        }
        _ => Answer::Holds,
    })
}

impl Itinerary {
    fn run<S: System>(self, system: &S) -> Result<Run, StopReason> {
        let mut states = vec![system.initial().into_iter().nth(self.start).ok_or_else(lost_run)?];
        let (mut worker, mut successors) = (system.worker(), Successors::default());
        for (at, &choice) in self.choices.iter().enumerate() {
            successors.clear();
            system.successors(&mut worker, &states[at], &mut successors)?;
            states.push(successors.iter().nth(choice).ok_or_else(lost_run)?.1.to_vec());
        }
        if matches!(self.ending, Ending::Loop { from } if states.get(from) != states.last()) {
            return Err(lost_run());
        }
        let mut run = Run { states, choices: self.choices, ending: self.ending };
        tighten(&mut run);
        Ok(run)
    }
}
