//! Checks that run across machines: which can, what the ranks must agree on, and their search.

use std::collections::BTreeSet;

use super::{Error, Model, Options, RankStats, Subject};
use crate::budget::StopReason;
use crate::network::Table;
use crate::reduce::Reduced;
use crate::search::cluster::{self, Cluster, Portable, Share, Term};
use crate::search::{Answer, Config, Counts, Duty, Question};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Fairness, QueryKind};

impl Portable for Reduced<'_> {
    fn table(&self, word: usize) -> Option<usize> {
        self.network.table_of(word).map(|table| table as usize)
    }

    fn export(&self, table: usize, id: u32) -> Result<Vec<u8>, StopReason> {
        self.network.export(Table::ALL[table], id)
    }

    fn import(&self, table: usize, form: &[u8]) -> Result<u32, StopReason> {
        self.network.import(Table::ALL[table], form)
    }

    fn name_of(&self, duty: Duty) -> String {
        self.network.name_of(duty)
    }
}

/// Searches with the other ranks. After an answer, its network knows what any of them has found.
pub(super) fn answer(
    cluster: &Cluster,
    system: &Reduced,
    question: &Question,
    config: Config,
) -> (Answer, Counts, Vec<RankStats>) {
    let (mut answer, counts, shares) = cluster::answer(cluster, system, question, config);
    let network = system.network;
    let pool_findings = || {
        let all = cluster.share(&network.findings()?)?;
        all.iter().try_for_each(|findings| network.adopt(findings))
    };
    if !matches!(answer, Answer::Stopped(_))
        && let Err(reason) = pool_findings()
    {
        answer = Answer::Stopped(reason);
    }
    let stats = |Share { states, transitions, bytes, sent }| RankStats {
        states,
        transitions,
        bytes_held: bytes,
        bytes_sent: sent,
    };
    (answer, counts, shares.into_iter().map(stats).collect())
}

/// All that decides what the checks of one command search. Paths and limits do not.
#[derive(Default)]
pub struct Terms {
    /// For each model, a digest of each of its texts.
    models: BTreeSet<Vec<u64>>,
    queries: String,
    settings: String,
}

impl Terms {
    /// Adds a check, unless it is wrong or one that a cluster cannot answer.
    pub fn add(
        &mut self,
        model: &Model,
        subject: &Subject,
        options: &Options,
    ) -> Result<(), Error> {
        let plan = model.plan(subject, None, options)?;
        let asked = plan.blank_result();
        let obstacle = match (plan.query().map(|query| query.kind), plan.fairness) {
            (_, Fairness::Strong) => Some("it is `strongly fair`"),
            (Some(QueryKind::Latest), Fairness::Weak) => Some("it has both `latest` and `fair`"),
            _ => options.coverage.then_some("--coverage needs every state in one process"),
        };
        if let Some((query, obstacle)) = plan.query().zip(obstacle) {
            let message = format!("a cluster cannot answer `{}`: {obstacle}", asked.name);
            let help = "run it without --hosts; --check picks the checks for the cluster";
            let refusal = Diagnostic::at(query.span, message).help(help);
            return Err(Error::from_diagnostic(&refusal, &plan.sources));
        }
        let texts = model.sources.texts().map(|text| cluster::digest(text.as_bytes()));
        let texts: Vec<u64> = texts.collect();
        self.queries += &format!("{:?}", (&texts, asked.name, asked.query));
        self.models.insert(texts);
        self.settings += &format!(
            "{:?}",
            (
                asked.settings,
                &options.set,
                options.no_reduce,
                &options.without,
                options.tiny_thresholds
            )
        );
        Ok(())
    }

    /// A difference in one shows in the later ones too, so the first is the one to tell.
    pub fn list(&self) -> Vec<Term> {
        vec![
            Term::new("a different model", &format!("{:?}", self.models)),
            Term::new("different checks", &self.queries),
            Term::new("different settings", &self.settings),
        ]
    }
}
