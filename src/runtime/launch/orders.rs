//! What the launcher and a place say to each other, in JSON lines over the place's standard input
//! and output. Both are the same program, so this is no format that must stay.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::runtime::clock::Epoch;
use crate::runtime::identity::Token;
use crate::runtime::log::Ending;
use crate::runtime::notice::Notice;
use crate::runtime::options::RunOptions;
use crate::runtime::probe::Idle;

/// The launcher's first line. The model comes as text, since it may have been standard input.
#[derive(Clone, Serialize, Deserialize)]
pub struct Setup {
    pub file: String,
    pub text: String,
    pub folder: Option<PathBuf>,
    pub set: Vec<(String, String)>,
    pub options: RunOptions,
    /// Where a site listened in its last life.
    pub address: Option<SocketAddr>,
}

/// Its second line, once the place is ready.
#[derive(Clone, Serialize, Deserialize)]
pub struct Start {
    pub run: Token,
    pub epoch: Epoch,
    pub life: u32,
    pub addresses: Vec<Option<SocketAddr>>,
}

/// Each line after that. The place stops when there are no more.
#[derive(Serialize, Deserialize)]
pub enum Order {
    /// Answer with [`Report::Idle`] and this number, once nothing is left to do.
    Probe(u64),
    /// A restarted site could not have its port back.
    Moved(u32, SocketAddr),
    /// On stopping, say what each thread waits for.
    Explain,
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Ready(Option<SocketAddr>),
    /// The log has the header of this life.
    Begun,
    Notice(Notice),
    Idle(u64, Idle),
    Ended(Ending),
    Error(String),
}
