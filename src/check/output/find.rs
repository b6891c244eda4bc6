//! Looks for a run of a program, by its output and its state, on the parallel search.
//!
//! A [`Follower`] sums up what a run has printed in one word, and the search stores pairs of a vertex
//! and that word.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::graph::{Graph, START, Source, Vertex, VertexId};
use crate::budget::{Budget, StopReason};
use crate::check::options::Options;
use crate::check::setup::Setup;
use crate::logic::Atom;
use crate::reduce::{Eager, Interest, Lesson, Reduced, Reduction, Worker};
use crate::rewrite::Context;
use crate::search::{
    self, ActionId, Answer, Config, Counts, Edge, Question, Reading, Successors, System,
};
use crate::time::Time;

/// The search goes breadth first, and may never get to the end of a wide program. So after this many
/// states, and whenever there are this many times more, some runs are followed to their ends:
/// the one that always takes the last edge, and others at random.
const FIRST_ROUND: u64 = 256;
const ROUND_FACTOR: u64 = 8;

/// Why an exploration ended early.
pub enum Abort {
    Stopped(StopReason),
    /// What has been explored is not enough.
    Restart(Vec<Lesson>),
}

impl From<StopReason> for Abort {
    fn from(reason: StopReason) -> Abort {
        Abort::Stopped(reason)
    }
}

/// What a follower knows of a run, which is `None` before its first edge.
pub type Mark = Option<u32>;

pub trait Follower: Sync {
    /// The mark of a run once it has taken an edge that prints `output`.
    fn after(&self, _mark: Mark, _output: &str) -> u32 {
        0
    }

    /// It may be asked more than once.
    fn judge(&self, vertex: VertexId, mark: Mark) -> Result<Judgement, StopReason>;
}

#[derive(PartialEq, Eq)]
pub enum Judgement {
    Wanted,
    GoOn,
    Done,
}

/// Wants no run, and so visits every vertex.
pub struct Nothing;

impl Follower for Nothing {
    fn judge(&self, _: VertexId, _: Mark) -> Result<Judgement, StopReason> {
        Ok(Judgement::GoOn)
    }
}

/// A program's graph, and the means to search it.
pub struct Finder<'a> {
    pub graph: &'a Graph<'a>,
    pub config: Config<'a>,
}

/// The index of each edge of a run, if there is one, and how many edges were looked at.
pub type Found = (Option<Vec<usize>>, u64);

/// Chooses one of so many edges.
type Pick<'p> = &'p mut dyn FnMut(usize) -> usize;

impl Setup<'_> {
    /// Runs `work` on the program's graph, and again whenever a reduction has learnt something.
    pub(super) fn explore<T>(
        &self,
        context: Context,
        interest: Interest,
        options: &Options,
        work: &mut dyn FnMut(&Finder) -> Result<T, Abort>,
    ) -> Result<T, StopReason> {
        let (budget, reductions) = (context.budget, options.reductions());
        // The graph counts the program's states, of which the search may store each many times.
        let uncounted: Budget = budget.without_state_limit();
        let progress = options.progress.as_deref().map(|it| it as &(dyn Fn(&Counts) + Sync));
        let config =
            Config { threads: options.thread_count(), fair: false, budget: &uncounted, progress };
        self.refining(|mode| {
            let network = (!self.runs_eagerly(options))
                .then(|| self.network(mode, reductions, budget))
                .transpose()?;
            let reduced = network.as_ref().map(|it| Reduced::new(it, reductions)).transpose()?;
            let mut eager = Eager::new(context, self.plan.bound, interest, reductions);
            loop {
                let source = reduced.as_ref().map_or(Source::Node(&eager), Source::Network);
                match work(&Finder { graph: &Graph::new(self, source, budget), config }) {
                    Ok(done) => return Ok(done),
                    Err(Abort::Stopped(reason)) => return Err(reason),
                    Err(Abort::Restart(lessons)) => {
                        lessons.into_iter().for_each(|it| eager.learn(it))
                    }
                }
            }
        })
    }

    /// Whether the program is explored without a network.
    pub(in crate::check) fn runs_eagerly(&self, options: &Options) -> bool {
        self.is_single_node() && options.reductions().has(Reduction::Eager)
    }

    /// Marks the code that the runs of a single node reach.
    pub(in crate::check) fn cover_node(
        &self,
        options: &Options,
        budget: &Budget,
    ) -> Result<(), StopReason> {
        let interest = Interest { permutable: true, only_ends: false, most_output: usize::MAX };
        let mut context = Context::new(&self.instance.image, budget);
        context.coverage = Some(self.instance.image.coverage());
        self.explore(context, interest, options, &mut |finder| finder.find(&Nothing).map(drop))
    }
}

impl Finder<'_> {
    /// Some run that the follower wants. In a small graph it is a shortest one.
    pub fn find(&self, follower: &dyn Follower) -> Result<Found, Abort> {
        let (mut most, mut random) = (FIRST_ROUND, fastrand::Rng::with_seed(0));
        loop {
            if let Some(found) = self.search(follower, most)? {
                return Ok(found);
            }
            let picks: [Pick; 2] = [&mut |edges| edges - 1, &mut |edges| random.usize(..edges)];
            for pick in picks {
                if let found @ Some(_) = self.probe(follower, most / 2, pick)? {
                    return Ok((found, most));
                }
            }
            most = most.saturating_mul(ROUND_FACTOR);
        }
    }

    /// A shortest run that the follower wants.
    pub fn find_shortest(&self, follower: &dyn Follower) -> Result<Option<Vec<usize>>, Abort> {
        Ok(self.search(follower, u64::MAX)?.and_then(|(path, _)| path))
    }

    /// `None` if it takes more than `most` states. The search reads a level to its end, so neither
    /// that nor the lessons depend on the threads.
    fn search(&self, follower: &dyn Follower, most: u64) -> Result<Option<Found>, Abort> {
        let system = Followed {
            graph: self.graph,
            follower,
            most,
            read: 0.into(),
            lessons: Mutex::default(),
        };
        let (answer, counts) = search::answer(&system, &Question::Earliest(Atom(0)), self.config);
        let lessons = system.lessons.into_inner();
        match answer {
            _ if system.read.into_inner() > most => Ok(None),
            Answer::Stopped(reason) => Err(reason.into()),
            _ if !lessons.is_empty() => Err(Abort::Restart(lessons)),
            Answer::Reached { run, .. } => Ok(Some((Some(run.choices), counts.transitions))),
            _ => Ok(Some((None, counts.transitions))),
        }
    }

    /// Follows one run after another, for `steps` edges in all.
    fn probe(
        &self,
        follower: &dyn Follower,
        steps: u64,
        pick: Pick,
    ) -> Result<Option<Vec<usize>>, Abort> {
        let (mut worker, mut path, mut here) = (self.graph.worker(), Vec::new(), (START, None));
        for _ in 0..steps {
            self.config.budget.poll("the stored states")?;
            if let Vertex::Lesson(lesson) = self.graph.vertex(here.0) {
                return Err(Abort::Restart(vec![lesson.clone()]));
            }
            let edges = match follower.judge(here.0, here.1)? {
                Judgement::Wanted => return Ok(Some(path)),
                Judgement::GoOn => self.graph.edges(&mut worker, here.0)?,
                Judgement::Done => &[],
            };
            if edges.is_empty() {
                (path, here) = (Vec::new(), (START, None));
                continue;
            }
            let choice = pick(edges.len());
            path.push(choice);
            here = (edges[choice].1, Some(follower.after(here.1, &edges[choice].0)));
        }
        Ok(None)
    }
}

/// The graph beside a follower. A state is a vertex and a mark, and its one atom says "stop here".
struct Followed<'a> {
    graph: &'a Graph<'a>,
    follower: &'a dyn Follower,
    most: u64,
    read: AtomicU64,
    lessons: Mutex<Vec<Lesson>>,
}

fn decode(state: &[u32]) -> (VertexId, Mark) {
    (VertexId(state[0]), state[1].checked_sub(1))
}

impl System for Followed<'_> {
    type Worker = Option<Worker>;

    fn worker(&self) -> Option<Worker> {
        self.graph.worker()
    }

    fn width(&self) -> usize {
        2
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        vec![vec![START.0, 0]]
    }

    fn successors(
        &self,
        worker: &mut Option<Worker>,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        let (vertex, mark) = decode(state);
        if self.follower.judge(vertex, mark)? == Judgement::GoOn {
            for (output, target) in self.graph.edges(worker, vertex)? {
                let edge = Edge { delay: Time::ZERO, action: ActionId(0) };
                out.push(edge, &[target.0, self.follower.after(mark, output) + 1]);
            }
        }
        Ok(())
    }

    fn read(&self, _: &mut Option<Worker>, state: &[u32]) -> Result<Reading, StopReason> {
        if self.read.fetch_add(1, Relaxed) >= self.most {
            return Err(StopReason::States(self.most));
        }
        let (vertex, mark) = decode(state);
        let stop = match self.graph.vertex(vertex) {
            Vertex::Lesson(lesson) => {
                self.lessons.lock().push(lesson.clone());
                true
            }
            _ => self.follower.judge(vertex, mark)? == Judgement::Wanted,
        };
        Ok(Reading { atoms: stop.into(), alarm: false })
    }
}
