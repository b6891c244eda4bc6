//! The hosts file: one `host:port` a line, the first being rank 0.
//!
//! Unless remote addresses are allowed, no name is looked up, so a refusal opens no socket at all.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

use super::rank::Rank;

#[derive(Clone)]
pub struct Hosts {
    pub(super) own: Rank,
    /// Each rank's line, and the address that it stands for.
    entries: Vec<(String, SocketAddr)>,
}

const MOST_RANKS: usize = u8::MAX as usize + 1;

impl Hosts {
    /// Reads the `text` of `file`, in which this process is number `rank`.
    pub fn parse(file: &str, text: &str, rank: usize, allow_remote: bool) -> Result<Hosts, String> {
        let mut entries: Vec<(String, SocketAddr)> = Vec::new();
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let line = line.split('#').next().unwrap_or_default().trim();
            if line.is_empty() {
                continue;
            }
            let shown: String = line.chars().take(80).collect();
            let wrong = |why: &str| format!("{file}:{number}: `{shown}` {why}");
            if entries.len() == MOST_RANKS {
                return Err(wrong(&format!("is one too many: a cluster has {MOST_RANKS} at most")));
            }
            let address = resolve(line, allow_remote).map_err(|why| wrong(&why))?;
            if let Some(other) = entries.iter().position(|&(_, other)| other == address) {
                return Err(wrong(&format!("is already the address of rank {other}")));
            }
            entries.push((line.into(), address));
        }
        match (u8::try_from(rank), entries.len()) {
            (_, 0) => Err(format!("{file} lists no host; write one host:port a line")),
            (Ok(own), count) if rank < count => Ok(Hosts { own: Rank(own), entries }),
            (_, count) => {
                Err(format!("there is no rank {rank}: {file} lists ranks 0 to {}", count - 1))
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn address(&self, rank: usize) -> SocketAddr {
        self.entries[rank].1
    }

    /// A rank as messages name it.
    pub(super) fn name(&self, rank: usize) -> String {
        match self.entries.get(rank) {
            Some((line, _)) => format!("rank {rank} ({line})"),
            None => format!("rank {rank}"),
        }
    }

    /// The list without comments.
    pub(super) fn text(&self) -> String {
        self.entries.iter().map(|(line, _)| format!("{line}\n")).collect()
    }
}

/// An error reads on from the line.
fn resolve(line: &str, allow_remote: bool) -> Result<SocketAddr, String> {
    let malformed = || "is not host:port, such as 127.0.0.1:7001 or [::1]:7001".to_string();
    let (host, port) = line.rsplit_once(':').ok_or_else(malformed)?;
    let port: u16 = port.parse().ok().filter(|&port| port > 0).ok_or_else(malformed)?;
    let in_name = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    let literal = match line.parse::<SocketAddr>() {
        Ok(address) => Some(address),
        Err(_) if host.eq_ignore_ascii_case("localhost") => {
            Some(SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), port))
        }
        Err(_) if !host.is_empty() && host.chars().all(in_name) => None,
        Err(_) => return Err(malformed()),
    };
    match literal {
        Some(address) if address.ip().to_canonical().is_loopback() => Ok(address),
        _ if !allow_remote => {
            Err("is not a loopback address. The links between ranks are neither \
             authenticated nor encrypted; on a private network, give --allow-remote"
                .into())
        }
        Some(address) if address.ip().is_unspecified() => {
            Err("names no machine; give the address by which the other ranks reach it".into())
        }
        Some(address) => Ok(address),
        None => match line.to_socket_addrs().map(|mut found| found.next()) {
            Ok(Some(address)) => Ok(address),
            Ok(None) => Err("has no address".into()),
            Err(cause) => Err(format!("cannot be resolved: {cause}")),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::Hosts;

    #[test]
    fn reads_comments_and_each_way_to_write_loopback() {
        let text = "\u{feff}# ranks\r\nlocalhost:1\r\n\n 127.0.0.2:1 # second\n[::1]:1";
        let hosts = Hosts::parse("hosts", text, 2, false).unwrap();
        assert_eq!(hosts.text(), "localhost:1\n127.0.0.2:1\n[::1]:1\n");
    }

    #[test]
    fn says_which_line_is_wrong_and_why() {
        let many: String = (1..300).map(|port| format!("localhost:{port}\n")).collect();
        for (text, rank, expected) in [
            ("", 0, "lists no host"),
            ("localhost:1", 1, "no rank 1"),
            ("localhost:1", 256, "no rank 256"),
            ("localhost", 0, "hosts:1: `localhost` is not host:port"),
            ("localhost:0", 0, "is not host:port"),
            ("localhost:65536", 0, "is not host:port"),
            ("::1:7", 0, "is not host:port"),
            ("localhost:1\n\n127.0.0.1:1", 0, "hosts:3: `127.0.0.1:1` is already"),
            ("192.0.2.1:1", 0, "--allow-remote"),
            ("0.0.0.0:1", 0, "--allow-remote"),
            ("localhost.invalid:1", 0, "--allow-remote"),
            (&many, 0, "hosts:257"),
        ] {
            let error = Hosts::parse("hosts", text, rank, false).err().unwrap();
            assert!(error.contains(expected), "{error}");
        }
    }
}
