//! A place's state on disk: one redb file, with a row for each spot and one for the place itself.
//!
//! A file gets its name only once it is whole, so one that does not open is damaged and never new.
//! Commits have two phases: with one, redb would take damage to the last commit for a torn write,
//! and silently go back to the commit before.

use std::fs::File;
use std::path::{Path, PathBuf};

use redb::{Database, DatabaseError, ReadableDatabase, ReadableTable, TableDefinition};
use serde::{Deserialize, Serialize};

use super::codec::unsendable;
use super::disk::{Disk, Kept, Write};
use super::identity::Hash;
use super::life::{Past, patiently};
use super::system::{System, file_name};
use super::wire;

const VERSION: u64 = 1;
/// Keys and values are JSON, but for the key [`HEAD`].
const ROWS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("orcheck");
const HEAD: &[u8] = b"head";
/// The rows are read once, so little need be cached.
const CACHE_BYTES: usize = 4 << 20;

#[derive(Deserialize)]
struct Versioned {
    orcheck_state: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Head {
    orcheck_state: u64,
    place: String,
    model: Hash,
    params: Hash,
    /// Counts the commits that had a write.
    pub commits: u64,
    pub past: Option<Past>,
}

pub struct Store {
    path: PathBuf,
    database: Database,
    /// Each commit writes it.
    pub head: Head,
}

type Failure = Box<dyn std::error::Error>;

impl Store {
    /// With `adopt`, the state may be of another model or other params.
    pub fn open(
        folder: &Path,
        (system, place): (&System, &str),
        adopt: bool,
    ) -> Result<(Store, Disk), String> {
        let path = folder.join(file_name(place, "redb"));
        let (name, model, params) = (path.display(), system.code, system.params());
        let own = Head {
            orcheck_state: VERSION,
            place: place.into(),
            model,
            params,
            commits: 0,
            past: None,
        };
        if path.symlink_metadata().is_err() {
            create(folder, &path, &own).map_err(|why| cannot_write(&path, &why))?;
        }
        let is_held = |why: &DatabaseError| matches!(why, DatabaseError::DatabaseAlreadyOpen);
        let damaged = |why: Failure| {
            format!("cannot read the state `{name}`: {why}; the place does not start without it")
        };
        let database = patiently(|| builder().open(&path), is_held).map_err(|why| match why {
            why if is_held(&why) => format!("the state `{name}` is in use by another process"),
            why => damaged(why.into()),
        })?;
        let (found, disk) = read(&database).map_err(damaged)?;
        if found.place != place {
            return Err(format!("`{name}` is the state of {}", wire::brief(&found.place)));
        }
        if (found.model, found.params) != (model, params) && !adopt {
            let other = if found.model == model { "other params" } else { "another model" };
            return Err(format!(
                "the state `{name}` was written under {other}; give another folder, or if its \
                 durable vals mean the same here, --adopt-state"
            ));
        }
        Ok((Store { path, database, head: Head { model, params, ..found } }, disk))
    }

    /// When this returns, the writes and the head are on disk. If it fails, all of them are or none.
    pub fn commit(&mut self, writes: &Disk) -> Result<(), String> {
        commit(&self.database, &self.head, writes).map_err(|why| cannot_write(&self.path, &why))
    }
}

fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder.set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true);
    builder
}

fn create(folder: &Path, path: &Path, head: &Head) -> Result<(), Failure> {
    std::fs::create_dir_all(folder)?;
    let new = tempfile::Builder::new().prefix(".new").tempfile_in(folder)?;
    let database = builder().create(new.path())?;
    commit(&database, head, &Disk::default())?;
    database.close()?;
    match new.persist_noclobber(path) {
        // Another process was first, and the lock will tell.
        Err(why) if why.error.kind() == std::io::ErrorKind::AlreadyExists => {}
        other => drop(other?),
    }
    // The names must outlast a power cut too. A folder that cannot be read was not made here.
    for folder in std::path::absolute(folder)?.ancestors().map_while(|it| File::open(it).ok()) {
        match folder.sync_all() {
            Err(why) if why.kind() == std::io::ErrorKind::InvalidInput => break,
            other => other?,
        }
    }
    Ok(())
}

fn commit(database: &Database, head: &Head, writes: &Disk) -> Result<(), Failure> {
    let mut transaction = database.begin_write()?;
    transaction.set_two_phase_commit(true);
    let mut rows = transaction.open_table(ROWS)?;
    rows.insert(HEAD, &*serde_json::to_vec(head)?)?;
    for (spot, kept) in &writes.0 {
        if let Kept::Ref(held) | Kept::Cell(held) = kept
            && let Some(why) = held.first().and_then(unsendable)
        {
            return Err(format!("in the durable val `{spot}`, {why}").into());
        }
        rows.insert(&*serde_json::to_vec(spot)?, &*serde_json::to_vec(kept)?)?;
    }
    drop(rows);
    Ok(transaction.commit()?)
}

fn read(database: &Database) -> Result<(Head, Disk), Failure> {
    let rows = database.begin_read()?.open_table(ROWS)?;
    let head = parse_head(rows.get(HEAD)?.ok_or("it has no head")?.value())?;
    let mut disk = Disk::default();
    for row in rows.iter()? {
        let (key, value) = row?;
        if key.value() != HEAD {
            disk.extend([parse_row(key.value(), value.value())?]);
        }
    }
    Ok((head, disk))
}

pub fn parse_head(row: &[u8]) -> Result<Head, String> {
    match wire::parse(row)? {
        Versioned { orcheck_state: VERSION } => wire::parse(row),
        Versioned { orcheck_state: other } => {
            Err(format!("it has version {other}, and this orcheck reads version {VERSION}"))
        }
    }
}

pub fn parse_row(key: &[u8], value: &[u8]) -> Result<Write, String> {
    Ok(Write { spot: wire::parse(key)?, kept: wire::parse(value)? })
}

fn cannot_write(path: &Path, why: &Failure) -> String {
    format!("cannot write the state `{}`: {why}", path.display())
}
