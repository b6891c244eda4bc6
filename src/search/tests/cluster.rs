//! The search across ranks against the local one, on seeded random graphs. The ranks are threads,
//! linked over loopback, and each numbers the graph's vertices in its own way.

use std::net::TcpListener;
use std::time::Duration;

use fastrand::Rng;

use super::model::{Counter, Model, time};
use super::random::{assumptions_imply_goal, confirm, deadline};
use super::{ask_eagerly, config, eager};
use crate::budget::{Budget, StopReason};
use crate::logic::Atom;
use crate::logic::tests::{atom, eventually, random_formula};
use crate::search::cluster::{Cluster, Hosts, Portable, answer_with};
use crate::search::{Answer, Config, Counts, Duty, Ending, Question, Reading, Successors, System};

/// A system whose middle word is an id: the inner system's, with some bits flipped. So are its
/// actions.
struct Renumbered<'a, S>(&'a S, u32);

impl<S: System> Renumbered<'_, S> {
    fn flipped(&self, state: &[u32]) -> Vec<u32> {
        let mut state = state.to_vec();
        state[self.width() / 2] ^= self.1;
        state
    }
}

impl<S: System> System for Renumbered<'_, S> {
    type Worker = S::Worker;

    fn worker(&self) -> S::Worker {
        self.0.worker()
    }

    fn width(&self) -> usize {
        self.0.width()
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.0.initial().iter().map(|state| self.flipped(state)).collect()
    }

    fn successors(
        &self,
        worker: &mut S::Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        self.0.successors(worker, &self.flipped(state), out)?;
        out.words = out.words.chunks(self.width()).flat_map(|it| self.flipped(it)).collect();
        out.edges.iter_mut().for_each(|edge| edge.action.0 ^= self.1);
        Ok(())
    }

    fn read(&self, worker: &mut S::Worker, state: &[u32]) -> Result<Reading, StopReason> {
        self.0.read(worker, &self.flipped(state))
    }
}

impl<S: System> Portable for Renumbered<'_, S> {
    fn table(&self, word: usize) -> Option<usize> {
        (word == self.width() / 2).then_some(0)
    }

    fn export(&self, _: usize, id: u32) -> Result<Vec<u8>, StopReason> {
        Ok((id ^ self.1).to_le_bytes().to_vec())
    }

    fn import(&self, _: usize, form: &[u8]) -> Result<u32, StopReason> {
        Ok(u32::from_le_bytes(form.try_into().unwrap()) ^ self.1)
    }

    fn name_of(&self, duty: Duty) -> String {
        (duty.id ^ self.1).to_string()
    }
}

struct Member {
    cluster: Cluster,
    rank: usize,
}

impl Member {
    /// Asks with tiny batches, and with as many threads as the rank's number allows.
    fn ask(&self, system: &impl System, question: &Question, config: Config) -> (Answer, Counts) {
        let system = Renumbered(system, self.rank as u32 * 5);
        let config = Config { threads: 1 + self.rank % 2, ..config };
        let (mut answer, counts, _) = answer_with(&self.cluster, &system, question, config, 8);
        let mut trouble = None;
        match &mut answer {
            Answer::Violated { run, .. }
            | Answer::Reached { run, .. }
            | Answer::Alarm { run }
            | Answer::Never { run: Some(run), .. } => {
                run.states.iter_mut().for_each(|state| *state = system.flipped(state));
            }
            Answer::Stopped(reason) => trouble = Some(reason.to_string()),
            _ => {}
        }
        self.cluster.regroup(trouble);
        (answer, counts)
    }
}

fn on_each_rank(ranks: usize, work: impl Fn(Member) + Sync) {
    // Below the ports that the system hands out, so that no connection takes one meanwhile.
    let ports = std::iter::repeat_with(|| fastrand::u16(10_000..30_000));
    let free = ports.filter_map(|port| TcpListener::bind(("127.0.0.1", port)).ok());
    let free: Vec<TcpListener> = free.take(ranks).collect();
    let text: String =
        free.into_iter().map(|it| format!("{}\n", it.local_addr().unwrap())).collect();
    std::thread::scope(|scope| {
        for rank in 0..ranks {
            let (hosts, work) = (Hosts::parse("hosts", &text, rank, false).unwrap(), &work);
            scope.spawn(move || {
                let cluster = Cluster::join(&hosts, Vec::new(), Duration::from_secs(60)).unwrap();
                work(Member { cluster, rank });
            });
        }
    });
}

fn agrees_with_the_local_search(member: &Member, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let size = if seed.is_multiple_of(16) { rng.usize(100..200) } else { rng.usize(1..9) };
    let mut model = Model::random(&mut rng, size);
    model.vertices[size - 1].alarm = rng.u8(..10) == 0;
    let question = match seed % 6 {
        0 => deadline(rng.bool(), rng.i64(0..6)),
        1 if rng.u8(..3) == 0 => Question::Earliest(Atom(0)),
        1 => Question::Latest(Atom(0)),
        2 | 3 => Question::Holds(assumptions_imply_goal(&mut rng)),
        _ => Question::Holds(random_formula(&mut rng, 2, 3)),
    };
    let fair = rng.bool() && !matches!(question, Question::Latest(_));
    let (local, local_counts) = ask_eagerly(&model, &question, fair, 1);
    let (answer, counts) =
        member.ask(&model, &question, Config { fair, ..config(&eager(Budget::default())) });
    match (&local, &answer) {
        (Answer::Alarm { run: local }, Answer::Alarm { run }) => {
            assert_eq!(model.replay(local).length(), model.replay(run).length(), "seed {seed}");
        }
        (Answer::Holds, Answer::Holds)
        | (Answer::Never { run: None, .. }, Answer::Never { run: None, .. }) => {
            let size = |counts: Counts| (counts.states, counts.transitions);
            assert_eq!(size(local_counts), size(counts), "seed {seed}");
        }
        _ => {
            let verdict = |answer| confirm(&model, &question, fair, answer);
            assert_eq!(verdict(&local), verdict(&answer), "seed {seed}");
        }
    }
    if let (Answer::Violated { run: local, .. }, Answer::Violated { run, .. }) = (&local, &answer)
        && local.ending == Ending::Open
    {
        assert_eq!(model.replay(local).length(), model.replay(run).length(), "seed {seed}");
    }
}

#[test]
fn ranks_agree_with_the_local_search() {
    for (ranks, seeds) in [(1, 0..200), (2, 200..500), (3, 500..800)] {
        on_each_rank(ranks, |member| {
            seeds.clone().for_each(|seed| agrees_with_the_local_search(&member, seed));
        });
    }
}

#[test]
fn a_loop_is_found_in_an_infinite_system() {
    on_each_rank(2, |member| {
        let system = Counter { tick: time(1), goal: u32::MAX, detour: Some(9) };
        let question = Question::Holds(eventually(atom(0)));
        let (answer, _) = member.ask(&system, &question, config(&eager(Budget::default())));
        let Answer::Violated { run, .. } = answer else { panic!("{answer:?}") };
        assert_eq!((run.ending, run.choices.len()), (Ending::Loop { from: 9 }, 10));
    });
}

#[test]
fn one_ranks_limit_stops_all_and_the_next_search_is_unharmed() {
    on_each_rank(3, |member| {
        let system = Counter { tick: time(1), goal: 40, detour: None };
        let question = Question::Earliest(Atom(0));
        let limited = Budget::new(None, (member.rank == 1).then_some(20), None, Default::default());
        let (answer, _) = member.ask(&system, &question, config(&limited));
        let Answer::Stopped(reason) = answer else { panic!("{answer:?}") };
        let prefix = if member.rank == 1 { "" } else { "rank 1: " };
        assert_eq!(reason.to_string(), format!("{prefix}the limit of 20 states was reached"));
        let (answer, _) = member.ask(&system, &question, config(&eager(Budget::default())));
        assert!(matches!(answer, Answer::Reached { time: at, .. } if at == time(40)), "{answer:?}");
    });
}
