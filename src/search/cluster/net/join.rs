//! Start-up: a connection between every two ranks, by a deadline, and a check that they agree.
//!
//! A rank dials those before it, and each side sends one line of greeting. Differences are judged
//! only once all have greeted, so that every rank learns of them.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::hosts::Hosts;
use crate::search::cluster::hash::digest;

const PAUSE: Duration = Duration::from_millis(5);
const DIAL_LIMIT: Duration = Duration::from_secs(1);
const LONGEST_GREETING: usize = 4096;
/// Connections that have not greeted. Past this many, the oldest is dropped.
const MOST_UNKNOWN: usize = 512;

/// Something that all ranks must have alike.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub struct Term {
    /// Reads on from "rank 1 has ...".
    difference: String,
    digest: u64,
}

impl Term {
    pub fn new(difference: &str, content: &str) -> Term {
        Term { difference: difference.into(), digest: digest(content.as_bytes()) }
    }
}

pub enum Failure {
    Absent(String),
    Wrong(String),
}

#[derive(Serialize, Deserialize)]
struct Greeting {
    orcheck: String,
    rank: usize,
    terms: Vec<Term>,
}

/// A connection whose greeting is still to come.
struct Unknown {
    stream: TcpStream,
    dialled: Option<usize>,
    heard: Vec<u8>,
}

/// A stream to each other rank, and `None` for this one.
pub fn connect(
    hosts: &Hosts,
    mut terms: Vec<Term>,
    patience: Duration,
) -> Result<Vec<Option<TcpStream>>, Failure> {
    let (own, started) = (hosts.own.index(), Instant::now());
    terms.insert(0, Term::new("a different hosts file", &hosts.text()));
    let ours = Greeting { orcheck: env!("CARGO_PKG_VERSION").into(), rank: own, terms };
    let line = format!("{}\n", serde_json::json!(ours));
    let listener = TcpListener::bind(hosts.address(own))
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
        .map_err(|cause| {
            Failure::Wrong(format!("cannot listen as {}: {cause}", hosts.name(own)))
        })?;
    let mut streams: Vec<Option<TcpStream>> = (0..hosts.len()).map(|_| None).collect();
    let (mut unknown, mut mismatch) = (Vec::<Unknown>::new(), None);
    loop {
        let missing = |rank: &usize| *rank != own && streams[*rank].is_none();
        let missing: Vec<usize> = (0..hosts.len()).filter(missing).collect();
        if missing.is_empty() || started.elapsed() > patience {
            return match mismatch {
                Some(mismatch) => Err(Failure::Wrong(mismatch)),
                None if missing.is_empty() => Ok(streams),
                None => Err(Failure::Absent(absence(hosts, &missing, patience))),
            };
        }
        for &rank in missing.iter().filter(|&&rank| rank < own) {
            if started.elapsed() < patience && unknown.iter().all(|it| it.dialled != Some(rank)) {
                let stream = TcpStream::connect_timeout(&hosts.address(rank), DIAL_LIMIT);
                unknown.extend(stream.and_then(|stream| Unknown::greet(stream, Some(rank), &line)));
            }
        }
        for stream in listener.incoming().take(MOST_UNKNOWN).map_while(Result::ok) {
            unknown.extend(Unknown::greet(stream, None, &line));
        }
        unknown.drain(..unknown.len().saturating_sub(MOST_UNKNOWN));
        for mut connection in std::mem::take(&mut unknown) {
            match connection.listen() {
                Ok(theirs) => {
                    let difference = ours.difference(&theirs, hosts);
                    let fits = connection.dialled.map_or(theirs.rank > own, |to| to == theirs.rank);
                    match streams.get_mut(theirs.rank) {
                        Some(slot @ None) if fits => *slot = Some(connection.stream),
                        _ => {
                            let twice = || format!("two processes claim rank {}", theirs.rank);
                            return Err(Failure::Wrong(difference.unwrap_or_else(twice)));
                        }
                    }
                    mismatch = mismatch.or(difference);
                }
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => unknown.push(connection),
                // Whatever it was, it is no rank.
                Err(_) => {}
            }
        }
        std::thread::sleep(PAUSE);
    }
}

fn absence(hosts: &Hosts, missing: &[usize], patience: Duration) -> String {
    let names: Vec<String> = missing.iter().map(|&rank| hosts.name(rank)).collect();
    format!(
        "{} did not join within {} s; start the same command for every rank, \
         or give a longer --connect-timeout",
        names.join(" and "),
        patience.as_secs_f64()
    )
}

impl Greeting {
    fn difference(&self, theirs: &Greeting, hosts: &Hosts) -> Option<String> {
        let what = match self.terms.iter().find(|term| !theirs.terms.contains(term)) {
            _ if self.orcheck != theirs.orcheck => {
                format!("a different version of orcheck, {}", theirs.orcheck)
            }
            term => term?.difference.clone(),
        };
        Some(format!(
            "{} has {what}; every rank needs the same version, files and command, but for --rank",
            hosts.name(theirs.rank)
        ))
    }
}

impl Unknown {
    fn greet(mut stream: TcpStream, dialled: Option<usize>, line: &str) -> io::Result<Unknown> {
        // Dialling a port of this machine on which nothing listens yet can connect it to itself.
        if stream.local_addr()? == stream.peer_addr()? {
            return Err(ErrorKind::ConnectionRefused.into());
        }
        stream.set_nodelay(true)?;
        stream.write_all(line.as_bytes())?;
        stream.set_nonblocking(true)?;
        Ok(Unknown { stream, dialled, heard: Vec::new() })
    }

    /// Reads byte by byte, because what follows the greeting is timely's.
    fn listen(&mut self) -> io::Result<Greeting> {
        while self.heard.len() < LONGEST_GREETING && self.heard.last() != Some(&b'\n') {
            let mut byte = [0];
            self.stream.read_exact(&mut byte)?;
            self.heard.extend(byte);
        }
        Ok(serde_json::from_slice(&self.heard)?)
    }
}
