//! The search of a check that runs across machines.

use super::RankStats;
use crate::budget::StopReason;
use crate::network::Table;
use crate::reduce::Reduced;
use crate::search::cluster::{self, Cluster, Portable, Share};
use crate::search::{Answer, Config, Counts, Duty, Question};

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
