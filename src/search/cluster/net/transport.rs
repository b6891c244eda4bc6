//! The thread that is this rank's timely worker.
//!
//! A round is a timestamp of one dataflow, and is over when timely's frontier has passed it. A
//! second dataflow carries heartbeats, and the notice that a rank leaves. One that leaves because
//! another was lost says so, and so every rank names the same one.

use std::cell::{Cell, RefCell};
use std::io;
use std::mem::ManuallyDrop;
use std::net::TcpStream;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{Allocator, ProcessBuilder};
use timely::dataflow::InputHandleVec;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;
use timely::{ExchangeData, WorkerConfig};

use super::hosts::Hosts;
use super::socket::Socket;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long a rank that leaves waits for the others to hear of it.
const LINGER: Duration = Duration::from_secs(5);

/// A message travels in small pieces. Whole ones come in all sizes, and the allocator would set
/// megabytes aside for each size.
pub type Pieces = Vec<ByteBuf>;

/// One message for each rank, or from each.
pub type Messages = Vec<Pieces>;

pub struct Transport {
    /// `None` tells the thread to leave.
    outgoing: Sender<Option<Messages>>,
    incoming: Receiver<Result<Messages, String>>,
    thread: Option<JoinHandle<()>>,
    sent: Arc<AtomicU64>,
}

impl Transport {
    pub fn start(
        hosts: Hosts,
        streams: Vec<Option<TcpStream>>,
        patience: Duration,
    ) -> io::Result<Transport> {
        let ((outgoing, requests), (results, incoming)) = (channel(), channel());
        let sent = Arc::new(AtomicU64::new(0));
        let counter = sent.clone();
        let work = move || match Endpoint::open(hosts, streams, &counter, patience) {
            Ok(mut endpoint) => {
                let loss = endpoint.serve(&requests, &results).err();
                loss.iter().for_each(|loss| _ = results.send(Err(loss.clone())));
                endpoint.leave(loss);
            }
            Err(cause) => _ = results.send(Err(format!("cannot use the links: {cause}"))),
        };
        let thread = std::thread::Builder::new().name("transport".into()).spawn(work)?;
        Ok(Transport { outgoing, incoming, thread: Some(thread), sent })
    }

    /// One round. An error says which rank was lost.
    pub fn swap(&self, messages: Messages) -> Result<Messages, String> {
        self.request(Some(messages));
        self.incoming.recv().unwrap_or_else(|_| Err("the links between the ranks failed".into()))
    }

    pub fn bytes_sent(&self) -> u64 {
        self.sent.load(Relaxed)
    }

    fn request(&self, request: Option<Messages>) {
        // If the thread has ended, its last result says why.
        _ = self.outgoing.send(request);
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        self.request(None);
        _ = self.thread.take().map(JoinHandle::join);
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Record<T> {
    from: usize,
    to: usize,
    round: u64,
    content: T,
}

#[derive(Clone, Serialize, Deserialize)]
enum Notice {
    Heartbeat,
    Leaving { loss: Option<String> },
}

/// A dataflow that takes each record to its rank.
struct Dataflow<T: ExchangeData + Clone> {
    input: InputHandleVec<u64, Record<T>>,
    arrived: Rc<RefCell<Vec<Record<T>>>>,
    /// The first round of which something may still arrive.
    frontier: Rc<Cell<u64>>,
}

impl<T: ExchangeData + Clone> Dataflow<T> {
    fn new(worker: &mut Worker) -> Dataflow<T> {
        let mut flow = Dataflow {
            input: InputHandleVec::new(),
            arrived: Rc::default(),
            frontier: Rc::default(),
        };
        let (arrived, first_open) = (flow.arrived.clone(), flow.frontier.clone());
        worker.dataflow(|scope| {
            let by_rank = Exchange::new(|record: &Record<T>| record.to as u64);
            flow.input.to_stream(scope).sink(by_rank, "arrive", move |(input, frontier)| {
                input.for_each(|_, records| arrived.borrow_mut().append(records));
                frontier.frontier().iter().for_each(|&round| first_open.set(round));
            });
        });
        flow
    }

    fn round(&self) -> u64 {
        *self.input.time()
    }

    /// Sends each rank its content, as this rank's part of the next round.
    fn send(&mut self, from: usize, contents: impl Iterator<Item = T>) {
        let round = self.round();
        for (to, content) in contents.enumerate() {
            self.input.send(Record { from, to, round, content });
        }
        self.input.advance_to(round + 1);
    }
}

/// What the thread holds. Timely's shutdown waits for every peer, dead or not, so it never runs.
struct Endpoint {
    hosts: Hosts,
    sockets: Vec<Option<Socket>>,
    worker: ManuallyDrop<Worker>,
    data: Dataflow<Pieces>,
    /// Each with the number of rounds that its sender has begun.
    notices: Dataflow<(u64, Notice)>,
    /// For each rank that has said it leaves, the rounds in which it took part.
    left_after: Vec<Option<u64>>,
}

impl Endpoint {
    fn open(
        hosts: Hosts,
        streams: Vec<Option<TcpStream>>,
        sent: &Arc<AtomicU64>,
        patience: Duration,
    ) -> io::Result<Endpoint> {
        let wrap = |stream| Socket::new(stream, sent.clone(), patience);
        let sockets = streams.into_iter().map(|stream| stream.map(wrap).transpose());
        let sockets: Vec<_> = sockets.collect::<Result<_, _>>()?;
        let hooks = Hooks::default();
        let inner = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) = initialize_networking_from_sockets(
            inner,
            sockets.clone(),
            hosts.own.index(),
            1,
            hooks,
        )?;
        std::mem::forget(threads);
        let allocator = Allocator::Tcp(builders.pop().ok_or(io::ErrorKind::Other)?.build());
        let config = WorkerConfig::default().idle_spin(Duration::ZERO);
        // Without a clock the worker would spin instead of sleeping.
        let mut worker = ManuallyDrop::new(Worker::new(config, allocator, Some(Instant::now())));
        let (data, notices) = (Dataflow::new(&mut worker), Dataflow::new(&mut worker));
        Ok(Endpoint { left_after: vec![None; hosts.len()], hosts, sockets, worker, data, notices })
    }

    /// Carries rounds until it is told to leave, or a rank is lost.
    fn serve(
        &mut self,
        requests: &Receiver<Option<Messages>>,
        results: &Sender<Result<Messages, String>>,
    ) -> Result<(), String> {
        let (mut awaited, mut next_beat) = (None, Instant::now());
        loop {
            match requests.try_recv() {
                Ok(Some(messages)) => {
                    awaited = Some(self.data.round());
                    self.data.send(self.hosts.own.index(), messages.into_iter());
                }
                Ok(None) | Err(TryRecvError::Disconnected) => return Ok(()),
                Err(TryRecvError::Empty) => {}
            }
            if Instant::now() >= next_beat {
                self.announce(&Notice::Heartbeat);
                next_beat = Instant::now() + HEARTBEAT;
            }
            self.worker.step_or_park(Some(HEARTBEAT));
            self.check_peers()?;
            if let Some(round) = awaited.take_if(|round| self.data.frontier.get() > *round) {
                let mut messages = vec![Vec::new(); self.hosts.len()];
                for record in self.data.arrived.borrow_mut().extract_if(.., |it| it.round == round)
                {
                    messages[record.from] = record.content;
                }
                _ = results.send(Ok(messages));
            }
        }
    }

    /// Fails if a rank has gone without notice, or before a round that needs it.
    fn check_peers(&mut self) -> Result<(), String> {
        let ended = self.sockets.iter().enumerate().find_map(|(rank, socket)| {
            let why = socket.as_ref()?.end().filter(|_| self.left_after[rank].is_none())?;
            Some((rank, why.to_string()))
        });
        if ended.is_some() {
            // Its notice may have come just before the end.
            self.worker.step();
        }
        self.read_notices().map_or(Ok(()), Err)?;
        let vanished = ended.filter(|&(rank, _)| self.left_after[rank].is_none());
        let is_early = |rounds: &Option<u64>| rounds.is_some_and(|last| last < self.data.round());
        let early = || Some((self.left_after.iter().position(is_early)?, "it left early".into()));
        match vanished.or_else(early) {
            Some((rank, why)) => Err(format!("{} was lost: {why}", self.hosts.name(rank))),
            None => Ok(()),
        }
    }

    /// Closes the link to each rank that leaves. Returns a loss that one of them tells of.
    fn read_notices(&mut self) -> Option<String> {
        let mut first_loss = None;
        for Record { from, content, .. } in self.notices.arrived.take() {
            if let (rounds, Notice::Leaving { loss }) = content {
                self.left_after[from] = Some(rounds);
                self.sockets[from].iter().for_each(Socket::close);
                first_loss = first_loss.or(loss);
            }
        }
        first_loss
    }

    fn announce(&mut self, notice: &Notice) {
        let copies = std::iter::repeat_n((self.data.round(), notice.clone()), self.hosts.len());
        self.notices.send(self.hosts.own.index(), copies);
    }

    fn leave(mut self, loss: Option<String>) {
        self.announce(&Notice::Leaving { loss });
        let deadline = Instant::now() + LINGER;
        let is_open = |socket: &Socket| socket.end().is_none();
        while self.sockets.iter().flatten().any(is_open) && Instant::now() < deadline {
            self.worker.step_or_park(Some(HEARTBEAT));
            self.read_notices();
        }
        self.sockets.iter().flatten().for_each(Socket::close);
    }
}
