//! The exit status.

/// How a command ends. Of two, the greater is the one to report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum Status {
    Ok,
    Inconclusive,
    Failed,
    BadInput,
}

impl From<Status> for u8 {
    fn from(status: Status) -> u8 {
        match status {
            Status::Ok => 0,
            Status::Failed => 1,
            Status::BadInput => 2,
            Status::Inconclusive => 3,
        }
    }
}
