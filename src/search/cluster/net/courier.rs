//! The thread that is this rank's timely worker.
//!
//! A round is a timestamp of one dataflow, and is over when timely's frontier has passed it. A
//! second dataflow carries signs of life and farewells. A rank that leaves because another was lost
//! says so, and so every rank names the same one.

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

use super::Hosts;
use super::socket::Socket;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long a rank that leaves waits for the others to hear of it.
const LINGER: Duration = Duration::from_secs(5);

/// A message travels in small pieces. Whole ones come in all sizes, and the allocator would set
/// megabytes aside for each size.
pub type Pieces = Vec<ByteBuf>;

/// One message for each rank, or from each.
pub type Messages = Vec<Pieces>;

pub struct Courier {
    /// `None` tells the thread to leave.
    outgoing: Sender<Option<Messages>>,
    incoming: Receiver<Result<Messages, String>>,
    thread: Option<JoinHandle<()>>,
    sent: Arc<AtomicU64>,
}

impl Courier {
    pub fn start(
        hosts: Hosts,
        streams: Vec<Option<TcpStream>>,
        patience: Duration,
    ) -> io::Result<Courier> {
        let ((outgoing, orders), (deliveries, incoming)) = (channel(), channel());
        let sent = Arc::new(AtomicU64::new(0));
        let counter = sent.clone();
        let work = move || match Office::open(hosts, streams, &counter, patience) {
            Ok(mut office) => {
                let loss = office.serve(&orders, &deliveries).err();
                loss.iter().for_each(|loss| _ = deliveries.send(Err(loss.clone())));
                office.leave(loss);
            }
            Err(cause) => _ = deliveries.send(Err(format!("cannot use the links: {cause}"))),
        };
        let thread = std::thread::Builder::new().name("courier".into()).spawn(work)?;
        Ok(Courier { outgoing, incoming, thread: Some(thread), sent })
    }

    /// One round. An error says which rank was lost.
    pub fn swap(&self, messages: Messages) -> Result<Messages, String> {
        self.order(Some(messages));
        self.incoming.recv().unwrap_or_else(|_| Err("the links between the ranks failed".into()))
    }

    pub fn bytes_sent(&self) -> u64 {
        self.sent.load(Relaxed)
    }

    fn order(&self, order: Option<Messages>) {
        // If the thread has ended, its last delivery says why.
        _ = self.outgoing.send(order);
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        self.order(None);
        _ = self.thread.take().map(JoinHandle::join);
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Parcel<T> {
    from: usize,
    to: usize,
    round: u64,
    content: T,
}

#[derive(Clone, Serialize, Deserialize)]
enum Notice {
    Alive,
    Leaving { loss: Option<String> },
}

/// A dataflow that takes each parcel to its rank.
struct Route<T: ExchangeData + Clone> {
    input: InputHandleVec<u64, Parcel<T>>,
    arrived: Rc<RefCell<Vec<Parcel<T>>>>,
    /// The first round of which something may still arrive.
    frontier: Rc<Cell<u64>>,
}

impl<T: ExchangeData + Clone> Route<T> {
    fn new(worker: &mut Worker) -> Route<T> {
        let mut route =
            Route { input: InputHandleVec::new(), arrived: Rc::default(), frontier: Rc::default() };
        let (arrived, first_open) = (route.arrived.clone(), route.frontier.clone());
        worker.dataflow(|scope| {
            let by_rank = Exchange::new(|parcel: &Parcel<T>| parcel.to as u64);
            route.input.to_stream(scope).sink(by_rank, "arrive", move |(input, frontier)| {
                input.for_each(|_, parcels| arrived.borrow_mut().append(parcels));
                frontier.frontier().iter().for_each(|&round| first_open.set(round));
            });
        });
        route
    }

    fn round(&self) -> u64 {
        *self.input.time()
    }

    /// Sends each rank its content, as this rank's part of the next round.
    fn send(&mut self, from: usize, contents: impl Iterator<Item = T>) {
        let round = self.round();
        for (to, content) in contents.enumerate() {
            self.input.send(Parcel { from, to, round, content });
        }
        self.input.advance_to(round + 1);
    }
}

/// What the thread holds. Timely's own shutdown waits for every peer, dead or not, so it never runs.
struct Office {
    hosts: Hosts,
    sockets: Vec<Option<Socket>>,
    worker: ManuallyDrop<Worker>,
    mail: Route<Pieces>,
    /// Each with the number of rounds that its sender has begun.
    notices: Route<(u64, Notice)>,
    /// For each rank that has said farewell, the rounds in which it took part.
    left_after: Vec<Option<u64>>,
}

impl Office {
    fn open(
        hosts: Hosts,
        streams: Vec<Option<TcpStream>>,
        sent: &Arc<AtomicU64>,
        patience: Duration,
    ) -> io::Result<Office> {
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
        let (mail, notices) = (Route::new(&mut worker), Route::new(&mut worker));
        Ok(Office { left_after: vec![None; hosts.len()], hosts, sockets, worker, mail, notices })
    }

    /// Carries rounds until it is told to leave, or a rank is lost.
    fn serve(
        &mut self,
        orders: &Receiver<Option<Messages>>,
        deliveries: &Sender<Result<Messages, String>>,
    ) -> Result<(), String> {
        let (mut awaited, mut next_beat) = (None, Instant::now());
        loop {
            match orders.try_recv() {
                Ok(Some(messages)) => {
                    awaited = Some(self.mail.round());
                    self.mail.send(self.hosts.own.index(), messages.into_iter());
                }
                Ok(None) | Err(TryRecvError::Disconnected) => return Ok(()),
                Err(TryRecvError::Empty) => {}
            }
            if Instant::now() >= next_beat {
                self.announce(&Notice::Alive);
                next_beat = Instant::now() + HEARTBEAT;
            }
            self.worker.step_or_park(Some(HEARTBEAT));
            self.call_the_roll()?;
            if let Some(round) = awaited.take_if(|round| self.mail.frontier.get() > *round) {
                let mut messages = vec![Vec::new(); self.hosts.len()];
                for parcel in self.mail.arrived.borrow_mut().extract_if(.., |it| it.round == round)
                {
                    messages[parcel.from] = parcel.content;
                }
                _ = deliveries.send(Ok(messages));
            }
        }
    }

    /// Fails if a rank has gone without a farewell, or before a round that needs it.
    fn call_the_roll(&mut self) -> Result<(), String> {
        let ended = self.sockets.iter().enumerate().find_map(|(rank, socket)| {
            let why = socket.as_ref()?.end().filter(|_| self.left_after[rank].is_none())?;
            Some((rank, why.to_string()))
        });
        if ended.is_some() {
            // A farewell may have come just before the end.
            self.worker.step();
        }
        self.read_notices().map_or(Ok(()), Err)?;
        let vanished = ended.filter(|&(rank, _)| self.left_after[rank].is_none());
        let is_early = |rounds: &Option<u64>| rounds.is_some_and(|last| last < self.mail.round());
        let early = || Some((self.left_after.iter().position(is_early)?, "it left early".into()));
        match vanished.or_else(early) {
            Some((rank, why)) => Err(format!("{} was lost: {why}", self.hosts.name(rank))),
            None => Ok(()),
        }
    }

    /// Answers each farewell by closing the link. Returns a loss that one of them tells of.
    fn read_notices(&mut self) -> Option<String> {
        let mut first_loss = None;
        for Parcel { from, content, .. } in self.notices.arrived.take() {
            if let (rounds, Notice::Leaving { loss }) = content {
                self.left_after[from] = Some(rounds);
                self.sockets[from].iter().for_each(Socket::close);
                first_loss = first_loss.or(loss);
            }
        }
        first_loss
    }

    fn announce(&mut self, notice: &Notice) {
        let copies = std::iter::repeat_n((self.mail.round(), notice.clone()), self.hosts.len());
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
