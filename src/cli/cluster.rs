//! `verify`, `earliest` and `latest` as one rank of a cluster.
//!
//! All input is read and judged before any socket is opened. Then every rank runs the same checks
//! in the same order; rank 0 reports them, and its exit status is that of all.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::args::{Timed, Verify};
use super::checks::{named_among, options, unknown};
use super::console::{self, interactive};
use super::files::{self, load};
use super::flags::Output;
use super::hosts::ClusterFlags;
use super::reporter::Reporter;
use super::status::Status;
use crate::check::{Error, Model, Options, Subject, Terms, Verdict};
use crate::search::cluster::{Cluster, Hosts};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const LARGEST_HOSTS_FILE: u64 = 1 << 20;

/// A model, and either one query or the names of its checks to run.
struct Job {
    model: Model,
    query: Option<String>,
    names: Vec<String>,
}

impl Job {
    fn subjects(&self) -> impl Iterator<Item = Subject> {
        let checks = self.names.iter().cloned().map(Subject::Check);
        self.query.clone().map(Subject::Query).into_iter().chain(checks)
    }
}

pub fn verify(args: &Verify) -> Result<Status, Error> {
    let hosts = read_hosts(&args.cluster)?;
    let paths: Result<Vec<PathBuf>, _> =
        args.paths.iter().flat_map(|it| files::models(it)).collect();
    let models = paths?.iter().map(|path| load(path)).collect::<Result<Vec<_>, _>>()?;
    let known: Vec<String> = models.iter().flat_map(Model::checks).collect();
    if let Some(name) = args.checks.iter().find(|name| !known.contains(name)) {
        return Err(unknown("check", name, known.iter().map(String::as_str)));
    }
    let job = |model: Model| {
        let names = match args.formula {
            Some(_) => Vec::new(),
            None if args.checks.is_empty() => model.checks(),
            None => named_among(&args.checks, &model.checks()),
        };
        Job { model, query: args.formula.clone(), names }
    };
    let jobs: Vec<Job> = models.into_iter().map(job).collect();
    let named = args.formula.is_some() || !args.checks.is_empty();
    run(&jobs, &hosts, &args.cluster, options(&args.search, &args.output), &args.output, named)
}

/// `query` is `earliest` or `latest`.
pub fn timed(query: &str, args: &Timed) -> Result<Status, Error> {
    let hosts = read_hosts(&args.cluster)?;
    let query = Some(format!("{query} {}", args.goal));
    let jobs = [Job { model: load(&args.model.path)?, query, names: Vec::new() }];
    run(&jobs, &hosts, &args.cluster, options(&args.search, &args.output), &args.output, true)
}

fn read_hosts(flags: &ClusterFlags) -> Result<Hosts, Error> {
    let (path, mut text) = (flags.hosts.as_deref().unwrap_or(Path::new("")), String::new());
    let name = path.display().to_string();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_HOSTS_FILE).read_to_string(&mut text))
        .map_err(|cause| Error::new(format!("cannot read the hosts file {name}: {cause}")))?;
    if read as u64 == LARGEST_HOSTS_FILE {
        return Err(Error::new(format!("{name} is too large for a hosts file")));
    }
    Hosts::parse(&name, &text, flags.rank.unwrap_or(0), flags.allow_remote).map_err(Error::new)
}

fn run(
    jobs: &[Job],
    hosts: &Hosts,
    flags: &ClusterFlags,
    options: Options,
    output: &Output,
    named: bool,
) -> Result<Status, Error> {
    let (mut terms, mut refusals) = (Terms::default(), None);
    for job in jobs {
        for error in job.subjects().filter_map(|it| terms.add(&job.model, &it, &options).err()) {
            let reporter = refusals.get_or_insert_with(|| Reporter::new(output, named));
            reporter.reject(Path::new(job.model.name()), &error);
        }
    }
    if let Some(reporter) = refusals {
        return Ok(reporter.finish());
    }
    let patience = flags.connect_timeout.unwrap_or(CONNECT_TIMEOUT);
    let cluster = Arc::new(Cluster::join(hosts, terms.list(), patience).map_err(Error::new)?);
    let options = Options { cluster: Some(cluster.clone()), ..options };
    let mut reporter = cluster.leads().then(|| Reporter::new(output, named));
    for job in jobs {
        job.subjects().for_each(|subject| check(&cluster, job, &subject, &options, &mut reporter));
    }
    let own = reporter.map(Reporter::finish);
    let all = cluster.share(&own).inspect_err(|why| console::error(why));
    Ok(all.ok().and_then(|all| all[0]).unwrap_or(Status::Inconclusive))
}

/// Runs one check. A rank without a `reporter` only says why it could not be answered.
fn check(
    cluster: &Cluster,
    Job { model, names, .. }: &Job,
    subject: &Subject,
    options: &Options,
    reporter: &mut Option<Reporter>,
) {
    let result = match subject {
        Subject::Check(name) => model.check(name, &interactive(options, name)),
        Subject::Query(query) => model.query(query, &interactive(options, query)),
        Subject::Program => return,
    };
    let stopped = result.as_ref().ok().filter(|result| result.verdict == Verdict::Inconclusive);
    let trouble = stopped.and_then(|result| result.message.clone());
    cluster.regroup(trouble.clone().or(result.as_ref().err().map(Error::to_string)));
    match (reporter, result, trouble) {
        (Some(reporter), result, _) => reporter.add(model, names, result),
        (None, Err(error), _) => console::error(error),
        (None, Ok(result), Some(why)) if cluster.loss().is_none() => {
            console::warning(format!("{} is inconclusive: {why}", result.name));
        }
        (None, Ok(_), _) => {}
    }
}
