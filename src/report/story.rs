//! What a reader must work out from a trace, worked out once for every view: what became of each
//! message, which race a timer won, who is left waiting, and how to order the places.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::Serialize;

use super::words;
use crate::check::{Step, StepKind, Trace, Wait};
use crate::time::Time;

/// With more places than this, lanes keep their order of appearance.
const MOST_LANES_TO_ARRANGE: usize = 16;

pub struct Story<'a> {
    pub trace: &'a Trace,
    /// Each request and reply, by the step that sends it.
    pub messages: BTreeMap<usize, Message>,
    /// The `Abandon` steps that each `Timeout` step causes.
    pruned_by_timeout: BTreeMap<usize, Vec<usize>>,
    /// The steps by which a timeout wins, which the remark on it tells of.
    timeout_steps: HashSet<usize>,
    /// By `Abandon` step, the last message of its call that was sent by then.
    last_sent: HashMap<usize, usize>,
    /// Decimals are easier to compare than fractions, but one trace should not mix the two.
    decimal_times: bool,
    /// With one node, its threads are the actors, and go by their names.
    names_threads: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Message {
    pub due: Option<Time>,
    pub fate: Fate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase", tag = "fate", content = "at")]
pub enum Fate {
    /// This step takes it.
    Taken(usize),
    /// A reply whose caller stops waiting at this step, or a request that finds its site down there.
    Dropped(usize),
    Lost,
    /// Still on its way when the trace ends.
    Pending,
}

/// The steps of one remote call so far.
#[derive(Default)]
struct Connection {
    call: Option<usize>,
    reply: Option<usize>,
    abandoned: Option<usize>,
}

impl<'a> Story<'a> {
    pub fn new(trace: &'a Trace) -> Story<'a> {
        let times = trace.steps.iter().flat_map(|step| [Some(step.time), step.delay]);
        let mut story = Story {
            trace,
            messages: BTreeMap::new(),
            pruned_by_timeout: BTreeMap::new(),
            timeout_steps: HashSet::new(),
            last_sent: HashMap::new(),
            names_threads: trace.places.iter().filter(|place| !place.site).count() == 1,
            decimal_times: times.flatten().all(|time| words::decimal(time).is_some()),
        };
        let mut connections: HashMap<u32, Connection> = HashMap::new();
        let mut twins: HashMap<u32, u32> = HashMap::new();
        let mut timeouts: HashMap<&str, usize> = HashMap::new();
        for (at, step) in trace.steps.iter().enumerate() {
            if let Some(call) = step.call {
                story.follow(at, connections.entry(call).or_default());
                // The caller takes the first answer.
                if let Some(twin) = twins.get(&call).and_then(|twin| connections.get(twin))
                    && matches!(step.kind, StepKind::Receive | StepKind::Abandon)
                {
                    story.settle(twin.reply, Fate::Dropped(at));
                }
                if let (StepKind::Duplicate, Some(first)) = (step.kind, call.checked_sub(1)) {
                    twins.extend([(first, call), (call, first)]);
                }
            }
            let timeout = timeouts.get(step.place.as_str()).copied();
            match (step.kind, timeout.filter(|&timeout| trace.steps[timeout].time == step.time)) {
                (StepKind::Timeout, _) => drop(timeouts.insert(&step.place, at)),
                (StepKind::Abandon, Some(timeout)) => {
                    story.pruned_by_timeout.entry(timeout).or_default().push(at);
                    story.timeout_steps.insert(at);
                }
                (_, Some(timeout))
                    if step.silent && !story.pruned_by_timeout.contains_key(&timeout) =>
                {
                    story.timeout_steps.insert(at);
                }
                (
                    StepKind::Timer | StepKind::Receive | StepKind::Request | StepKind::Crash,
                    Some(_),
                ) => {
                    timeouts.remove(step.place.as_str());
                }
                _ => {}
            }
        }
        story
    }

    fn follow(&mut self, at: usize, connection: &mut Connection) {
        let step = &self.trace.steps[at];
        match step.kind {
            StepKind::Dropped => self.settle(connection.call, Fate::Dropped(at)),
            StepKind::Call | StepKind::Duplicate => {
                *connection = Connection { call: Some(at), ..Connection::default() };
                self.send(at, Fate::Pending);
            }
            StepKind::Request => self.settle(connection.call, Fate::Taken(at)),
            StepKind::Reply => {
                connection.reply = Some(at);
                self.send(at, connection.abandoned.map_or(Fate::Pending, Fate::Dropped));
            }
            StepKind::Receive => self.settle(connection.reply, Fate::Taken(at)),
            StepKind::Abandon => {
                connection.abandoned = Some(at);
                self.last_sent.extend(connection.reply.or(connection.call).map(|sent| (at, sent)));
                self.settle(connection.reply, Fate::Dropped(at));
            }
            _ => {}
        }
    }

    fn send(&mut self, at: usize, fate: Fate) {
        let step = &self.trace.steps[at];
        let due = step.delay.and_then(|delay| step.time.checked_add(delay));
        self.messages.insert(at, Message { due, fate: if step.lost { Fate::Lost } else { fate } });
    }

    fn settle(&mut self, sent: Option<usize>, fate: Fate) {
        if let Some(message) = sent.and_then(|sent| self.messages.get_mut(&sent))
            && message.fate == Fate::Pending
        {
            message.fate = fate;
            // One that has waited for an earlier message arrives later than its delay says.
            if let Fate::Taken(at) = fate {
                message.due = message.due.map(|_| self.trace.steps[at].time);
            }
        }
    }

    pub fn time(&self, time: Time) -> String {
        words::decimal(time).filter(|_| self.decimal_times).unwrap_or_else(|| time.to_string())
    }

    /// A step's text, after its thread's name if that is shown: `blink(0): writes true to lit`.
    pub fn text(&self, step: &Step) -> String {
        match step.thread.as_ref().filter(|_| self.names_threads) {
            Some(thread) => format!("{thread}: {}", step.text),
            None => step.text.clone(),
        }
    }

    /// Whether a reader needs step `at`.
    pub fn matters(&self, at: usize) -> bool {
        let step = &self.trace.steps[at];
        let needless =
            step.minor || step.kind == StepKind::Tick || self.timeout_steps.contains(&at);
        !needless || !step.props.is_empty()
    }

    /// What went wrong at step `at`, where its own text does not show it.
    pub fn remark(&self, at: usize) -> Option<String> {
        if let Some(abandons) = self.pruned_by_timeout.get(&at) {
            let losers: Vec<String> = abandons.iter().map(|&at| self.pruned_call(at)).collect();
            return Some(format!("the timer wins against {}", losers.join(" and ")));
        }
        if let Some(cause) = self.trace.steps[at].causes.first() {
            return Some(cause.clone());
        }
        match self.messages.get(&at)?.fate {
            Fate::Dropped(when) => {
                let time = self.time(self.trace.steps[when].time);
                Some(match self.trace.steps[when].kind {
                    StepKind::Dropped => {
                        format!("dropped: the site is down when it arrives at {time}")
                    }
                    StepKind::Receive => {
                        format!("too late: the caller takes the other answer at {time}")
                    }
                    _ => format!("too late: the caller stops waiting at {time}"),
                })
            }
            _ => None,
        }
    }

    fn pruned_call(&self, abandon: usize) -> String {
        let step = &self.trace.steps[abandon];
        let reply = format!("{}'s reply", step.peer.as_deref().unwrap_or_default());
        let Some(&sent) = self.last_sent.get(&abandon) else { return reply };
        let replied = self.trace.steps[sent].kind == StepKind::Reply;
        match (self.messages[&sent], replied) {
            (Message { fate: Fate::Lost, .. }, true) => format!("{reply}, which was lost"),
            (Message { fate: Fate::Lost, .. }, false) => format!("{reply} to a lost request"),
            (Message { due: Some(due), .. }, true) if due == step.time => {
                format!("{reply}, on a tie")
            }
            (Message { due: Some(due), .. }, true) => format!("{reply}, due at {}", self.time(due)),
            (Message { due: None, .. }, true) => format!("{reply}, which is still under way"),
            _ => format!("{reply}, not yet sent"),
        }
    }

    /// How the run ends, who is left waiting, and which props stayed false.
    pub fn epilogue(&self) -> Vec<String> {
        const MOST_WAITERS: usize = 20;
        let mut lines = Vec::from_iter(self.trace.end.map(|end| words::ending(end).to_string()));
        let waits = Vec::from_iter(self.trace.waits.chunk_by(|a, b| a == b));
        lines.extend(waits.iter().take(MOST_WAITERS).map(|alike| {
            let Wait { place, line, thread, text } = &alike[0];
            let alone =
                self.trace.waits.iter().filter(|other| other.place == *place).nth(1).is_none();
            let thread = thread
                .as_ref()
                .filter(|_| self.names_threads || !alone)
                .map(|thread| format!(" {thread}"))
                .unwrap_or_default();
            let line = line.map(|line| format!(" (line {line})")).unwrap_or_default();
            let count = if alike.len() > 1 {
                format!(", in {} threads", alike.len())
            } else {
                String::new()
            };
            format!("{place}{thread} {text}{line}{count}")
        }));
        if waits.len() > MOST_WAITERS {
            lines.push(format!("and {} more", waits.len() - MOST_WAITERS));
        }
        let mut never: BTreeSet<&str> = self
            .trace
            .props
            .iter()
            .filter(|(_, truth)| !**truth)
            .map(|(name, _)| &**name)
            .collect();
        for name in self.trace.steps.iter().flat_map(|step| step.props.keys()) {
            never.remove(name.as_str());
        }
        if !never.is_empty() && (self.trace.end.is_some() || self.trace.loop_from.is_some()) {
            lines.push(format!("never true on this run: {}", Vec::from_iter(never).join(", ")));
        }
        lines
    }

    /// The places that take part, ordered so that arrows are short; failing that, by appearance,
    /// with each family in its own order.
    pub fn lanes(&self) -> Vec<&'a str> {
        let ends = |step: &'a Step| [Some(step.place.as_str()), step.peer.as_deref()];
        let family = |name: &'a str| name.split('(').next();
        let mut used = HashSet::new();
        let mut first_seen = HashMap::new();
        for (order, name) in self.trace.steps.iter().flat_map(ends).flatten().enumerate() {
            used.insert(name);
            first_seen.entry(family(name)).or_insert(order);
        }
        let declared = self.trace.places.iter().map(|place| place.name.as_str());
        let mut names: Vec<&str> = declared.filter(|name| used.contains(name)).collect();
        names.sort_by_key(|name| first_seen[&family(name)]);
        let numbers: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
        let talk = |step| {
            let [from, to] = ends(step).map(|name| numbers.get(name?).copied());
            from.zip(to)
        };
        let talks = self.trace.steps.iter().filter_map(talk).collect();
        arrange(names.len(), &talks).into_iter().map(|lane| names[lane]).collect()
    }
}

/// Moves one lane at a time for as long as that shortens the arrows.
fn arrange(lanes: usize, talks: &BTreeSet<(usize, usize)>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..lanes).collect();
    if lanes > MOST_LANES_TO_ARRANGE {
        return order;
    }
    let length = |order: &Vec<usize>| -> usize {
        let position = |lane| order.iter().position(|&other| other == lane).unwrap_or(0);
        talks.iter().map(|&(a, b)| position(a).abs_diff(position(b))).sum()
    };
    loop {
        let moves = (0..lanes).flat_map(|from| (0..lanes).map(move |to| (from, to)));
        let candidates = moves.map(|(from, to)| {
            let mut moved = order.clone();
            let lane = moved.remove(from);
            moved.insert(to, lane);
            moved
        });
        // Of equally good moves, take the one that least disturbs the order given.
        let disorder = |order: &Vec<usize>| order.array_windows().filter(|[a, b]| a > b).count();
        match candidates.min_by_key(|order| (length(order), disorder(order))) {
            Some(better) if length(&better) < length(&order) => order = better,
            _ => return order,
        }
    }
}
