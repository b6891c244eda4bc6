//! The deployment file: where each site listens, and where the keys are.
//!
//! A `Deployment` that exists has an address for every site, and keys unless all are on loopback.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::clock::{Tick, duration};
use super::limits::Limits;
use super::system::{System, listed};
use crate::check::Error;
use crate::rewrite::PlaceId;
use crate::syntax::{self, Diagnostic, Sources, Span};

const VERSION: i64 = 1;

#[derive(Clone, Debug, Default)]
pub struct Deployment {
    pub(super) tick: Option<Tick>,
    /// The folder of the keys. With one, every connection uses TLS.
    pub(super) keys: Option<PathBuf>,
    /// Programs outside the model that get a key, to call its sites.
    pub(super) clients: Vec<String>,
    pub(super) sites: BTreeMap<PlaceId, Site>,
    pub(super) limits: Limits,
}

#[derive(Clone, Debug)]
pub struct Site {
    pub address: Address,
    pub listen: Address,
    /// Another program serves it.
    pub external: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Address {
    Numeric(SocketAddr),
    /// Both loopback addresses, whatever the resolver says.
    Localhost(u16),
    Named(String),
}

#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    #[serde(rename = "version")]
    _version: i64,
    tick: Option<Tick>,
    keys: Option<PathBuf>,
    #[serde(default)]
    clients: Vec<Spanned<String>>,
    #[serde(default)]
    sites: BTreeMap<Spanned<String>, WrittenSite>,
    #[serde(default)]
    limits: WrittenLimits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { address = \"127.0.0.1:7001\" }")]
struct WrittenSite {
    address: Spanned<Address>,
    listen: Option<Spanned<Address>>,
    #[serde(default)]
    external: bool,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenLimits {
    connections: Option<std::num::NonZeroU16>,
    handshake: Option<Spanned<String>>,
    unread: Option<Spanned<String>>,
}

impl Deployment {
    pub fn load(path: &Path, system: &System) -> Result<Deployment, Error> {
        let bytes =
            syntax::read(path).map_err(|why| Error::from_diagnostic(&why, &Sources::default()))?;
        let mut deployment = Deployment::parse(&path.to_string_lossy(), &bytes, system)?;
        deployment.keys = deployment.keys.map(|keys| path.parent().unwrap_or(path).join(keys));
        Ok(deployment)
    }

    /// How many places may be on the machine of this one. A node has no address, so it counts as
    /// being on the machine with the most sites.
    pub(super) fn neighbours(&self, system: &System, place: PlaceId) -> usize {
        let beside = |site: &Site| {
            self.sites.values().filter(|it| it.address.machine() == site.address.machine()).count()
        };
        let most = || self.sites.values().map(beside).max().unwrap_or(0);
        let nodes = system.image().places.len() - self.sites.len();
        self.sites.get(&place).map_or_else(most, beside) + nodes
    }

    pub(super) fn parse(name: &str, bytes: &[u8], system: &System) -> Result<Deployment, Error> {
        let unreadable = |why| Error::new(format!("{name} is not a deployment file: {why}"));
        let mut text = syntax::decode(bytes).map_err(unreadable)?.text;
        // Text pasted from a page has no-break spaces, which TOML takes only inside strings.
        if toml::from_str::<serde::de::IgnoredAny>(&text).is_err() {
            text = text.replace('\u{a0}', " ");
        }
        let mut sources = Sources::default();
        let file = sources.add(name, text.clone());
        let at = |range: std::ops::Range<usize>, message: String| {
            let [start, end] =
                [range.start, range.end].map(|at| text.floor_char_boundary(at) as u32);
            Diagnostic::at(Span { file, start, end }, message)
        };
        read(&text, system, &at).map_err(|why| Error::from_diagnostic(&why, &sources))
    }
}

type At<'a> = &'a dyn Fn(std::ops::Range<usize>, String) -> Diagnostic;

fn read(text: &str, system: &System, at: At) -> Result<Deployment, Diagnostic> {
    let garbled = |why: toml::de::Error| at(why.span().unwrap_or(0..0), why.message().into());
    match toml::from_str::<Versioned>(text).map_err(garbled)?.version {
        Some(version) if *version.get_ref() == VERSION => {}
        Some(other) => {
            return Err(at(other.span(), format!("this orcheck reads only version {VERSION}")));
        }
        None => return Err(at(0..0, format!("a deployment starts with `version = {VERSION}`"))),
    }
    let written: Written = toml::from_str(text).map_err(garbled)?;
    let sites = sites(&written, system, at)?;
    let mut clients = Vec::new();
    for client in &written.clients {
        let name = client.get_ref();
        if name.is_empty() || system.place(name).is_some() || clients.contains(name) {
            return Err(at(client.span(), "a client needs a name of its own".into()));
        }
        clients.push(name.clone());
    }
    let mut limits = Limits::default();
    if let Some(most) = written.limits.connections {
        limits.connections = most.get().into();
    }
    let WrittenLimits { handshake, unread, .. } = &written.limits;
    for (text, limit) in [(handshake, &mut limits.handshake), (unread, &mut limits.unread)] {
        let Some(text) = text else { continue };
        *limit = duration(text.get_ref()).map_err(|why| at(text.span(), why))?;
        if limit.is_zero() {
            return Err(at(text.span(), "no peer could keep to a limit of no time".into()));
        }
    }
    Ok(Deployment { tick: written.tick, keys: written.keys, clients, sites, limits })
}

fn sites(
    written: &Written,
    system: &System,
    at: At,
) -> Result<BTreeMap<PlaceId, Site>, Diagnostic> {
    let mut sites: BTreeMap<PlaceId, Site> = BTreeMap::new();
    for (name, site) in &written.sites {
        let place = system.find(name.get_ref()).map_err(|why| at(name.span(), why))?;
        if !system.is_site(place) {
            let message = format!("{name} is a node; it only calls, so it needs no address");
            return Err(at(name.span(), message));
        }
        let listen = site.listen.as_ref().unwrap_or(&site.address);
        let exposed = [&site.address, listen].into_iter().find(|one| !one.get_ref().is_loopback());
        if let Some(exposed) = exposed.filter(|_| written.keys.is_none()) {
            return Err(at(exposed.span(), format!("{exposed} is off loopback, so it needs TLS"))
                .help("add `keys = \"keys\"` below `version`, and make them with `orcheck keys`"));
        }
        let address = site.address.get_ref().clone();
        if let Some((&other, _)) = sites.iter().find(|(_, other)| other.address.is(&address)) {
            let message = format!("{} has this address too", system.name(other));
            return Err(at(site.address.span(), message));
        }
        let listen = listen.get_ref().clone();
        sites.insert(place, Site { address, listen, external: site.external });
    }
    let missing = system.image().ids().filter(|id| system.is_site(*id) && !sites.contains_key(id));
    let missing: Vec<&str> = missing.map(|place| system.name(place)).collect();
    let Some(first) = missing.first() else { return Ok(sites) };
    Err(at(0..0, format!("no address is given for {}", listed(missing.iter().copied())))
        .help(format!("under [sites], add {first:?} = {{ address = \"127.0.0.1:7001\" }}")))
}

impl Address {
    /// A name counts as off loopback, since it may come to mean anything.
    fn is_loopback(&self) -> bool {
        self.known().first().is_some_and(|address| address.ip().is_loopback())
    }

    /// Those of its addresses that need no lookup.
    fn known(&self) -> Vec<SocketAddr> {
        match *self {
            Address::Numeric(address) => vec![address],
            Address::Localhost(port) => {
                vec![(Ipv4Addr::LOCALHOST, port).into(), (Ipv6Addr::LOCALHOST, port).into()]
            }
            Address::Named(_) => Vec::new(),
        }
    }

    fn is(&self, other: &Address) -> bool {
        self == other || self.known().first().is_some_and(|it| other.known().first() == Some(it))
    }

    /// All loopback addresses are one machine.
    fn machine(&self) -> String {
        let text = if self.is_loopback() { String::new() } else { self.to_string() };
        text.rsplit_once(':').map(|(host, _)| host.into()).unwrap_or_default()
    }

    /// Each of its addresses, once.
    pub async fn resolve(&self) -> std::io::Result<Vec<SocketAddr>> {
        let Address::Named(name) = self else { return Ok(self.known()) };
        let (found, mut seen) = (tokio::net::lookup_host(name).await?, BTreeSet::new());
        Ok(found.filter(|address| seen.insert(*address)).collect())
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Address, String> {
        let wrong = || "an address is HOST:PORT, such as 127.0.0.1:7001 or [::1]:7001".to_string();
        let (host, port) = text.rsplit_once(':').ok_or_else(wrong)?;
        let port = port.parse().ok().filter(|&port| port > 0).ok_or("a port is 1 to 65535")?;
        let is_name = host.contains(|c: char| c.is_ascii_alphabetic())
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        match text.parse() {
            Ok(address) => Ok(Address::Numeric(address)),
            Err(_) if host == "localhost" => Ok(Address::Localhost(port)),
            Err(_) if is_name => Ok(Address::Named(text)),
            Err(_) => Err(wrong()),
        }
    }
}

impl From<Address> for String {
    fn from(address: Address) -> String {
        address.to_string()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Address::Numeric(address) => address.fmt(f),
            Address::Localhost(port) => write!(f, "localhost:{port}"),
            Address::Named(name) => name.fmt(f),
        }
    }
}
