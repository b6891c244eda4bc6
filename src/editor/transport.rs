//! Reading the protocol's messages from a stream that may hold anything.

use std::io::{self, BufRead, Read};

use lsp_server::Message;

use crate::syntax::limits;

const LONGEST_HEADER: u64 = 4096;
/// JSON may take six bytes for one of the text.
const LONGEST_BODY: usize = 8 * limits::SOURCE_BYTES;

pub enum Received {
    Message(Message),
    /// It is no message of the protocol, but the next one can still be found.
    Garbled,
    End,
}

/// The header is looked at first, since `Message::read` allocates whatever length it announces.
pub fn receive(input: &mut impl BufRead) -> io::Result<Received> {
    let (mut header, mut limited) = (String::new(), input.take(LONGEST_HEADER));
    while limited.read_line(&mut header)? > "\r\n".len() && header.ends_with("\r\n") {}
    if header.is_empty() {
        return Ok(Received::End);
    }
    let fields = Vec::from_iter(header.lines().map_while(|line| line.split_once(": ")));
    let length = fields.iter().rfind(|(name, _)| name.eq_ignore_ascii_case("Content-Length"));
    let is_whole = header.ends_with("\r\n\r\n") && fields.len() + 1 == header.lines().count();
    match length.and_then(|(_, length)| length.parse::<usize>().ok()).filter(|_| is_whole) {
        Some(..=LONGEST_BODY) => {}
        Some(_) => return Err(io::Error::other("a message is larger than any model")),
        None => return Err(io::Error::other("a message does not start with its Content-Length")),
    }
    match Message::read(&mut header.as_bytes().chain(input)) {
        Ok(message) => Ok(message.map_or(Received::End, Received::Message)),
        Err(cause) if cause.kind() == io::ErrorKind::InvalidData => Ok(Received::Garbled),
        Err(cause) => Err(cause),
    }
}
