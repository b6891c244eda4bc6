//! What the places of a run print.

use super::console;
use crate::report::{FAINT, paint};
use crate::runtime::{Notice, show};
use crate::syntax::escape;
use crate::time::Time;

/// The places' output, each line under its time and place.
#[derive(Default)]
pub struct Screen {
    /// The place whose last line has not ended.
    open_line: Option<String>,
    pub used: bool,
}

impl Screen {
    pub fn show(&mut self, place: &str, notice: Notice) {
        match notice {
            Notice::Output(time, text) => self.output(place, time, &text),
            Notice::Traffic(time, text) => {
                self.end_line();
                let line = format!("[{}] {place} {text}", show(time));
                console::print(&format!("{}\n", paint(FAINT, escape(&line))));
            }
            Notice::Status(text) => {
                console::print_stderr(&format!("{}\n", escape(&format!("{place}: {text}"))))
            }
            Notice::Warning(text) => console::warning(escape(&format!("{place}: {text}"))),
        }
    }

    fn output(&mut self, place: &str, time: Time, text: &str) {
        for piece in text.split_inclusive('\n') {
            let mut shown = String::new();
            if self.open_line.as_deref() != Some(place) {
                self.end_line();
                shown = format!("[{}] {place}: ", show(time));
            }
            console::print_raw(&console::escape_controls(&(shown + piece)));
            self.open_line = (!piece.ends_with('\n')).then(|| place.to_string());
            self.used = true;
        }
    }

    pub fn end_line(&mut self) {
        if self.open_line.take().is_some() {
            console::print_raw("\n");
        }
    }
}
