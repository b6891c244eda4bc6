//! Which checks can run across machines, and what the ranks must agree on.

use std::collections::BTreeSet;

use super::{Error, Model, Options, Subject};
use crate::search::cluster::{self, Term};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Fairness, QueryKind};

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
